package tone_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/pulsegraph/pulsegraph/drivers/sim"
)

func TestTonesAreRemovedFromTheFirstSample(t *testing.T) {
	for _, c := range []struct {
		kind string
		rate float64
		hums []hum
		want float64 // dB
	}{
		{"ecg", 250, []hum{{16.7, 1, 0}}, 45},
		{"ecg", 250, []hum{{16.7, 24, 1}}, 40},
		{"ecg", 360, []hum{{16.7, 0.06, 1}}, 18},
		{"ecg", 250, []hum{{10, 1, 1}}, 26},
		{"ecg", 250, []hum{{124, 1, 0}}, 40},
		{"ecg", 100, []hum{{49.9, 1, 0}}, 26},
		{"ecg", 64, []hum{{50, 1, 1}}, 30}, // folded to 14 Hz
		{"ecg", 4000, []hum{{1234, 1, 1}}, 45},
		{"ecg", 500, []hum{{16.7, 1, 0}, {33.4, 0.5, 0}, {50.1, 0.3, 0}, {66.8, 0.2, 0}}, 40},
		{"ecg", 250, []hum{{11, 1, 0}, {22, 1, 0}, {33, 1, 0}, {44, 1, 0}}, 35},
		{"ecg", 250, []hum{{50, 1, 1}, {54, 1, 0}}, 35},
		{"ecg", 250, []hum{{28.8, 1, 1}, {30, 0.02, 0}}, 28},
		{"ppg", 30, []hum{{50, 1, 1}}, 33}, // folded to 10 Hz
		{"ppg", 125, []hum{{7, 20, 1}}, 40},
	} {
		truth := simulate(t, sim.Config{Kind: c.kind, Rate: c.rate, Duration: 20}, 0.01)
		for _, gaps := range []bool{false, true} {
			x := with(truth, c.rate, c.hums...)
			if gaps {
				loseFrames(x, c.rate)
			}
			if got := reduction(truth, x, clean(t, graph(t, c.kind), c.rate, x)); !(got >= c.want) {
				t.Errorf("%+v, gaps %t: down by %.0f dB", c, gaps, got)
			}
		}
	}
}

func TestMainsIsDownBy38dB(t *testing.T) {
	g := graph(t, "ecg")
	for _, c := range []struct{ rate, mains, size, third float64 }{
		{250, 50, 0.3, 0}, {250, 60, 0.03, 0}, {250, 50, 0.012, 0}, {360, 60.4, 3, 0}, {500, 49.6, 0.3, 0.1}, {2000, 59.95, 0.3, 0.1},
		{125, 60, 0.3, 0}, {128, 50.1, 0.3, 0}, {100, 60, 0.3, 0}, {100, 50, 0.3, 0},
	} {
		truth := simulate(t, sim.Config{Rate: c.rate, Duration: 20}, 0)
		x := with(truth, c.rate, hum{c.mains, c.size, 0}, hum{3 * c.mains, c.third, 0})
		if got := reduction(truth, x, clean(t, g, c.rate, x)); !(got >= 38) {
			t.Errorf("%+v: down by %.0f dB", c, got)
		}
	}
}

func TestSingleLostSamplesDoNotLetAToneIn(t *testing.T) {
	const rate = 250
	truth := simulate(t, sim.Config{Rate: rate, Duration: 20}, 0.01)
	for _, frequency := range []float64{16.7, 50, 110} {
		x := with(truth, rate, hum{frequency, 1, 1})
		for i := 5; i < len(x); i += 12 {
			x[i] = math.NaN()
		}
		if got := reduction(truth, x, clean(t, graph(t, "ecg"), rate, x)); !(got >= 35) {
			t.Errorf("%g Hz: down by %.0f dB", frequency, got)
		}
	}
}

func TestAToneThatStartsAndStops(t *testing.T) {
	const rate, start, stop = 250, 2033, 4533
	truth := simulate(t, sim.Config{Rate: rate, Duration: 25}, 0.01)
	x := slices.Clone(truth)
	copy(x[start:stop], with(truth, rate, hum{16.7, 1, 0})[start:])
	out := run(t, graph(t, "ecg"), rate, x)
	y := out["clean"].Samples
	if d := floats.Distance(y[start+1.4*rate:stop], truth[start+1.4*rate:stop], math.Inf(1)); d > 0.05 {
		t.Errorf("%g is left from 1.4 s after the start", d)
	}
	if !slices.Equal(y[:start], x[:start]) || !slices.Equal(y[stop+0.4*rate:], x[stop+0.4*rate:]) {
		t.Error("the signal is changed before the start, or over 0.4 s after the stop")
	}
	notes := out["notes"].Events
	if len(notes) != 1 || notes[0].Text("mended") != "tone" || notes[0].Text("text") != "removed interference at 16.7 Hz" {
		t.Errorf("the notes are %v", notes)
	}
}

