package measure

import (
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
)

const (
	// longest is the most seconds that a parameter takes: a day.
	longest = 86400
	// roundoff is how far a count of samples or bins may lie from a whole number and be taken as it.
	roundoff = 1e-6
)

// Specs returns the nodes of this package.
func Specs() []*engine.Spec {
	return []*engine.Spec{peaksSpec(), crossingsSpec(), statsSpec(), bandPowerSpec(), spectrumSpec()}
}

// ceil rounds up, but not for the error of a product such as 0.55·360.
func ceil(v float64) int64 { return int64(math.Ceil(v - roundoff)) }

// number returns a field that is unknown where the arithmetic has overflowed.
func number(name string, v float64) engine.Field {
	if math.IsInf(v, 0) {
		v = math.NaN()
	}
	return engine.Number(name, v)
}
