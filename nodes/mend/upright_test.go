package mend_test

import (
	"math"
	"slices"
	"testing"

	"github.com/pulsegraph/pulsegraph/drivers/sim"
)

func TestUpright(t *testing.T) {
	for _, c := range []struct{ rate, bpm, seconds, snr, tempo float64 }{
		{25, 72, 20, 20, 1}, {100, 30, 20, 20, 1}, {100, 200, 20, 20, 1}, {250, 72, 20, 0, 1}, {1000, 60, 2, 20, 1}, {125, 72, 20, 20, 8},
	} {
		x, _ := simulate(t, sim.Config{Kind: "ppg", Rate: c.rate, BPM: c.bpm, Duration: c.seconds, SNR: &c.snr})
		calls := "upright()"
		if c.tempo > 1 {
			calls = "upright{ tempo = 8 }"
		}
		x = counts(x, 1000, 0)
		if got := apply(t, calls, c.rate*c.tempo, x); !slices.Equal(got.y, x) || len(got.notes) > 0 {
			t.Errorf("%+v is changed", c)
		}
		if got := apply(t, calls, c.rate*c.tempo, counts(x, -1, 1e5)); worstStep(got.y, x) > 0 || got.count("inverted") != 1 {
			t.Errorf("%+v is not turned over from the start", c)
		}
	}
}

// Such a sensor's pulse falls faster than it rises.
func TestANarrowPeakWithAnUndershootIsUpright(t *testing.T) {
	x := mapped(make([]float64, 3000), func(i int, _ float64) float64 {
		u := float64(i%100-30) / 7
		return math.Exp(-u*u) - 0.4*math.Exp(-(u-2)*(u-2)/1.5)
	})
	if got := apply(t, "upright()", 100, x); len(got.notes) > 0 {
		t.Errorf("it is turned over at %g s", got.notes[0].Time)
	}
}

func TestUprightChangesItsMindOnlyOnLastingEvidence(t *testing.T) {
	x, _ := simulate(t, sim.Config{Kind: "ppg", Rate: 100, Duration: 120})
	for until, turns := range map[int]float64{5000: 0, 12000: 1} {
		y := mapped(x, func(i int, v float64) float64 { return v - 2*(v-x[4000])*step(i > 4000 && i < until) })
		got := apply(t, "upright()", 100, y)
		if got.count("inverted") != turns || agreement(got.y[9000:], x[9000:]) < 0.99 {
			t.Errorf("upside down until sample %d: %v", until, got.notes)
		}
		if turns > 0 && worstStep(got.y, x) > 0.4 {
			t.Error("the output jumps")
		}
	}
}

func TestAGivenPolarity(t *testing.T) {
	x := []float64{nan, 5, 4, nan, 7}
	for polarity, want := range map[string][]float64{"up": x, "down": {nan, 5, 6, nan, 3}} {
		if got := apply(t, `upright{ polarity = "`+polarity+`" }`, 100, x).y; worst(got, want) > 0 {
			t.Errorf("%s gives %v", polarity, got)
		}
	}
}
