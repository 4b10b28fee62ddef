package arithmetic

import (
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
)

// Specs returns the nodes of this package.
func Specs() []*engine.Spec {
	return []*engine.Spec{
		multiplySpec(), divideSpec(), selectSpec(),
		offsetSpec(), powerSpec(), absSpec(), sqrtSpec(), logSpec(), expSpec(), clipSpec(),
	}
}

// nonlinear are the traits of most nodes here.
var nonlinear = engine.Traits{DependsOnUnit: true, AddsGaps: true}

// inlets returns the signal, and then the inputs that are paired with it.
func inlets(paired ...engine.Inlet) []engine.Inlet {
	all := []engine.Inlet{{Name: "signal", Type: engine.TypeSignal, Help: "the signal x"}}
	for _, in := range paired {
		in.Type = engine.TypeSignal
		in.Paired = true
		all = append(all, in)
	}
	return all
}

// pointwise is a node that fills dst from the same samples of its inputs.
type pointwise func(dst []float64, in []engine.Frame)

func (fill pointwise) Process(in []engine.Frame, out *engine.Frame) error {
	dst := out.Grow(len(in[0].Samples))
	fill(dst, in)
	for i, y := range dst {
		if math.IsInf(y, 0) {
			dst[i] = math.NaN()
		}
	}
	return nil
}

func (pointwise) State(*engine.State) {}

// each returns the node that applies f to every sample that is present, and declares it local.
func each(b *engine.Binding, f func(x float64) float64) engine.Node {
	b.Local = true
	return pointwise(func(dst []float64, in []engine.Frame) {
		for i, x := range in[0].Samples {
			dst[i] = x
			if !math.IsNaN(x) { // NaN to the power 0 would be 1
				dst[i] = f(x)
			}
		}
	})
}
