package engine_test

import (
	"errors"
	"slices"
	"testing"

	"github.com/pulsegraph/pulsegraph/engine"
)

// totals puts out its input and its running sum, and fails at a 13.
type totals struct{ sum float64 }

func (n *totals) State(s *engine.State) { s.Field("sum", &n.sum) }

func (n *totals) Process(in []engine.Frame, out *engine.Frame) error {
	if slices.Contains(in[0].Samples, 13) {
		return errors.New("unlucky")
	}
	for _, x := range in[0].Samples {
		n.sum += x
		out.Grow(1)[0] = x
		out.Further[0].Grow(1)[0] = n.sum
	}
	return nil
}

var totalsSpec = &engine.Spec{
	Name: "totals", Output: engine.TypeSignal, Inputs: []engine.Inlet{signal("a")},
	Further: []engine.Outlet{{Name: "sum", Type: engine.TypeSignal}},
	Node:    func(*engine.Binding) (engine.Node, error) { return new(totals), nil },
}

// startTotals starts a graph of one such node, whose outputs go to samples.
func startTotals(t *testing.T, samples *[2][]float64) *engine.Run {
	g := new(engine.Graph)
	a, err := g.AddInput(engine.Input{Name: "a", Type: engine.TypeSignal})
	must(t, err)
	first, err := g.AddNode(new(engine.Registry), totalsSpec, map[string]any{"a": a}, "here")
	must(t, err, g.AddOutput("same", first), g.AddOutput("sum", first+1))
	run := g.Start(engine.Options{
		Fault: func(error) {},
		Output: func(i int, _ *engine.Format, f *engine.Frame) error {
			samples[i] = append(samples[i], f.Samples...)
			return nil
		},
	})
	must(t, run.Bind(0, hertz1))
	return run
}

func TestAFaultIsAGapInEveryOutputOfItsNode(t *testing.T) {
	var samples [2][]float64
	run := startTotals(t, &samples)
	for _, v := range []float64{1, 13, 3, 4, 5} {
		must(t, run.Push(0, []float64{v}))
	}
	equal(t, samples, [2][]float64{{1, nan, nan, 4, 5}, {1, nan, nan, 4, 9}})
}

func TestAnAdoptedNodeGoesOnInEveryOutput(t *testing.T) {
	var before, after [2][]float64
	old, run := startTotals(t, &before), startTotals(t, &after)
	must(t, old.Push(0, []float64{1, 2}), run.Push(0, []float64{0, 0}))
	equal(t, run.Adopt(old), []engine.Port{0, 1, 2})
	must(t, run.Push(0, []float64{4}))
	equal(t, after, [2][]float64{{0, 0, 4}, {0, 0, 7}})
}
