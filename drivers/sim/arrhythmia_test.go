package sim_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/pulsegraph/pulsegraph/drivers/sim"
	"github.com/pulsegraph/pulsegraph/engine"
)

func swing(x []float64) float64 { return floats.Max(x) - floats.Min(x) }

// asked returns a minute of the source simulate at 250 Hz.
func asked(t *testing.T, params map[string]any) ([]float64, []sim.Beat) {
	t.Helper()
	args, err := new(engine.Registry).Args(sim.Spec(), params)
	if err != nil {
		t.Fatal(err)
	}
	s := sim.Open(args).(*sim.Simulator)
	x, _ := s.Next(60 * 250)
	return x, s.Beats(60)
}

func TestRhythmsBeginAndEnd(t *testing.T) {
	for rhythm, want := range map[string]struct{ bpm, ecg, ppg float64 }{ // the swings are from peak to peak
		"asystole":                 {0, 0, 0},
		"standstill":               {0, 0.16, 0},
		"bigeminy":                 {72, 2.1, 1.1},
		"ventricular_tachycardia":  {180, 2, 0.28},
		"ventricular_flutter":      {0, 2, 0},
		"ventricular_fibrillation": {0, 2, 0},
		"atrial_fibrillation":      {72, 1.6, 1.45},
		"paced":                    {72, 3.8, 1.05},
		"lost_capture":             {0, 2.5, 0},
	} {
		for kind, size := range map[string]float64{"ecg": want.ecg, "ppg": want.ppg} {
			sinus, _ := asked(t, map[string]any{"kind": kind})
			x, beats := asked(t, map[string]any{"kind": kind, "rhythm": rhythm, "onset": 10, "until": 45})
			if !slices.Equal(x[:9*250], sinus[:9*250]) || math.Abs(swing(x[50*250:])/swing(sinus)-1) > 0.1 {
				t.Errorf("%s: the %s is not sinus before and after", rhythm, kind)
			}
			if got := swing(x[13*250 : 43*250]); math.Abs(got-size) > 0.25*size {
				t.Errorf("%s: the %s swings by %.2f, want %g", rhythm, kind, got, size)
			}
			beats = slices.DeleteFunc(beats, func(b sim.Beat) bool { return b.Time < 13 || b.Time >= 43 })
			if got := 2 * float64(len(beats)); math.Abs(got-want.bpm) > 0.1*want.bpm {
				t.Errorf("%s: %g bpm, want %g", rhythm, got, want.bpm)
			}
		}
	}
}

func TestRhythmsDoNotDependOnThePieces(t *testing.T) {
	for what := sim.VentricularTachycardia; what <= sim.LostCapture; what++ {
		c := sim.Config{BPM: 20, Scenario: []sim.Episode{{What: what, From: 2, To: 12}}}
		want, _ := start(t, c).Next(4000)
		s := start(t, c)
		for i := range want {
			if got, _ := s.Next(1); got[0] != want[i] {
				t.Fatalf("condition %d differs at sample %d", what, i)
			}
		}
	}
}

func TestRhythmsTakeTheirRateAndSize(t *testing.T) {
	for _, rhythm := range []string{"sinus", "bigeminy", "ventricular_tachycardia", "atrial_fibrillation", "paced"} {
		_, beats := asked(t, map[string]any{"rhythm": rhythm, "rhythm_bpm": 130})
		var intervals []float64
		for i := 2; i < len(beats); i++ {
			intervals = append(intervals, beats[i].Time-beats[i-2].Time)
		}
		mean, deviation := stat.MeanStdDev(intervals, nil)
		if math.Abs(120/mean-130) > 6 || deviation > 0.1*mean != (rhythm == "atrial_fibrillation") || beats[0].Paced != (rhythm == "paced") {
			t.Errorf("%s: two beats take %.2f ± %.2f s, and the first is %+v", rhythm, mean, deviation, beats[0])
		}
	}
	x, _ := asked(t, map[string]any{"rhythm": "ventricular_fibrillation", "size": 0.2})
	if got := 2 * math.Sqrt2 * stat.StdDev(x, nil); math.Abs(got-0.2) > 0.04 {
		t.Errorf("fibrillation is like a sine of %.2f mV from peak to peak, want 0.2", got)
	}
	if x, _ := asked(t, map[string]any{"rhythm": "asystole"}); swing(x) != 0 {
		t.Error("an asystole from the start shows a wave")
	}
}

func TestBeatsFallAtGivenTimes(t *testing.T) {
	times := []float64{1, 1.5, 2.7, 9}
	s := start(t, sim.Config{BeatTimes: times})
	x, _ := s.Next(12 * 250)
	var got []float64
	for _, b := range s.Beats(12) {
		if x[int(b.Time*250)] > 1 {
			got = append(got, b.Time)
		}
	}
	if !slices.Equal(got, times) {
		t.Errorf("R waves at %v, want %v", got, times)
	}
}

func TestParamsThatWouldDoNothingAreRefused(t *testing.T) {
	for want, params := range map[string]map[string]any{
		"leave it out":          {"size": 1},
		"has no rate":           {"rhythm": "asystole", "rhythm_bpm": 50},
		"nothing to time":       {"onset": 5},
		"has no heartbeats":     {"kind": "bumps", "rhythm": "paced"},
		"until after the onset": {"rhythm": "paced", "onset": 5, "until": 5},
	} {
		if _, err := new(engine.Registry).Args(sim.Spec(), params); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
