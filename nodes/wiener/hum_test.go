package wiener_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/pulsegraph/pulsegraph/drivers/sim"
)

func TestHumIsRemoved(t *testing.T) {
	g := chain(t, "dehum()")
	for _, c := range []struct{ rate, mains, size, third float64 }{
		{250, 50, 0.3, 0}, {250, 60, 0.03, 0}, {360, 60.4, 3, 0}, {500, 49.8, 0.3, 0.1}, {2000, 59.95, 0.3, 0.1},
		{125, 60, 0.3, 0}, {128, 50.1, 0.3, 0}, {100, 60, 0.3, 0}, {100, 50, 0.3, 0},
	} {
		truth, _ := simulate(t, sim.Config{Rate: c.rate, Duration: 20})
		x := slices.Clone(truth)
		for i := range x {
			phase := 1 + 2*math.Pi*c.mains*float64(i)/c.rate
			x[i] += c.size*math.Sin(phase) + c.third*math.Sin(3*phase)
		}
		removed := snr(truth, clean(t, g, c.rate, x)) - snr(truth, x)
		t.Logf("%+v: down by %.0f dB", c, removed)
		if removed < 30 {
			t.Errorf("%+v: want at least 30 dB", c)
		}
	}
}

func TestNoHumNoHarm(t *testing.T) {
	g := chain(t, "dehum()")
	for _, c := range []sim.Config{
		{Rate: 100}, {Rate: 250, BPM: 60, Steady: true}, {Rate: 360, BPM: 200}, {Rate: 1000}, {Kind: "ppg", Rate: 30}, {Kind: "ppg", Rate: 50},
	} {
		c.Duration = 20
		truth, _ := simulate(t, c)
		for _, x := range [][]float64{truth, mixed(truth, white(len(truth), 1), 20)} {
			if got := snr(x, clean(t, g, c.Rate, x)); got < 40 {
				t.Errorf("%+v: the change is only %.0f dB below the signal, want 40", c, got)
			}
		}
	}
}

func TestOnlyTheNamedMainsIsRemoved(t *testing.T) {
	x := make([]float64, 10*rate)
	for i := range x {
		x[i] = math.Sin(2 * math.Pi * 60 * float64(i) / rate)
	}
	for steps, want := range map[string][]float64{"dehum{ frequency = 50 }": x, "dehum{ frequency = 60 }": make([]float64, len(x))} {
		if d := floats.Distance(clean(t, chain(t, steps), rate, x), want, math.Inf(1)); d > 1e-3 {
			t.Errorf("%s: off by %g", steps, d)
		}
	}
}
