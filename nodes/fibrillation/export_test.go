package fibrillation

import units "github.com/pulsegraph/pulsegraph/nodes/internal/unit"

import "github.com/pulsegraph/pulsegraph/engine"

// What the fit needs, and the lengths of time that it must know.
const (
	WindowSpan = windowSpan
	HopSpan    = hopSpan
)

type Features = features

// Windows calls each with the end and the features of every window of x that the net would judge.
func Windows(x []float64, rate, tempo float64, unit string, each func(end float64, f Features)) {
	format := engine.Format{Rate: rate}
	t, m := newTrace(format, tempo), new(meter)
	t.push(x, func() {
		if _, open := screen(t, leastRMS*units.Millivolt(unit)); open {
			each(format.Time(t.next), m.measure(&t.window))
		}
	})
}
