package wiener_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/pulsegraph/pulsegraph/drivers/sim"
	"github.com/pulsegraph/pulsegraph/engine/nodetest"
	"github.com/pulsegraph/pulsegraph/engine/script"
	"github.com/pulsegraph/pulsegraph/nodes"
)

const (
	adaptive   = "self_similar{ adaptive = true }"
	withMotion = "self_similar{ adaptive = true, history = 60, matches = 40, lowest = 0.7, motion = true }"
)

// band returns n samples of noise between two frequencies.
func band(t *testing.T, n int, from, to float64) []float64 {
	return clean(t, chain(t, fmt.Sprintf("highpass{ cutoff = %g }:lowpass{ cutoff = %g }", from, to)), rate, white(n, 7))
}

func minus(a, b []float64) []float64 { return floats.SubTo(make([]float64, len(a)), a, b) }

func plus(a, b []float64) []float64 { return floats.AddTo(make([]float64, len(a)), a, b) }

// share returns how much of want is in got, by least squares.
func share(got, want []float64) float64 {
	return stat.Covariance(got, want, nil) / stat.Variance(want, nil)
}

func TestMotionIsRemovedWhenAskedFor(t *testing.T) {
	truth, _ := simulate(t, sim.Config{Rate: rate, Duration: 40})
	x := mixed(truth, band(t, len(truth), 1, 8), 8)
	gain := func(steps string) float64 {
		return snr(between(truth, 15, 40), between(clean(t, chain(t, steps), rate, x), 15, 40)) - 8
	}
	with, without := gain(withMotion), gain(adaptive)
	t.Logf("a gain of %.1f dB, and of %.1f dB without motion", with, without)
	if !(with > 3 && math.Abs(without) < 1) {
		t.Error("want over 3 dB, and about 0")
	}
}

// Each change is made with and without motion, and the share of it that comes through is measured.
func TestChangesAreNotTakenForMotion(t *testing.T) {
	g := chain(t, withMotion)
	usual, _ := simulate(t, sim.Config{Rate: rate, Duration: 40})
	motion := minus(mixed(usual, band(t, len(usual), 1, 8), 8), usual)
	still := make([]float64, len(usual))
	results := [][]float64{clean(t, g, rate, usual), clean(t, g, rate, plus(usual, motion))}
	for name, c := range map[string]struct {
		episode  sim.Episode
		from, to float64
		least    [2]float64 // without motion and with it
	}{
		"an ST shift":        {sim.Episode{What: sim.STShift, From: 25, Value: 0.1}, 30, 35, [2]float64{0.99, 0.8}},
		"a ventricular beat": {sim.Episode{What: sim.Ventricular, From: 25}, 24, 27, [2]float64{0.99, 0.95}},
		"a dropped beat":     {sim.Episode{What: sim.Dropped, From: 25}, 24, 27, [2]float64{0.99, 0.9}},
	} {
		truth, _ := simulate(t, sim.Config{Rate: rate, Duration: 40, Scenario: []sim.Episode{c.episode}})
		for i, noise := range [][]float64{still, motion} {
			change := minus(clean(t, g, rate, plus(truth, noise)), results[i])
			got := share(between(change, c.from, c.to), between(minus(truth, usual), c.from, c.to))
			t.Logf("%s, motion %t: %.0f %% shows", name, i == 1, 100*got)
			if !(got >= c.least[i]) {
				t.Errorf("want at least %.0f %%", 100*c.least[i])
			}
		}
	}
}

// Fibrillation is slow, strong and lasting, as motion is, but no QRS complexes repeat through it.
func TestFibrillationIsKept(t *testing.T) {
	beats, _ := simulate(t, sim.Config{Rate: rate, Duration: 15})
	waves := band(t, 25*rate, 3, 7)
	x := slices.Concat(beats, floats.ScaleTo(waves, 0.3/stat.StdDev(waves, nil), waves))
	got := snr(between(x, 15, 40), between(clean(t, chain(t, withMotion), rate, x), 15, 40))
	t.Logf("%.1f dB", got)
	if got < 30 {
		t.Error("want at least 30 dB")
	}
}

func TestFlutterIsKept(t *testing.T) {
	beats, _ := simulate(t, sim.Config{Rate: rate, Duration: 30})
	waves := make([]float64, len(beats))
	for i := range waves {
		s := float64(i) / rate
		waves[i] = 0.1 * math.Sin(2*math.Pi*4.7*s+3*math.Sin(s))
	}
	kept := minus(clean(t, chain(t, withMotion), rate, plus(beats, waves)), beats)
	if got := share(between(kept, 15, 30), between(waves, 15, 30)); !(got > 0.95) {
		t.Errorf("%.0f %% is kept, want over 95 %%", 100*got)
	}
}

func TestFaintDetailIsKeptUnderWeakWhiteNoise(t *testing.T) {
	beats, _ := simulate(t, sim.Config{Rate: rate, Duration: 20})
	detail := minus(mixed(beats, band(t, len(beats), 15, 40), 23), beats)
	x := mixed(plus(beats, detail), white(len(beats), 1), 22)
	got := share(minus(clean(t, chain(t, adaptive), rate, x), beats), detail)
	t.Logf("%.0f %% is kept", 100*got)
	if !(got > 0.6) {
		t.Error("want over 60 %")
	}
}

func TestMotionKeepsThePromises(t *testing.T) {
	if err := nodetest.Check(chain(t, "self_similar{ adaptive = true, history = 3, patch = 0.2, motion = true }"), rate); err != nil {
		t.Error(err)
	}
}

func TestMotionNeedsAdaptive(t *testing.T) {
	_, err := script.Load("test.lua", `output("y", input("x"):self_similar{ motion = true })`, script.Options{Registry: nodes.Registry()})
	if err == nil || !strings.Contains(err.Error(), "adaptive = true") {
		t.Errorf("got %v, want an error that names the cure", err)
	}
}
