//go:build unix

package host_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/script"
)

const (
	rate  = 360
	chunk = 500 // samples pushed at once
	beds  = 16
)

// pulses returns a noisy train of spikes with one gap.
func pulses(seconds int) []float64 {
	random := rand.New(rand.NewPCG(1, 2))
	x := make([]float64, seconds*rate)
	for i := range x {
		phase := float64(i%290-100) / 4
		x[i] = math.Exp(-phase*phase) + 0.2*math.Sin(float64(i)/46) + 0.03*random.NormFloat64()
		if i >= 2000 && i < 2100 {
			x[i] = math.NaN()
		}
	}
	return x
}

// compile returns a graph with the input x and an output for each Lua expression.
func compile(t testing.TB, r *engine.Registry, outputs ...string) *engine.Graph {
	t.Helper()
	source := `local x = input("x")`
	for i, expression := range outputs {
		source += fmt.Sprintf("\noutput('out%d', %s)", i, expression)
	}
	p, err := script.Load("test.lua", source, script.Options{Registry: r})
	must(t, err)
	return p.Graph
}

// trace is what an output gave.
type trace struct {
	samples []float64
	events  []string
}

func (a trace) equal(b trace) bool {
	return slices.Equal(a.events, b.events) &&
		slices.EqualFunc(a.samples, b.samples, func(x, y float64) bool { return math.Float64bits(x) == math.Float64bits(y) })
}

// record returns options that fill a trace for each output.
func record(g *engine.Graph) (engine.Options, []trace) {
	traces := make([]trace, len(g.Outputs()))
	return engine.Options{Output: func(i int, _ *engine.Format, f *engine.Frame) error {
		traces[i].samples = append(traces[i].samples, f.Samples...)
		for _, e := range f.Events {
			traces[i].events = append(traces[i].events, fmt.Sprint(e))
		}
		return nil
	}}, traces
}

// play runs g on x. before, if set, is called with the number of each chunk.
func play(g *engine.Graph, x []float64, before func(int)) ([]trace, error) {
	options, traces := record(g)
	run := g.Start(options)
	defer run.Close()
	err := run.Bind(0, engine.Format{Rate: rate, Unit: "mV"})
	for i := 0; err == nil && i*chunk < len(x); i++ {
		if before != nil {
			before(i)
		}
		err = run.Push(0, x[i*chunk:min((i+1)*chunk, len(x))])
	}
	if err == nil {
		err = run.End(0)
	}
	return traces, err
}

func mustPlay(t testing.TB, g *engine.Graph, x []float64) []trace {
	t.Helper()
	traces, err := play(g, x, nil)
	must(t, err)
	return traces
}

func wantSame(t testing.TB, got, want []trace) {
	t.Helper()
	for i := range want {
		if len(want[i].samples)+len(want[i].events) == 0 || !got[i].equal(want[i]) {
			t.Errorf("output %d differs, or is empty: %d samples and %d events, want %d and %d",
				i, len(got[i].samples), len(got[i].events), len(want[i].samples), len(want[i].events))
		}
	}
}
