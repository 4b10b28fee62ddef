package filter

import "github.com/pulsegraph/pulsegraph/engine"

func addSpec() *engine.Spec {
	return &engine.Spec{
		Name: "add",
		Help: "Adds another signal of the same rate, sample by sample. In Lua, x + y and x - y stand for it.",
		Inputs: []engine.Inlet{
			{Name: "signal", Type: engine.TypeSignal, Help: "the first signal"},
			{Name: "other", Type: engine.TypeSignal, Paired: true, Help: "the signal to add; a gap in either is a gap in the sum"},
		},
		Output: engine.TypeSignal,
		Params: []engine.Param{
			{Name: "factor", Type: engine.ParamNumber, Default: 1, Min: -1e15, Max: 1e15, Help: "multiplies the other signal; -1 subtracts it"},
		},
		Node: func(b *engine.Binding) (engine.Node, error) { return adder(b.Args.Float("factor")), nil },
	}
}

type adder float64

func (factor adder) Process(in []engine.Frame, out *engine.Frame) error {
	y := out.Grow(len(in[0].Samples))
	for i, x := range in[0].Samples {
		y[i] = x + float64(float64(factor)*in[1].Samples[i])
	}
	return nil
}

func (adder) State(*engine.State) {}
