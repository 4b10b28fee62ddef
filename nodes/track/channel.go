package track

import (
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
)

// Every input is averaged into slots of one grid, on which the rest of the package works.
const (
	// gridRate, in hertz, holds the second harmonic of the highest rate. Averaging to it folds
	// 50 and 60 Hz mains to 10 and 0 Hz, far from any pulse.
	gridRate = 20
	// windowSeconds is the span over which the exercise data sets define their heart rate.
	windowSeconds = 8
	windowSlots   = windowSeconds * gridRate
	// keptSlots is a window, and the longest lag before it.
	keptSlots = windowSlots + (lags-1)*lagSlots
)

const (
	// The corners of two first-order high-pass filters, in hertz. The first removes drift and
	// breathing. The second levels the artefacts, which are strongest at low frequencies. Tuned on
	// the exercise sets against slow pulses at rest, whose harmonics a higher corner favours.
	driftCorner, tiltCorner = 0.4, 1.0
	// longestBridge is the longest gap across which the filters hold their input, in seconds: a
	// period of the highest rate. After a longer one they start afresh.
	longestBridge = 0.25
	// longestFlat is how long a value may repeat before it counts as missing, in seconds. By design:
	// half a period of the lowest rate.
	longestFlat = 1.0
	// largest is the greatest magnitude that counts as a sample. Sums of its squares stay finite.
	largest = 1e100
	// roundoff is the share of a signal's level under which a change is an error of arithmetic.
	roundoff = 1e-12
)

var driftPole, tiltPole = pole(driftCorner), pole(tiltCorner)

// pole returns that of a first-order filter on the grid, by the bilinear transform.
func pole(corner float64) float64 {
	w := math.Tan(math.Pi * corner / gridRate)
	return (1 - w) / (1 + w)
}

// channel brings one input to the grid, filters it, and keeps its latest slots. The time from a sample
// to the next is filled with the line that leads up to it, so no slot depends on a later sample.
type channel struct {
	format engine.Format

	previous float64 // the latest sample
	value    float64 // the latest sample that was not missing
	changed  int64   // the index of the first sample with that value
	flat     bool    // the latest sample has repeated for too long

	slot        int64   // the one being filled, counted from time 0
	start, end  float64 // its edges
	sum, weight float64 // of the samples in it

	filled      int64   // the latest slot that had a sample
	level       float64 // its mean
	drift, tilt float64 // the outputs of the two filters

	kept [keptSlots]float64 // the slots before slot, each at its number modulo keptSlots; NaN is missing
}

func newChannel(format engine.Format) *channel {
	c := &channel{format: format, previous: math.NaN(), value: math.NaN(), slot: int64(math.Floor(format.Time(format.First) * gridRate))}
	c.locate()
	c.filled = c.slot - keptSlots
	for i := range c.kept {
		c.kept[i] = math.NaN()
	}
	return c
}

func (c *channel) State(s *engine.State) {
	s.Field("previous", &c.previous)
	s.Field("value", &c.value)
	s.Field("changed", &c.changed)
	s.Field("flat", &c.flat)
	s.Field("slot", &c.slot)
	s.Field("sum", &c.sum)
	s.Field("weight", &c.weight)
	s.Field("filled", &c.filled)
	s.Field("level", &c.level)
	s.Field("drift", &c.drift)
	s.Field("tilt", &c.tilt)
	s.Array("kept", &c.kept, 166)
	c.locate()
}

// take moves the samples before an index out of a frame and into the slots. It drops those that
// come too late.
func (c *channel) take(f *engine.Frame, until int64) {
	count := max(0, min(until, f.Next())-f.Index)
	for i, x := range f.Samples[:count] {
		c.add(f.Index+int64(i), x)
	}
	f.Index += count
	f.Samples = f.Samples[count:]
}

// add shares one sample among the slots that it overlaps.
func (c *channel) add(index int64, x float64) {
	before := c.previous
	if math.IsNaN(before) {
		before = x
	}
	present := c.accept(index, x)
	for {
		from, to := max(0, c.start-float64(index)), c.end-float64(index)
		if share := min(1, to) - from; present && share > 0 {
			c.sum += share * (before + (x-before)*(from+share/2))
			c.weight += share
		}
		if to > 1 {
			return
		}
		c.closeSlot()
	}
}

// locate finds the edges of the slot being filled, as fractional sample indices.
func (c *channel) locate() {
	c.start = (float64(c.slot)/gridRate - c.format.Start) * c.format.Rate
	c.end = (float64(c.slot+1)/gridRate - c.format.Start) * c.format.Rate
}

// accept reports whether a sample is neither missing nor part of a flat line.
func (c *channel) accept(index int64, x float64) bool {
	if !(math.Abs(x) <= largest) {
		c.previous, c.flat = math.NaN(), false
		return false
	}
	if x != c.value {
		c.value, c.changed = x, index
	}
	c.previous = x
	c.flat = float64(index-c.changed) > longestFlat*c.format.Rate
	return !c.flat
}

// closeSlot filters the slot being filled, keeps it, and goes on to the next.
func (c *channel) closeSlot() {
	y := math.NaN()
	if c.weight > 0 {
		y = c.filter(c.sum / c.weight)
	}
	c.kept[place(c.slot)] = y
	c.slot++
	c.locate()
	c.sum, c.weight = 0, 0
}

func (c *channel) filter(x float64) float64 {
	if c.slot-c.filled-1 > longestBridge*gridRate {
		c.level, c.drift, c.tilt = x, 0, 0
	}
	drift := driftPole*c.drift + x - c.level
	c.tilt = tiltPole*c.tilt + drift - c.drift
	c.filled, c.level, c.drift = c.slot, x, drift
	if math.Abs(c.tilt) < roundoff*math.Abs(x) {
		return 0
	}
	return c.tilt
}

// read fills dst with the slots before end. Those that the channel does not hold are NaN.
func (c *channel) read(dst []float64, end int64) {
	for i := range dst {
		slot := end - int64(len(dst)-i)
		dst[i] = math.NaN()
		if slot < c.slot && slot >= c.slot-keptSlots {
			dst[i] = c.kept[place(slot)]
		}
	}
}

func place(slot int64) int64 { return (slot%keptSlots + keptSlots) % keptSlots }

// isFlat reports whether a channel, which may be absent, is on a flat line.
func (c *channel) isFlat() bool { return c != nil && c.flat }
