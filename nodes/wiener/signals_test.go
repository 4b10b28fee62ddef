package wiener_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/pulsegraph/pulsegraph/drivers/sim"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/nodetest"
	"github.com/pulsegraph/pulsegraph/engine/script"
	"github.com/pulsegraph/pulsegraph/graphs"
	"github.com/pulsegraph/pulsegraph/nodes"
)

// builtIn returns a built-in graph with its baseline "on" or "off".
func builtIn(t testing.TB, name, baseline string) *engine.Graph {
	t.Helper()
	p, err := graphs.Load(nodes.Registry(), name, map[string]string{"baseline": baseline})
	if err != nil {
		t.Fatal(err)
	}
	return p.Graph
}

// chain returns a graph of the given steps, such as "dehum():wiener()".
func chain(t testing.TB, steps string) *engine.Graph {
	t.Helper()
	p, err := script.Load("test.lua", `output("clean", input("x"):`+steps+")", script.Options{Registry: nodes.Registry()})
	if err != nil {
		t.Fatal(err)
	}
	return p.Graph
}

func clean(t testing.TB, g *engine.Graph, rate float64, x []float64) []float64 {
	t.Helper()
	out, err := nodetest.Run(g, rate, x)
	if err != nil {
		t.Fatal(err)
	}
	return out["clean"].Samples
}

func simulate(t testing.TB, c sim.Config) (truth []float64, beats []sim.Beat) {
	t.Helper()
	s, err := sim.New(c)
	if err != nil {
		t.Fatal(err)
	}
	_, truth = s.Next(int(c.Duration * c.Rate))
	return truth, s.Beats(c.Duration)
}

func white(n int, seed uint64) []float64 {
	r := rand.New(rand.NewPCG(seed, 0))
	x := make([]float64, n)
	for i := range x {
		x[i] = r.NormFloat64()
	}
	return x
}

// mixed returns truth plus noise at a signal-to-noise ratio in dB, which leaves out both means.
func mixed(truth, noise []float64, snr float64) []float64 {
	noise = slices.Clone(noise[:len(truth)])
	floats.AddConst(-stat.Mean(noise, nil), noise)
	scale := stat.PopStdDev(truth, nil) / stat.PopStdDev(noise, nil) * math.Pow(10, -snr/20)
	return floats.AddScaledTo(noise, truth, scale, noise)
}

func squaredError(truth, x []float64) float64 {
	return math.Pow(floats.Distance(truth, x, 2), 2)
}

// snr returns the signal-to-noise ratio of x in dB, leaving out the mean of truth.
func snr(truth, x []float64) float64 {
	return 10 * math.Log10(stat.PopVariance(truth, nil)*float64(len(x))/squaredError(truth, x))
}
