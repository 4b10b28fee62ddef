package emd

import (
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/internal/window"
)

// Specs returns the nodes emd, hilbert and hilbert_filter.
func Specs() []*engine.Spec {
	return []*engine.Spec{decomposeSpec(), hilbertSpec(), filterSpec()}
}

func windowParam() engine.Param {
	return engine.Param{
		Name: "window", Type: engine.ParamWindow, Unit: "s", Default: 10.0, Min: 0.1, Max: 3600,
		Help: "length of a window, to which a quarter is added on each side; make it a few periods of the slowest oscillation that matters",
	}
}

// plan gives each window margins that take the end effects, and fades over their inner halves.
func plan(b *engine.Binding) window.Plan {
	seconds := b.Args.Float("window")
	if math.IsInf(seconds, 1) {
		return window.Plan{}
	}
	hop := b.In[0].Samples(seconds)
	return window.Plan{Hop: hop, Past: hop / 4, Future: hop / 4, Fade: hop / 8}
}
