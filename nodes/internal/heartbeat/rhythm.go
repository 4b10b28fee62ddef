package heartbeat

import (
	"math"
	"slices"
)

// rhythm is what the detector remembers of the latest beats. It outlasts gaps.
type rhythm struct {
	heights, sharpnesses, intervals recent
	level                           float64 // the usual height of a beat's candidate; 0 before the first beat
	sharpness                       float64 // and its usual sharpness
	period                          float64 // the usual interval
	outlines                        [4]outline
	beats                           int
	polarity                        float64 // of the ECG's main deflection, from -1 to 1

	last struct {
		time, height, sharpness, interval float64
		at                                int64
		linked                            bool // it lies in the present stretch
	}
}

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

// outline samples the wave between two fractional indices.
func (d *Detector) outline(from, to float64) (o outline) {
	step, previous := (to-from)/float64(len(o)), d.wave.between(from)
	mean, energy := (d.wave.between(to)-previous)/float64(len(o)), 0.0
	for i := range o {
		v := d.wave.between(from + step*float64(i+1))
		o[i], previous = v-previous-mean, v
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
func (r *rhythm) accept(b *Beat, c *candidate, o *outline) {
	b.Interval, b.Likeness = math.NaN(), r.likeness(o)
	r.last.interval = min(b.Time-r.last.time, longestPeriod)
	if r.last.linked {
		b.Interval = b.Time - r.last.time
		r.period = r.intervals.add(min(b.Interval, longestPeriod))
	}
	r.last.sharpness = c.sharpness
	r.outlines[r.beats%len(r.outlines)] = *o
	r.beats++
	r.last.time, r.last.height, r.last.at, r.last.linked = b.Time, c.height, c.at, true
}

// Intervals in seconds.
const (
	shortestPeriod = 0.17 // a little beyond 300 bpm
	restingPeriod  = 0.8  // assumed until one is measured
	longestPeriod  = 2.2  // a little beyond 30 bpm
)

// Activity returns the mean size of the envelope over the last second, as a fraction of a usual
// beat's. It is +Inf before the first beat.
func (d *Detector) Activity() float64 {
	x, _ := d.stretch(&d.envelope, d.envelope.next()-d.samples(1), d.envelope.next())
	if d.level == 0 || len(x) == 0 {
		return math.Inf(1)
	}
	sum := 0.0
	for _, v := range x {
		sum += math.Abs(v)
	}
	return sum / float64(len(x)) / d.level
}
