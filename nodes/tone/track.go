package tone

import (
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/internal/order"
)

// agilities are the process noises of a tone's filters, relative to its power, in s⁻⁵. By design they
// run from a crystal's steadiness to an envelope that swings at half a hertz.
var agilities = [...]float64{1e-9, 1e-6, 1e-4, 1e-2, 1, 100}

const (
	// memorySeconds is how long a filter's errors and a tone's power are remembered. By design.
	memorySeconds = 2
	// finest is the least variance of a phasor, relative to its power. It keeps the filters well
	// conditioned on a tone without noise.
	finest = 1e-9
	// A tone has stopped when its phasor stays under quietShare of the expected power for quietSeconds.
	// By design: a beat can cancel a tone, but not for so long.
	quietShare, quietSeconds = 0.15, 0.3
	// keepRatio is the least power of a tone that stays tracked, relative to the usual error of a
	// phasor. By design it is well under what a new tone needs, so that noise does not end a track.
	keepRatio = 0.25
	// coastSeconds is the longest gap through which a tone's phase is carried. By design.
	coastSeconds = 2
)

// track follows one tone. Its sinusoid has the envelope of the filter that has lately predicted best.
type track struct {
	sinusoid
	filters [len(agilities)]envelope
	costs   [len(agilities)]float64 // each filter's recent errors
	power   float64                 // the recent mean of the envelope's
	misses  []float64               // the squared errors of the last predictions, oldest first
	quiet   float64                 // seconds for which the tone has not been seen
	blind   float64                 // seconds for which gaps have stopped the probes
}

func (t *track) State(s *engine.State) {
	s.Field("sinusoid", &t.sinusoid)
	s.Array("filters", &t.filters, 6)
	s.Array("costs", &t.costs, 6)
	s.Field("power", &t.power)
	s.Field("misses", &t.misses)
	s.Field("quiet", &t.quiet)
	s.Field("blind", &t.blind)
}

// start begins to track a candidate, from the last phasor before an index.
func (t *track) start(c *candidate, end int64) {
	*t = track{sinusoid: c.sinusoid, power: c.power, misses: append(t.misses[:0], c.misses...)}
	middle := end - 1 - int64(t.reach)
	t.advance(t.time(middle), t.carrier(t.time(middle)), 0)
	t.origin = middle
	for i := range t.filters {
		t.filters[i] = t.envelope
	}
}

// update takes in the newest phasor of a residual, and reports whether the tone is still there.
func (t *track) update(r *residual, selector *order.Selector) bool {
	middle := r.first + int64(len(r.samples)-1-t.reach)
	z, ok := t.probe(r, middle)
	elapsed := t.time(middle)
	rotation, expected := t.carrier(elapsed), t.at(elapsed)
	for i := range t.filters {
		t.filters[i].advance(elapsed, rotation, agilities[i]*t.power*elapsed)
	}
	t.advance(elapsed, rotation, 0)
	t.origin = middle
	if !ok {
		t.blind += elapsed
		return t.blind < coastSeconds
	}
	t.blind = 0
	t.quiet += elapsed
	if power(z) >= quietShare*power(expected) {
		t.quiet = 0
	}
	miss := power(z - expected)
	t.misses = append(t.misses[:copy(t.misses, t.misses[1:])], miss)
	usual := max(selector.Median(t.misses), finest*t.power)
	t.correct(z*rotation, max(miss, usual), elapsed/memorySeconds)
	return t.quiet < quietSeconds-elapsed/2 && t.power > keepRatio*usual
}

// correct gives a phasor to each filter and follows the best of them. forget is the share of the
// memory that the phasor takes.
func (t *track) correct(z complex128, variance, forget float64) {
	best := 0
	for i := range t.filters {
		f := &t.filters[i]
		t.costs[i] += forget * (math.Log1p(power(z-f.terms[0])/variance) - t.costs[i])
		f.observe(0, z, variance)
		if t.costs[i] < t.costs[best] {
			best = i
		}
	}
	t.envelope = t.filters[best]
	t.power += forget * (power(t.terms[0]) - t.power)
	by := t.retune()
	for i := range t.filters {
		t.filters[i].unspin(by)
	}
}
