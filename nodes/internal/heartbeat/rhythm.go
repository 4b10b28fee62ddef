package heartbeat

import (
	"math"
	"slices"
)

// rhythm is what the detector remembers of the latest beats. It outlasts gaps.
type rhythm struct {
	beats    int // so far
	lastLead int // the latest of them that needed no rhythm to support it

	heights, sharpnesses, intervals recent
	size                                    // the usual one
	proven                          size    // the usual one when a beat was last trusted; zero before that
	period                          float64 // the usual interval
	polarity                        float64 // of the ECG's main deflection, from -1 to 1
	outlines                        [6]outline
	witness                         witness

	last struct {
		candidate
		time, interval float64
		linked         bool // it lies in the present stretch
	}
}

// size is the height and the sharpness that the candidates of beats have.
type size struct{ level, sharpness float64 }

// recent holds the latest few values of something.
type recent struct {
	values [8]float64
	count  int
}

// add takes a value and returns the lower median of those held.
func (r *recent) add(v float64) float64 {
	r.values[r.count%len(r.values)] = v
	r.count++
	sorted, n := r.values, min(r.count, len(r.values))
	slices.Sort(sorted[:n])
	return sorted[(n-1)/2]
}

// outline is the shape of a beat: its slopes, less their mean and scaled to unit length. Slopes
// tell shapes apart far better than heights, in which any two humps agree.
type outline [24]float64

// outline samples the wave between two fractional indices. Each slope spans some of the steps.
func (d *Detector) outline(from, to float64, span int) (o outline) {
	var heights [2 * len(o)]float64
	step := (to - from) / float64(len(o)+span-1)
	for i := range len(o) + span {
		heights[i] = d.wave.between(from + step*float64(i))
	}
	var mean, energy float64
	for i := range o {
		o[i] = heights[i+span] - heights[i]
		mean += o[i] / float64(len(o))
	}
	for i := range o {
		o[i] -= mean
		energy += o[i] * o[i]
	}
	if energy > 0 {
		scale := 1 / math.Sqrt(energy)
		for i := range o {
			o[i] *= scale
		}
	}
	return o
}

func (o *outline) correlation(with *outline) float64 {
	sum := 0.0
	for i := range o {
		sum += o[i] * with[i]
	}
	return sum
}

// likeness compares an outline with several beats, so that a rhythm of two or three shapes is
// still like itself.
func (r *rhythm) likeness(o *outline) float64 {
	if r.beats == 0 {
		return math.NaN()
	}
	best := -1.0
	for i := range min(r.beats, len(r.outlines)) {
		best = max(best, o.correlation(&r.outlines[i]))
	}
	return best
}

func (r *rhythm) lastOutline() *outline { return &r.outlines[(r.beats-1)%len(r.outlines)] }

// learn counts c among the candidates that set the usual size of a beat.
func (r *rhythm) learn(c *candidate) {
	r.level, r.sharpness = r.heights.add(c.height), r.sharpnesses.add(c.sharpness)
}

// accept records a beat, and fills in how it stands to those before.
func (d *Detector) accept(b *Beat, c *candidate, o *outline, contrast float64) {
	elapsed := b.Time - d.last.time
	b.Interval, b.Likeness = math.NaN(), d.likeness(o)
	d.last.interval = min(elapsed, longestPeriod)
	if d.last.linked {
		b.Interval, d.period = elapsed, d.intervals.add(d.last.interval)
	}
	switch {
	case elapsed > 2*longestPeriod:
		d.witness.forget()
	case d.last.linked:
		d.witness.hear(d.kind, testimony{b.Time, b.Interval, b.Likeness, c.height, contrast})
	}
	if b.Trusted = d.witness.trusts; b.Trusted {
		d.proven = d.size
	}
	d.outlines[d.beats%len(d.outlines)] = *o
	d.beats++
	d.last.candidate, d.last.time, d.last.linked = *c, b.Time, true
}

// Intervals in seconds.
const (
	shortestPeriod = 0.17 // a little beyond 300 bpm
	restingPeriod  = 0.8  // assumed until one is measured
	longestPeriod  = 2.2  // a little beyond 30 bpm
)

// Activity returns the mean size of the envelope over the last second, as a fraction of a usual
// beat's. It is +Inf until a beat has been trusted.
func (d *Detector) Activity() float64 {
	x, _ := d.stretch(&d.envelope, d.envelope.next()-d.samples(1), d.envelope.next())
	if d.proven.level == 0 || len(x) == 0 {
		return math.Inf(1)
	}
	sum := 0.0
	for _, v := range x {
		sum += math.Abs(v)
	}
	return sum / float64(len(x)) / d.proven.level
}
