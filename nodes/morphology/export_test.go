package morphology

import "github.com/pulsegraph/pulsegraph/engine"

// Features is what the weights multiply.
type Features = features

// The features that the fit chooses beats by.
const Ectopy, Unlikeness = ectopy, unlikeness

// Describe calls each for the beats of x that have a shape.
func Describe(x []float64, rate float64, beats []engine.Event, each func(i int, f Features)) {
	t, p := newTrace(engine.Format{Rate: rate}, 1), newPatient()
	t.push(x)
	for i, e := range beats {
		b := beat{interval: e.Number("interval"), noise: e.Number("noise")}
		if !t.cut(&b.wave, e.Time) {
			continue
		}
		if f, ok := p.observe(&b); ok {
			each(i, f)
		}
	}
}
