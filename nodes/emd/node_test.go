package emd_test

import (
	"math"
	"strings"
	"testing"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/nodetest"
	"github.com/pulsegraph/pulsegraph/engine/script"
	"github.com/pulsegraph/pulsegraph/nodes"
	"github.com/pulsegraph/pulsegraph/nodes/emd"
)

const rate = 100

// chain compiles the nodes that follow an input.
func chain(calls string) (*engine.Graph, error) {
	p, err := script.Load("test.lua", `output("y", input("x")`+calls+`)`, script.Options{Registry: nodes.Registry()})
	if err != nil {
		return nil, err
	}
	return p.Graph, nil
}

// tones returns a minute of the sum of sines at the given frequencies.
func tones(hertz ...float64) []float64 {
	x := make([]float64, 60*rate)
	for i := range x {
		for _, f := range hertz {
			x[i] += math.Sin(2 * math.Pi * f * float64(i) / rate)
		}
	}
	return x
}

func TestPromises(t *testing.T) {
	for _, calls := range []string{
		`:emd{ window = 2, stop = "sd" }:hilbert_filter{ judge = "sample", high = 20 }:reconstruct()`,
		`:emd{ window = 2, stop = "s_number", imfs = 3 }:keep{ from = 2 }:reconstruct()`,
		`:emd{ window = 2, method = "eemd", trials = 2, sifts = 2 }:keep{ from = 2 }:reconstruct()`,
		`:emd{ window = 2, method = "ceemdan", trials = 2, sifts = 2 }:keep{ from = 2 }:reconstruct()`,
		`:hilbert{ window = 2, measure = "frequency" }`,
	} {
		g, err := chain(calls)
		if err == nil {
			err = nodetest.Check(g, rate)
		}
		if err != nil {
			t.Errorf("%s: %v", calls, err)
		}
	}
}

func TestChains(t *testing.T) {
	three := tones(0.5, 3, 15)
	constant := func(v float64) []float64 {
		x := tones()
		for i := range x {
			x[i] = v
		}
		return x
	}
	for _, c := range []struct {
		calls   string
		x, want []float64
		within  float64 // root mean square, away from the ends
	}{
		{`:emd():reconstruct()`, three, three, 1e-14},
		{`:emd():keep{ from = 2 }:reconstruct()`, three, tones(0.5, 3), 0.06},
		{`:emd():keep{ to = 1 }:reconstruct()`, three, tones(15), 0.06},
		{`:emd():keep{ low = 2, high = 5 }:reconstruct()`, three, tones(3), 0.06},
		{`:emd():keep{ low = 2, high = 5, stop = true }:reconstruct()`, three, tones(0.5, 15), 0.06},
		{`:emd():hilbert_filter{ low = 1 }:reconstruct()`, three, tones(3, 15), 0.06},
		{`:emd():hilbert_filter{ low = 1, high = 8, judge = "sample" }:reconstruct()`, three, tones(3), 0.06},
		{`:emd():hilbert_filter():reconstruct()`, constant(5), constant(0), 0},
		{`:emd():hilbert_filter{ low = 0 }:reconstruct()`, three, three, 1e-14},
		{`:swt{ levels = 4 }:hilbert_filter{ low = 6 }:reconstruct()`, tones(0.5, 18), tones(18), 0.01},
		{`:hilbert()`, tones(3.1), constant(1), 1e-3},
		{`:hilbert{ measure = "frequency" }`, tones(3.1), constant(3.1), 3e-3},
	} {
		g, err := chain(c.calls)
		if err != nil {
			t.Fatal(err)
		}
		out, err := nodetest.Run(g, rate, c.x)
		if err != nil {
			t.Fatal(err)
		}
		const edge = 4 * rate
		sum, y := 0.0, out["y"].Samples[edge:len(c.x)-edge]
		for i, v := range y {
			sum += (v - c.want[edge+i]) * (v - c.want[edge+i])
		}
		if rms := math.Sqrt(sum / float64(len(y))); !(rms <= c.within) {
			t.Errorf("%s is off by %.2g, want at most %g", c.calls, rms, c.within)
		}
	}
}

func TestBoundsThatKeepNothingAreRefused(t *testing.T) {
	for _, calls := range []string{`:emd():hilbert_filter{ low = 3, high = 2 }:reconstruct()`, `:emd():hilbert_filter{ low = 50 }:reconstruct()`} {
		g, err := chain(calls)
		if err == nil {
			_, err = nodetest.Run(g, rate, tones(1))
		}
		if err == nil || !strings.Contains(err.Error(), "keeps nothing") {
			t.Errorf("%s: got %v", calls, err)
		}
	}
}

func TestDefaultsKeepThePromises(t *testing.T) {
	for _, spec := range emd.Specs() {
		if err := nodetest.CheckSpec(nodes.Registry(), spec, nil); err != nil {
			t.Errorf("%s: %v", spec.Name, err)
		}
	}
}
