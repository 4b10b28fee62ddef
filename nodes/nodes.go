// Package nodes lists the built-in nodes and methods. Each family is a package below it, whose
// mathematics can also be called with no engine.
package nodes

import (
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/adaptive"
	"github.com/pulsegraph/pulsegraph/nodes/alarm"
	"github.com/pulsegraph/pulsegraph/nodes/arithmetic"
	"github.com/pulsegraph/pulsegraph/nodes/bands"
	"github.com/pulsegraph/pulsegraph/nodes/baseline"
	"github.com/pulsegraph/pulsegraph/nodes/beats"
	"github.com/pulsegraph/pulsegraph/nodes/bp"
	"github.com/pulsegraph/pulsegraph/nodes/emd"
	"github.com/pulsegraph/pulsegraph/nodes/events"
	"github.com/pulsegraph/pulsegraph/nodes/fibrillation"
	"github.com/pulsegraph/pulsegraph/nodes/filter"
	"github.com/pulsegraph/pulsegraph/nodes/hurst"
	"github.com/pulsegraph/pulsegraph/nodes/measure"
	"github.com/pulsegraph/pulsegraph/nodes/mend"
	"github.com/pulsegraph/pulsegraph/nodes/metrics"
	"github.com/pulsegraph/pulsegraph/nodes/morphology"
	"github.com/pulsegraph/pulsegraph/nodes/noise"
	"github.com/pulsegraph/pulsegraph/nodes/quality"
	"github.com/pulsegraph/pulsegraph/nodes/rhythm"
	"github.com/pulsegraph/pulsegraph/nodes/sliding"
	"github.com/pulsegraph/pulsegraph/nodes/threshold"
	"github.com/pulsegraph/pulsegraph/nodes/tone"
	"github.com/pulsegraph/pulsegraph/nodes/track"
	"github.com/pulsegraph/pulsegraph/nodes/wavelet"
	"github.com/pulsegraph/pulsegraph/nodes/wiener"
)

// Registry returns a new registry of all the built-in nodes and methods.
func Registry() *engine.Registry {
	r := new(engine.Registry)
	err := r.Add(slices.Concat(
		alarm.Specs(),
		bands.Specs(),
		baseline.Specs(),
		beats.Specs(),
		bp.Specs(),
		emd.Specs(),
		filter.Specs(),
		hurst.Specs(),
		metrics.Specs(),
		noise.Specs(),
		quality.Specs(),
		threshold.Specs(),
		wavelet.Specs(),
		wiener.Specs(),
		yielding(
			adaptive.Specs(),
			arithmetic.Specs(),
			events.Specs(),
			fibrillation.Specs(),
			measure.Specs(),
			mend.Specs(),
			morphology.Specs(),
			rhythm.Specs(),
			sliding.Specs(),
			tone.Specs(),
			track.Specs(),
		),
	)...)
	if err != nil {
		panic(err) // a built-in spec is malformed, which no input can cause
	}
	return r
}

// yielding marks the families that came after the first release: see engine.Spec.Yields.
func yielding(families ...[]*engine.Spec) []*engine.Spec {
	specs := slices.Concat(families...)
	for _, s := range specs {
		s.Yields = true
	}
	return specs
}
