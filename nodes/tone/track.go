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
	// phasor. By design it is under what a new tone needs, so that noise does not end a track.
	keepRatio = 1
	// faintShare is the share of the least power of a new tone that a tracked one must keep. By design.
	faintShare = 0.25
	// coastSeconds is the longest gap through which a tone's phase is carried. By design.
	coastSeconds = 2
	// A filter's cost is the mean logarithm of its errors. A more agile one must be better by costMargin
	// to be followed, and one that is worse by lostCost starts again from the best, lest it run away.
	// Tuned on the simulator.
	costMargin, lostCost = 0.03, 1
	// retuneShare is how much of its error the carrier makes up in a step. By design: all of it would pass
	// the agile filters' noise on to the others.
	retuneShare = 0.25
	// Within crowdedHertz of another tone or its own mirror image, a tone's agilities are multiplied by
	// crowdedAgility, since agile filters would chase each other. Within mergedHertz of the image the two
	// are tracked as one real envelope, with nyquistAgility. Tuned on the simulator.
	crowdedHertz, crowdedAgility = 3, 1e-4
	mergedHertz, nyquistAgility  = 0.9, 1e3
	// overshadow is the ratio of powers from which the weaker of two crowded tones is left. By design: it
	// may be a side band of the other, whose filters it would slow.
	overshadow = 100
)

// track follows one tone. Its sinusoid has the envelope of the filter that has lately predicted best.
type track struct {
	sinusoid
	filters [len(agilities)]envelope
	costs   [len(agilities)]float64 // each filter's recent errors
	power   float64                 // the recent mean of the envelope's
	faint   float64                 // the power under which it is not worth its cost
	misses  []float64               // the squared errors of the last predictions, oldest first
	quiet   float64                 // seconds for which the tone has not been seen
	blind   float64                 // seconds for which gaps have stopped the probes
}

func (t *track) State(s *engine.State) {
	s.Field("sinusoid", &t.sinusoid)
	s.Array("filters", &t.filters, 6)
	s.Array("costs", &t.costs, 6)
	s.Field("power", &t.power)
	s.Field("faint", &t.faint)
	s.Field("misses", &t.misses)
	s.Field("quiet", &t.quiet)
	s.Field("blind", &t.blind)
}

// start begins to track a candidate, from the last phasor before an index.
func (t *track) start(c *candidate, end int64) {
	*t = track{sinusoid: c.sinusoid, power: c.power, faint: faintShare * c.faint, misses: append(t.misses[:0], c.misses[max(0, len(c.misses)-windowSteps):]...)}
	middle := end - 1 - int64(t.reach)
	t.advance(t.time(middle), t.carrier(t.time(middle)), 0)
	t.origin = middle
	for i := range t.filters {
		t.filters[i] = t.envelope
	}
	t.merge()
}

// merge moves a carrier that has come near the Nyquist frequency onto it, and follows the most agile
// filter from there.
func (t *track) merge() {
	distance := t.rate/2 - t.frequency
	if 2*distance >= mergedHertz || t.atNyquist() {
		return
	}
	t.frequency = t.rate / 2
	t.unspin(2 * math.Pi * distance)
	for i, z := range t.terms {
		t.terms[i] = complex(real(z), 0)
	}
	t.covariance = t.blank(t.power).covariance
	for i := range t.filters {
		t.filters[i] = t.envelope
		t.costs[i] = lostCost
	}
	t.costs[len(t.costs)-1] = 0
}

// update takes in the newest phasor of a residual, and reports whether the tone is still there. The
// nearest other tone is so many hertz away.
func (t *track) update(r *residual, distance float64, selector *order.Selector) bool {
	middle := r.first + int64(len(r.samples)-1-t.reach)
	if middle <= t.origin { // the probes have just been lengthened
		return true
	}
	z, ok := t.probe(r, middle)
	elapsed := t.time(middle)
	rotation, expected := t.carrier(elapsed), t.at(elapsed)
	noise := t.agility(distance) * t.power * elapsed
	for i := range t.filters {
		t.filters[i].advance(elapsed, rotation, agilities[i]*noise)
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
	t.merge()
	return t.quiet < quietSeconds-elapsed/2 && t.power > max(keepRatio*usual, t.faint)
}

// correct gives a phasor to each filter and follows the best of them. forget is the share of the
// memory that the phasor takes.
func (t *track) correct(z complex128, variance, forget float64) {
	best := 0
	for i := range t.filters {
		f := &t.filters[i]
		t.costs[i] += forget * (math.Log1p(power(z-f.terms[0])/variance) - t.costs[i])
		f.observe(0, z, variance)
		if t.costs[i] < t.costs[best]-costMargin {
			best = i
		}
	}
	t.envelope = t.filters[best]
	t.power += forget * (power(t.terms[0]) - t.power)
	by := t.retune(retuneShare)
	for i := range t.filters {
		if t.costs[i] > t.costs[best]+lostCost {
			t.filters[i] = t.envelope
			continue
		}
		t.filters[i].unspin(by)
	}
}

// agility returns the factor on the process noises, for a nearest other tone so many hertz away.
func (t *track) agility(distance float64) float64 {
	switch {
	case t.atNyquist():
		return nyquistAgility
	case min(distance, t.rate-2*t.frequency) < crowdedHertz:
		return crowdedAgility
	}
	return 1
}

// hiddenBy reports whether another track has the same tone, or one that overshadows it.
func (t *track) hiddenBy(other *track) bool {
	distance := math.Abs(t.frequency - other.frequency)
	return distance < closestHertz/2.0 && other.power > t.power || distance < crowdedHertz && other.power > overshadow*t.power
}
