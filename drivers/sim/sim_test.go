package sim_test

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/pulsegraph/pulsegraph/drivers/sim"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/nodetest/need"
)

func Example() {
	s, _ := sim.New(sim.Config{BPM: 60, Steady: true, Scenario: []sim.Episode{{What: sim.Dropped, From: 2}}})
	for _, beat := range s.Beats(5) {
		fmt.Print(beat.Time, " ")
	}
	// Output: 0.5 1.5 3.5 4.5
}

func start(t testing.TB, c sim.Config) *sim.Simulator {
	t.Helper()
	s, err := sim.New(c)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestReadingInPiecesChangesNothing(t *testing.T) {
	for _, kind := range []string{"ecg", "ppg", "pulse", "doppler"} {
		c := sim.Config{Kind: kind, Duration: 20, BPM: 25, SNR: new(10.0), Wander: 1, Hum: 0.1, Repeat: 9, Scenario: []sim.Episode{
			{What: sim.Ventricular, From: 2}, {What: sim.HeartRate, From: 5, To: 7, Value: 300}}}
		want, _ := start(t, c).Next(1e4)
		for _, n := range []int{1, 7} {
			var got []float64
			for s := start(t, c); len(got) < len(want); {
				piece, _ := s.Next(n)
				got = append(got, piece...)
			}
			if len(got) != 5000 || !slices.Equal(got, want) {
				t.Errorf("%s differs in pieces of %d", kind, n)
			}
		}
	}
}

func TestBeatsAndLandmarksAreOnTheWaveform(t *testing.T) {
	const rate = 1000
	for _, bpm := range []float64{30, 72, 150, 300} {
		ecg := start(t, sim.Config{Rate: rate, BPM: bpm})
		beats := ecg.Beats(60)
		if math.Abs(float64(len(beats))-bpm) > 1 {
			t.Errorf("%d beats in a minute at %g bpm", len(beats), bpm)
		}
		for _, kind := range []string{"ecg", "ppg", "pulse"} {
			s := start(t, sim.Config{Kind: kind, Rate: rate, BPM: bpm})
			_, x := s.Next(63 * rate)
			for i, b := range s.Beats(60) {
				if b.Time != beats[i].Time {
					t.Fatalf("%s does not share the ECG's beat at %g s", kind, beats[i].Time)
				}
				marks := map[float64]float64{b.Time: 1}
				if kind != "ecg" {
					marks = map[float64]float64{b.Onset: -1, b.Peak: 1, b.Notch: -1, b.DiastolicPeak: 1}
				}
				for at, sign := range marks {
					n := int(math.Round(at * rate))
					if math.IsNaN(at) || sign*(x[n]-x[n-3]) <= 0 || sign*(x[n]-x[n+3]) <= 0 {
						t.Fatalf("%s at %g bpm does not turn at %g s in %+v", kind, bpm, at, b)
					}
				}
			}
		}
	}
}

func TestScenarioRepeats(t *testing.T) {
	s := start(t, sim.Config{BPM: 60, Steady: true, Hum: 0.1, Repeat: 60, Scenario: []sim.Episode{
		{What: sim.HeartRate, From: 10, To: 20, Value: 120},
		{What: sim.Asystole, From: 20, To: 30},
		{What: sim.Ventricular, From: 32, To: 38, Value: 2},
		{What: sim.STShift, From: 40, To: 50, Value: 0.1},
		{What: sim.LeadOff, From: 50},
	}})
	noisy, truth := s.Next(120 * 250)
	for _, lap := range []int{0, 60} {
		var beats, ventricular [6]int
		for _, b := range s.Beats(120) {
			if at := int(b.Time) - lap; at >= 0 && at < 60 {
				beats[at/10]++
				if b.Ventricular {
					ventricular[at/10]++
				}
			}
		}
		if beats[1] < 19 || beats != [6]int{10, min(beats[1], 20), 0, 10, 10, 10} || ventricular != [6]int{3: 3} {
			t.Errorf("from %d s: beats %v, of which ventricular %v", lap, beats, ventricular)
		}
		if off := noisy[(lap+50)*250 : (lap+60)*250]; floats.Norm(off, 1) != 0 {
			t.Errorf("from %d s: the lead is not off", lap)
		}
	}
	for _, b := range s.Beats(60) {
		want := 0.0
		if b.Time >= 40 && b.Time < 50 {
			want = 0.1
		}
		if got := truth[int((b.Time+0.08)*250)]; !b.Ventricular && math.Abs(got-want) > 1e-3 {
			t.Errorf("ST is %g mV at %g s, want %g", got, b.Time, want)
		}
	}
}

func TestSourceHasTheStatedSNR(t *testing.T) {
	for _, kind := range []string{"ecg", "ppg", "pulse", "bumps"} {
		args, err := new(engine.Registry).Args(sim.Spec(), map[string]any{"kind": kind, "snr": 5})
		if err != nil {
			t.Fatal(err)
		}
		source, pieces := sim.Open(args), make([][]float64, 2)
		var noisy, truth []float64
		for !errors.Is(source.Read(pieces, []int{0, 1}), io.EOF) {
			noisy, truth = append(noisy, pieces[0]...), append(truth, pieces[1]...)
		}
		floats.Sub(noisy, truth)
		snr := 10 * math.Log10(stat.Variance(truth, nil)/stat.Variance(noisy, nil))
		if c := source.Info().Channels[0]; math.Abs(snr-5) > 0.2 || c.Name != kind || c.Samples != int64(len(truth)) {
			t.Errorf("%s: %.2f dB over %d samples of %+v", kind, snr, len(truth), c)
		}
	}
}

func TestTestSignalsAgreeWithPyWavelets(t *testing.T) {
	const n = 1024
	var want map[string][]float64
	need.Python(t, `import json, pywt
print(json.dumps({k.lower(): list(pywt.data.demo_signal(k, 1024)) for k in ("Doppler", "Bumps", "Blocks", "HeaviSine")}))`, nil, &want)
	for kind, x := range want {
		// PyWavelets begins at 1/n.
		if _, got := start(t, sim.Config{Kind: kind, Rate: n, Duration: 1}).Next(n); !floats.EqualApprox(got[1:], x[:n-1], 1e-9) {
			t.Errorf("%s differs", kind)
		}
	}
}

func TestBadConfigsAreRefused(t *testing.T) {
	for want, c := range map[string]sim.Config{
		`did you mean "ecg"`:   {Kind: "ekg"},
		"give a duration":      {Kind: "doppler"},
		"heart rate of 0":      {Scenario: []sim.Episode{{What: sim.HeartRate}}},
		"rate of -1 Hz":        {Rate: -1},
		"hum does not fit":     {Rate: 100, Hum: 1},
		"give times that rise": {BeatTimes: []float64{2, 1}},
		"heart rate of -5":     {Scenario: []sim.Episode{{What: sim.Paced, Value: -5}}},
	} {
		if _, err := sim.New(c); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func BenchmarkNoisyECG(b *testing.B) {
	const frame = 25
	s := start(b, sim.Config{Rate: 500, SNR: new(20.0), Wander: 0.3})
	for b.Loop() {
		s.Next(frame)
	}
	b.ReportMetric(float64(b.Elapsed())/float64(b.N*frame), "ns/sample")
}
