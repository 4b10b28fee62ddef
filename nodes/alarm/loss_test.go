package alarm_test

import (
	"math"
	"slices"
	"testing"
)

const lossGraph = `output("a", input("x"):loss_alarm{ source = "ppg" })`

func TestLossAlarm(t *testing.T) {
	frames := func(t float64) bool { return math.Mod(t, 4) >= 3.8 }
	for _, rate := range []float64{100, 360, 2000} {
		for name, c := range map[string]struct {
			lost func(t float64) bool
			want []string
		}{
			"every 20th frame": {frames, []string{"16 s: ppg_data_loss true"}},
			"then none":        {func(t float64) bool { return t < 21 && frames(t) }, []string{"16 s: ppg_data_loss true", "46 s: ppg_data_loss false"}},
			"then all":         {func(t float64) bool { return t > 21 || frames(t) }, []string{"16 s: ppg_data_loss true"}},
			"one sample in 12": {func(t float64) bool { return int(math.Round(t*rate))%12 == 11 }, []string{"4 s: ppg_data_loss true"}},
			"one gap":          {func(t float64) bool { return t > 10 && t < 100 }, nil},
			"strays and a gap": {func(t float64) bool { return math.Mod(t, 3) == 0 || t > 40 && t < 60 }, nil},
		} {
			x := make([]float64, int(120*rate))
			for i := range x {
				if c.lost(float64(i) / rate) {
					x[i] = math.NaN()
				}
			}
			var got []string
			if err := startBound(t, lossGraph, rate, &got).Push(0, x); err != nil || !slices.Equal(got, c.want) {
				t.Errorf("%s at %g Hz: %q, %v; want %q", name, rate, got, err, c.want)
			}
		}
	}
}

func TestLossAlarmDoesNotAllocate(t *testing.T) {
	r := startBound(t, lossGraph, 100, new([]string))
	x := make([]float64, 200)
	x[7] = math.NaN()
	if n := testing.AllocsPerRun(5, func() { _ = r.Push(0, x) }); n > 0 {
		t.Errorf("%g allocations", n)
	}
}

// BenchmarkLossAlarm feeds frames of 0.2 s, as a live sensor does. Most of its time is the runner's.
func BenchmarkLossAlarm(b *testing.B) {
	r := startBound(b, lossGraph, 500, new([]string))
	x := make([]float64, 100)
	for b.Loop() {
		if err := r.Push(0, x); err != nil {
			b.Fatal(err)
		}
	}
	b.ReportMetric(float64(b.Elapsed())/float64(b.N*len(x)), "ns/sample")
}
