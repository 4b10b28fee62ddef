package arithmetic

import (
	"fmt"
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/internal/unit"
)

func offsetSpec() *engine.Spec {
	return &engine.Spec{
		Name:   "offset",
		Help:   "Adds a constant. In Lua, x + 1 and x - 1 stand for it.",
		Inputs: inlets(),
		Output: engine.TypeSignal,
		Params: []engine.Param{{Name: "value", Type: engine.ParamNumber, Default: 0, Help: "the constant, in the signal's unit"}},
		Traits: nonlinear,
		Node: func(b *engine.Binding) (engine.Node, error) {
			value := b.Args.Float("value")
			return each(b, func(x float64) float64 { return x + value }), nil
		},
	}
}

func powerSpec() *engine.Spec {
	return &engine.Spec{
		Name: "power",
		Help: "Raises to a power, as scale · x ^ exponent. In Lua, x ^ 2 and 1 / x stand for it. " +
			"A fractional power of a negative sample, a negative power of zero and an overflow are gaps.",
		Inputs: inlets(),
		Output: engine.TypeSignal,
		Params: []engine.Param{
			{Name: "exponent", Type: engine.ParamNumber, Default: 2, Help: "the power; -1 gives exactly scale / x"},
			{Name: "scale", Type: engine.ParamNumber, Default: 1, Help: "multiplies the result"},
		},
		Traits: nonlinear,
		Node: func(b *engine.Binding) (engine.Node, error) {
			exponent := b.Args.Float("exponent")
			b.Out.Unit = unit.Power(b.In[0].Unit, exponent)
			return each(b, power(exponent, b.Args.Float("scale"))), nil
		},
	}
}

func power(exponent, scale float64) func(float64) float64 {
	switch exponent {
	case 2:
		return func(x float64) float64 { return scale * (x * x) }
	case -1:
		return func(x float64) float64 { return scale / x }
	case 0.5:
		return func(x float64) float64 { return scale * math.Sqrt(x) }
	}
	return func(x float64) float64 { return scale * math.Pow(x, exponent) }
}

func absSpec() *engine.Spec {
	return &engine.Spec{
		Name:   "abs",
		Help:   "Takes the absolute value: a full-wave rectifier.",
		Inputs: inlets(),
		Output: engine.TypeSignal,
		Node:   func(b *engine.Binding) (engine.Node, error) { return each(b, math.Abs), nil },
	}
}

func sqrtSpec() *engine.Spec {
	return &engine.Spec{
		Name:   "sqrt",
		Help:   "Takes the square root. A negative sample gives a gap.",
		Inputs: inlets(),
		Output: engine.TypeSignal,
		Traits: nonlinear,
		Node: func(b *engine.Binding) (engine.Node, error) {
			b.Out.Unit = unit.Power(b.In[0].Unit, 0.5)
			return each(b, math.Sqrt), nil
		},
	}
}

func logSpec() *engine.Spec {
	return &engine.Spec{
		Name:   "log",
		Help:   "Takes the logarithm, which has no unit. A sample that is zero or negative gives a gap.",
		Inputs: inlets(),
		Output: engine.TypeSignal,
		Params: []engine.Param{{Name: "base", Type: engine.ParamNumber, Help: "such as 10 or 2; unset, the logarithm is natural"}},
		Traits: nonlinear,
		Check: func(a engine.Args) error {
			if base := a.Float("base"); a.Has("base") && (base <= 0 || base == 1) {
				return fmt.Errorf("there is no logarithm to base = %g; give a base above 0 other than 1", base)
			}
			return nil
		},
		Node: func(b *engine.Binding) (engine.Node, error) {
			b.Out.Unit = ""
			divisor := 1.0
			if b.Args.Has("base") {
				divisor = math.Log(b.Args.Float("base"))
			}
			return each(b, func(x float64) float64 { return math.Log(x) / divisor }), nil
		},
	}
}

func expSpec() *engine.Spec {
	return &engine.Spec{
		Name:   "exp",
		Help:   "Raises e to the power of each sample. The result has no unit, and an overflow is a gap.",
		Inputs: inlets(),
		Output: engine.TypeSignal,
		Traits: nonlinear,
		Node: func(b *engine.Binding) (engine.Node, error) {
			b.Out.Unit = ""
			return each(b, math.Exp), nil
		},
	}
}

func clipSpec() *engine.Spec {
	return &engine.Spec{
		Name:   "clip",
		Help:   "Limits a signal to a range. A sample beyond a limit becomes that limit.",
		Inputs: inlets(),
		Output: engine.TypeSignal,
		Params: []engine.Param{
			{Name: "low", Type: engine.ParamNumber, Help: "the least value, in the signal's unit; unset, there is none"},
			{Name: "high", Type: engine.ParamNumber, Help: "the greatest value; unset, there is none"},
		},
		Traits: engine.Traits{DependsOnUnit: true},
		Check: func(a engine.Args) error {
			if low, high := limits(a); low > high {
				return fmt.Errorf("low = %g is above high = %g; swap them", low, high)
			}
			return nil
		},
		Node: func(b *engine.Binding) (engine.Node, error) {
			low, high := limits(b.Args)
			return each(b, func(x float64) float64 { return min(max(x, low), high) }), nil
		},
	}
}

func limits(a engine.Args) (low, high float64) {
	low, high = math.Inf(-1), math.Inf(1)
	if a.Has("low") {
		low = a.Float("low")
	}
	if a.Has("high") {
		high = a.Float("high")
	}
	return low, high
}