func TestAShortStripIsCleaned(t *testing.T) {
	truth := simulate(t, sim.Config{Rate: 250, Duration: 1.5}, 0.01)
	x := with(truth, 250, hum{50, 1, 0})
	if got := reduction(truth, x, clean(t, graph(t, "ecg"), 250, x)); !(got >= 35) {
		t.Errorf("down by %.0f dB", got)
	}
}

func TestARegularHeartPassesToTheBit(t *testing.T) {
	wide := []sim.Episode{{What: sim.Ventricular, To: 7, Value: 1}}
	for _, c := range []sim.Config{{Kind: "ecg", Rate: 125}, {Kind: "ecg", Rate: 360}, {Kind: "ppg", Rate: 30}, {Kind: "ppg", Rate: 125}} {
		g := graph(t, c.Kind)
		c.Duration, c.Steady = 7, true
		for c.BPM = 30; c.BPM <= 300; c.BPM += 10 {
			for _, c.Scenario = range [][]sim.Episode{nil, wide} {
				if x := simulate(t, c, 0); !slices.Equal(x, clean(t, g, c.Rate, x)) {
					t.Errorf("%+v is changed", c)
				}
			}
		}
	}
}

func TestAMousePassesToTheBit(t *testing.T) {
	const rate, human = 1000, 72
	g := graph(t, "ecg")
	for bpm := 350.0; bpm <= 850; bpm += 50 {
		x := simulate(t, sim.Config{Rate: rate * human / bpm, BPM: human, Duration: 7 * bpm / human, Steady: true}, 0.01)
		if !slices.Equal(x, clean(t, g, rate, x)) {
			t.Errorf("%g bpm is changed", bpm)
		}
	}
}

func TestFlutterAndPacingPassToTheBit(t *testing.T) {
	const rate = 250
	g := graph(t, "ecg")
	for name, wave := range map[string]func(phase float64) float64{
		"sine":     func(p float64) float64 { return math.Sin(2 * math.Pi * p) },
		"sawtooth": func(p float64) float64 { return min(p/0.8, (1-p)/0.2) },
		"spikes":   func(p float64) float64 { return max(0, 1-50*p) },
	} {
		for frequency := 0.5; frequency < 9.6; frequency += 0.3 {
			x := make([]float64, 7*rate)
			for i := range x {
				x[i] = wave(math.Mod(frequency*float64(i)/rate, 1))
			}
			if !slices.Equal(x, clean(t, g, rate, x)) {
				t.Errorf("%s at %.1f Hz is changed", name, frequency)
			}
		}
	}
}

func TestUnitAndOffsetChangeNothing(t *testing.T) {
	g := graph(t, "ecg")
	x := with(simulate(t, sim.Config{Rate: 250, Duration: 10}, 0.01), 250, hum{16.7, 1, 1})
	want := clean(t, g, 250, x)
	for _, c := range []struct{ scale, offset float64 }{{1e-9, 0}, {200, 8e6}} {
		in := floats.ScaleTo(make([]float64, len(x)), c.scale, x)
		floats.AddConst(c.offset, in)
		got := clean(t, g, 250, in)
		floats.AddConst(-c.offset, got)
		floats.Scale(1/c.scale, got)
		if !floats.EqualApprox(got, want, 1e-6) {
			t.Errorf("%+v: off by %g", c, distance(got, want))
		}
	}
}

func TestWildSamplesStayLocal(t *testing.T) {
	g := graph(t, "ecg")
	for _, rate := range []float64{1, 20, 25, 250} {
		truth := simulate(t, sim.Config{Rate: 250, Duration: 20 * rate / 250}, 0.01)
		for _, wild := range []float64{math.Inf(1), -math.MaxFloat64, 1e59, 1e6} {
			x := with(truth, rate, hum{max(10, rate/5), 1, 0})
			at := len(x) / 4
			x[at] = wild
			y := clean(t, g, rate, x)
			y[at] = 0
			if worst := floats.Norm(y, math.Inf(1)); !(worst < 5) {
				t.Errorf("%g at %g Hz makes another sample %g", wild, rate, worst)
			}
		}
	}
}
