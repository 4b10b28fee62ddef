package tone

import (
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
)

const (
	// slopeSeconds is the time over which a slope is taken. By design: over less, white noise would hide
	// a slow tone.
	slopeSeconds = 0.004
	// onsetRise is the factor by which the energy of the slopes must rise. By design.
	onsetRise = 2
)

// onset is a cheap watch for the start of a strong tone: a second whose quietest step is well above the
// usual step of the second before. A heart has pauses, and a tone has none.
type onset struct {
	energies [2 * onsetSteps]float64 // of the last steps, oldest first
	lag      int
}

func (o *onset) State(s *engine.State) { s.Array("energies", &o.energies, 20) }

// add takes the next step of the signal.
func (o *onset) add(x []float64) {
	sum, count := 0.0, 0
	for i := o.lag; i < len(x); i += o.lag {
		if slope := x[i] - x[i-o.lag]; present(slope) {
			sum += slope * slope
			count++
		}
	}
	last := copy(o.energies[:], o.energies[1:])
	if count > 0 {
		o.energies[last] = sum / float64(count)
	} else {
		o.energies[last] /= 2 // a short gap is then no pause, and a long one is
	}
}

// begun reports whether a tone may have begun a second ago.
func (o *onset) begun() bool {
	quietest, under := slices.Min(o.energies[onsetSteps:]), 0
	for _, e := range o.energies[:onsetSteps] {
		if onsetRise*e < quietest {
			under++
		}
	}
	return 2*under > onsetSteps
}
