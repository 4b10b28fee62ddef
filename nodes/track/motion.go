package track

import (
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/internal/order"
)

const (
	axes = 3
	// Each axis is weighed at this many lags, so many slots apart: from 0 to 0.3 s. That lets the
	// arm's swing and the step each have their own gain and phase. Tuned on the exercise sets.
	lags, lagSlots = 4, 2
	taps           = axes * lags

	// hardestKnock is where an axis is clipped, in robust standard deviations, so that a spike or a
	// jump cannot take over the fit. Tuned on the exercise sets.
	hardestKnock = 6

	// smooth is the correlation of neighbouring slots above which the acceleration is a movement. A
	// still sensor's white noise has about −0.1, and walking or running 0.5 to 0.8.
	smooth = 0.25

	// effortMemory is the time constant of the usual amplitude, in seconds. Tuned on the exercise sets.
	effortMemory = 10
	// effortRange is the greatest ratio between the usual amplitude and the present one. By design:
	// a knock is then soon forgotten.
	effortRange = 10
)

// motion is the acceleration in one window.
type motion struct {
	lagged    [windowSlots][taps]float64 // each axis at each lag, over amplitude; 0 where missing
	amplitude float64                    // the root mean square of all axes together

	selector order.Selector
}

// set fills m from the kept slots of each axis.
func (m *motion) set(kept *[axes][keptSlots]float64) {
	power := 0.0
	for axis := range kept {
		for i, x := range kept[axis] {
			if math.IsNaN(x) {
				kept[axis][i] = 0
			}
		}
		limit := hardestKnock * m.selector.Sigma(kept[axis][:])
		for i, x := range kept[axis] {
			kept[axis][i] = max(-limit, min(limit, x))
		}
		power += dot(kept[axis][:], kept[axis][:]) / keptSlots
	}
	m.amplitude = math.Sqrt(power)
	scale := inverse(m.amplitude)
	for slot := range m.lagged {
		for tap := range taps {
			m.lagged[slot][tap] = scale * kept[tap/lags][slot+tap%lags*lagSlots]
		}
	}
}

// moving tells a movement from a sensor's noise. It goes by shape, since the unit is not known.
func (m *motion) moving() bool {
	var shared, power float64
	for slot := 1; slot < windowSlots; slot++ {
		shared += dot(m.lagged[slot][:], m.lagged[slot-1][:])
		power += dot(m.lagged[slot][:], m.lagged[slot][:])
	}
	return shared > smooth*power
}

// effort follows the amplitude of the acceleration, to notice when an exercise begins or ends.
type effort struct {
	usual float64
}

func (e *effort) State(s *engine.State) {
	s.Field("usual", &e.usual)
}

// change takes a second's amplitude, and returns how far it is above the usual one, from −1 to 1.
func (e *effort) change(amplitude float64) float64 {
	if e.usual == 0 {
		e.usual = amplitude
	}
	e.usual = max(amplitude/effortRange, min(amplitude*effortRange, e.usual))
	e.usual += (amplitude - e.usual) / effortMemory
	return (amplitude - e.usual) * inverse(max(amplitude, e.usual))
}
