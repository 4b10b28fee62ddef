package heartbeat

import (
	"math"
	"slices"
)

// rhythm is what the detector remembers of the latest beats. It outlasts gaps.
type rhythm struct {
	heights, intervals recent
	level              float64 // the usual height of a beat's candidate; 0 before the first beat
	period             float64 // the usual interval; 0 before the first
	outlines           [4]outline
	beats              int
	polarity           float64 // of the ECG's main deflection, from -1 to 1

	last struct {
		time, height, sharpness float64
		at                      int64
		linked                  bool // it lies in the present stretch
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

// outline is the shape of a beat, with no trend and of unit length.
type outline [24]float64

// outline samples the wave between two fractional indices.
func (d *Detector) outline(from, to float64) (o outline) {
	const n = float64(len(o))
	const middle, spread = (n - 1) / 2, n * (n*n - 1) / 12
	var mean, slope, energy float64
	for i := range o {
		o[i] = d.wave.between(from + (to-from)*float64(i)/(n-1))
		mean += o[i] / n
		slope += o[i] * (float64(i) - middle) / spread
	}
	for i := range o {
		o[i] -= mean + slope*(float64(i)-middle)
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

// accept records a beat, and fills in how it stands to those before.
func (r *rhythm) accept(b *Beat, c *candidate, o *outline) {
	b.Interval, b.Likeness = math.NaN(), r.likeness(o)
	if r.last.linked {
		b.Interval = b.Time - r.last.time
		r.period = r.intervals.add(min(b.Interval, longestPeriod))
	}
	r.level = r.heights.add(c.height)
	r.outlines[r.beats%len(r.outlines)] = *o
	r.beats++
	r.last.time, r.last.height, r.last.at, r.last.linked = b.Time, c.height, c.at, true
}

// The limits of an interval in seconds: a little beyond 300 and 30 bpm.
const (
	shortestPeriod = 0.17
	longestPeriod  = 2.2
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
