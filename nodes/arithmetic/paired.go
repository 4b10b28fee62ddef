package arithmetic

import (
	"errors"
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/internal/unit"
)

func multiplySpec() *engine.Spec {
	return &engine.Spec{
		Name:   "multiply",
		Help:   "Multiplies by another signal of the same rate, sample by sample. In Lua, x * y stands for it. An overflow is a gap.",
		Inputs: inlets(engine.Inlet{Name: "other", Help: "the factor; a gap in either is a gap in the product"}),
		Output: engine.TypeSignal,
		Traits: nonlinear,
		Node: func(b *engine.Binding) (engine.Node, error) {
			b.Out.Unit = unit.Product(b.In[0].Unit, b.In[1].Unit)
			return pointwise(func(dst []float64, in []engine.Frame) {
				for i, x := range in[0].Samples {
					dst[i] = x * in[1].Samples[i]
				}
			}), nil
		},
	}
}

func divideSpec() *engine.Spec {
	return &engine.Spec{
		Name:   "divide",
		Help:   "Divides by another signal of the same rate, sample by sample. In Lua, x / y stands for it. A division by zero or an overflow is a gap.",
		Inputs: inlets(engine.Inlet{Name: "other", Help: "the divisor; a gap in either is a gap in the quotient"}),
		Output: engine.TypeSignal,
		Traits: nonlinear,
		Node: func(b *engine.Binding) (engine.Node, error) {
			b.Out.Unit = unit.Quotient(b.In[0].Unit, b.In[1].Unit)
			return pointwise(func(dst []float64, in []engine.Frame) {
				for i, x := range in[0].Samples {
					dst[i] = x / in[1].Samples[i]
				}
			}), nil
		},
	}
}

func selectSpec() *engine.Spec {
	return &engine.Spec{
		Name: "select",
		Help: "Gives the signal where a condition is above a level, and elsewhere another signal, a constant or a gap. " +
			"A gap in the signal that is not chosen does not matter.",
		Inputs: inlets(
			engine.Inlet{Name: "condition", Help: "the signal that chooses; a gap in it is a gap in the result"},
			engine.Inlet{Name: "other", Optional: true, Help: "the signal to give where the condition is not above the level; for a number, give value"}),
		Output: engine.TypeSignal,
		Params: []engine.Param{
			{Name: "above", Type: engine.ParamNumber, Default: 0, Help: "the level, in the condition's unit; a condition equal to it is not above"},
			{Name: "value", Type: engine.ParamNumber, Help: "a constant in place of other; with neither, those samples are a gap"},
		},
		Traits: engine.Traits{DependsOnUnit: true, AddsGaps: true, MovesGaps: true},
		Check: func(a engine.Args) error {
			if a.Has("other") && a.Has("value") {
				return errors.New("other and value both say what to give where the condition fails; leave one out")
			}
			return nil
		},
		Node: newSelect,
	}
}

func newSelect(b *engine.Binding) (engine.Node, error) {
	if other := b.In[2].Unit; other != "" && other != b.In[0].Unit {
		b.Out.Unit = ""
	}
	above := b.Args.Float("above")
	value := b.Args.Float("value")
	constant := b.Args.Has("value")
	return pointwise(func(dst []float64, in []engine.Frame) {
		for i, condition := range in[1].Samples {
			switch {
			case math.IsNaN(condition):
				dst[i] = math.NaN()
			case condition > above:
				dst[i] = in[0].Samples[i]
			case constant:
				dst[i] = value
			default:
				dst[i] = in[2].Samples[i] // a paired input that is absent is all gaps
			}
		}
	}), nil
}
