package filter

import (
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/internal/affine"
)

func gainSpec() *engine.Spec {
	return &engine.Spec{
		Name:   "gain",
		Help:   "Multiplies a signal by a constant.",
		Inputs: []engine.Inlet{{Name: "signal", Type: engine.TypeSignal, Help: "the signal to scale"}},
		Output: engine.TypeSignal,
		Params: []engine.Param{
			{Name: "factor", Type: engine.ParamNumber, Default: 1, Min: -1e15, Max: 1e15, Help: "the constant; a negative one also inverts"},
		},
		Node: func(b *engine.Binding) (engine.Node, error) {
			b.Local = true
			return gain(b.Args.Float("factor")), nil
		},
	}
}

type gain float64

func (g gain) Process(in []engine.Frame, out *engine.Frame) error {
	affine.Map(out.Grow(len(in[0].Samples)), in[0].Samples, 0, float64(g), 0)
	return nil
}

func (gain) State(*engine.State) {}
