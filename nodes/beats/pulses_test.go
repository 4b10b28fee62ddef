package beats_test

import (
	"math"
	"slices"
	"testing"

	"github.com/pulsegraph/pulsegraph/drivers/sim"
	"github.com/pulsegraph/pulsegraph/engine"
)

// landmarkError returns the largest error, in seconds, of any landmark of a simulated pulse. It is
// NaN when one is not found.
func landmarkError(t testing.TB, c sim.Config) float64 {
	t.Helper()
	x, truth := simulate(t, c, 15)
	pulses, worst := run(t, "ppg", x, c.Rate)["pulses"], 0.0
	for _, b := range truth[1 : len(truth)-3] {
		near := between(pulses, b.Peak-0.1, b.Peak+0.1)
		if len(near) != 1 {
			return math.NaN()
		}
		e := &near[0]
		worst = max(worst, math.Abs(e.Time-b.Peak), math.Abs(e.Number("onset")-b.Onset),
			math.Abs(e.Number("notch")-b.Notch), math.Abs(e.Number("diastolic_peak")-b.DiastolicPeak))
	}
	return worst
}

func TestLandmarks(t *testing.T) {
	for _, kind := range []string{"ppg", "pulse"} {
		for _, rate := range []float64{100, 125, 500, 1500} {
			for _, bpm := range []float64{50, 72, 110} {
				if worst := landmarkError(t, sim.Config{Kind: kind, Rate: rate, BPM: bpm}); !(worst < 0.01) {
					t.Errorf("%s at %g Hz and %g bpm: a landmark is %g s out", kind, rate, bpm, worst)
				}
			}
		}
	}
}

// A raised cosine that rises for 0.3 s and falls for 0.7 s has a shape that is known exactly.
func TestShapeOfAKnownPulse(t *testing.T) {
	x := make([]float64, 8*500)
	for i := range x {
		phase := math.Mod(float64(i)/500, 1)
		x[i] = 1000 + 20*(1-math.Cos(math.Pi*min(phase/0.3, (1-phase)/0.7)))
	}
	e := between(run(t, "ppg", x, 500)["pulses"], 4, 5)[0]
	for name, want := range map[string]float64{
		"interval": 1, "amplitude": 40, "rise": 0.3, "fall": 0.7, "width_25": 2.0 / 3, "width_50": 0.5, "width_75": 1.0 / 3,
		"mean_height": 0.5, "area_ratio": 7.0 / 3, "rise_slope": math.Pi / 0.6, "fall_slope": -math.Pi / 1.4,
	} {
		if got := e.Number(name); !(math.Abs(got/want-1) < 0.04) {
			t.Errorf("%s = %g, want %g", name, got, want)
		}
	}
	if got := e.Number("diastolic_peak"); !math.IsNaN(got) {
		t.Errorf("a diastolic peak at %g s, where there is none", got)
	}
}

func TestAShortSegmentHasAWholePulse(t *testing.T) {
	x, _ := simulate(t, sim.Config{Kind: "ppg", Rate: 1000, SNR: new(25.0)}, 4)
	for start := 0; start < 900; start += 50 {
		pulses := run(t, "ppg", x[start:start+2100], 1000)["pulses"]
		if !slices.ContainsFunc(pulses, func(e engine.Event) bool { return math.Abs(e.Number("rise")+e.Number("fall")-60.0/72) < 0.08 }) {
			t.Errorf("from %d ms: %v", start, pulses)
		}
	}
}

func TestPulsesAreTheBeats(t *testing.T) {
	x, _ := simulate(t, sim.Config{Kind: "ppg", Rate: 125, SNR: new(20.0), Scenario: []sim.Episode{{What: sim.Asystole, From: 8, To: 14}}}, 25)
	fill(x[2300:2400], math.NaN())
	if out := run(t, "ppg", x, 125); len(out["beats"]) < 15 || !slices.Equal(times(out["beats"]), times(out["pulses"])) {
		t.Errorf("beats at %v, and pulses at %v", times(out["beats"]), times(out["pulses"]))
	}
}
