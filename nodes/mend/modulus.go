package mend

import "math"

const (
	// The widths of a counter, in bits.
	leastBits, mostBits = 8, 32

	// The largest true step beside a first wrap, as a part of the modulus. The fall from R to S can look
	// like a wrap, so these are tuned on mitdb and ludb at about 100 Hz.
	alignedShare = 0.25 // where the samples are just those of a signed or an unsigned counter, at fastRate
	lastingShare = 0.05 // elsewhere, if the wrap outlasts a run of wild samples
	briefShare   = 0.02 // if it does not, or the counts are on no grid

	// fastRate is the rate in hertz from which no QRS complex falls from R to S in one step.
	fastRate = 200

	// smoothRatio is how many of the largest other steps the wraps may differ by. By design.
	smoothRatio = 3

	// travelRatio is how many of its largest steps the signal must go the way of a wrap, where there is
	// no grid. Noise seldom goes so far.
	travelRatio = 2

	// gridTolerance is the part of a step under which a remainder is taken for rounding.
	gridTolerance = 5e-5
)

// A crossing is the samples around a step, at their middle, that may be a first wrap.
type crossing struct {
	x       []float64
	seen    bounds  // of the signal lately, x included
	jump    float64 // the step
	largest float64 // of the other steps that are no wraps
}

// findModulus returns the modulus of the counter that wraps at the middle sample of x, and by how much
// it may be wrong. It returns 0 if the step there is no wrap. fast says that the rate is at least fastRate.
func findModulus(x []float64, seen bounds, fast bool) (modulus, slack float64) {
	mid := len(x) / 2
	c := crossing{x: x, seen: seen, jump: x[mid] - x[mid-1]}
	size := math.Abs(c.jump)
	c.largest = largestUnwrapped(x, size)
	fewest := min(moving(x, x[mid-1], size/2), moving(x, x[mid], size/2))
	if !finite(size) || fewest == 0 || !c.smooth() || c.largest > briefShare*size && c.rests() {
		return 0, 0
	}
	gentle := c.largest <= briefShare*size || c.largest <= lastingShare*size && fewest > mostWild
	if modulus := c.counted(); modulus > 0 && (gentle || fast && c.aligned(modulus)) {
		return modulus, 0
	}
	if c.largest <= briefShare*size {
		return c.estimated(), c.largest
	}
	return 0, 0
}

// smooth reports whether the steps that would be wraps are all of about one size.
func (c *crossing) smooth() bool {
	for i := 1; i < len(c.x); i++ {
		if math.Abs(fold(c.x[i]-c.x[i-1], math.Abs(c.jump))) > smoothRatio*c.largest {
			return false
		}
	}
	return true
}

// counted returns the modulus if it is a power of two counts, and else 0.
func (c *crossing) counted() float64 {
	size := math.Abs(c.jump)
	count := grid(c.x, size)
	bits := math.Round(math.Log2(size / count))
	modulus := count * math.Exp2(bits)
	if bits >= leastBits && bits <= mostBits && modulus > c.seen.width()+count/2 && modulus-size <= 2*c.largest+count {
		return modulus
	}
	return 0
}

// rests reports whether the signal stays at one end of its range, as on a rail.
func (c *crossing) rests() bool {
	for i, v := range c.x[1:] {
		if v == c.x[i] && (v == c.seen.low || v == c.seen.high) {
			return true
		}
	}
	return false
}

// aligned reports whether the samples are those of a signed or an unsigned counter.
func (c *crossing) aligned(modulus float64) bool {
	within := func(low float64) bool { return c.seen.low >= low && c.seen.high < low+modulus }
	return c.largest <= alignedShare*modulus && (within(0) || within(-modulus/2))
}

// estimated returns the modulus of counts that were scaled and then rounded, and so are on no grid.
// It is 0 unless the signal runs into one end of its range and on from the other.
func (c *crossing) estimated() float64 {
	mid := len(c.x) / 2
	last := len(c.x) - 1
	direction := -math.Copysign(1, c.jump)
	before, after := direction*(c.x[mid-1]-c.x[0]), direction*(c.x[last]-c.x[mid])
	hidden := math.Abs(c.x[mid-1]-c.x[mid-2]+c.x[mid+1]-c.x[mid]) / 2 // the true step at the wrap
	modulus := math.Abs(c.jump) + hidden
	if min(before, after) > 0 && before+after > travelRatio*c.largest && c.seen.width() <= modulus+c.largest/2 {
		return modulus
	}
	return 0
}

// fold returns a step less the wrap that it holds, if any.
func fold(step, modulus float64) float64 {
	if math.Abs(step) > modulus/2 {
		return step - math.Copysign(modulus, step)
	}
	return step
}

// largestUnwrapped returns the largest step of x that is no wrap.
func largestUnwrapped(x []float64, modulus float64) float64 {
	largest := 0.0
	for i := 1; i < len(x); i++ {
		if step := math.Abs(x[i] - x[i-1]); step > largest && step <= modulus/2 {
			largest = step
		}
	}
	return largest
}

// moving returns how many samples of x are within reach of v, or 0 if they all equal it, as do zeros,
// a rail and the top of a square pulse.
func moving(x []float64, v, reach float64) int {
	count, moves := 0, false
	for _, other := range x {
		if math.Abs(other-v) < reach {
			count++
			moves = moves || other != v
		}
	}
	if !moves {
		return 0
	}
	return count
}

// grid returns the size of one count: the greatest common divisor of the steps of x that are no wraps.
func grid(x []float64, modulus float64) float64 {
	count := 0.0
	for i := 1; i < len(x); i++ {
		step := math.Abs(x[i] - x[i-1])
		if !(step <= modulus/2) {
			continue
		}
		for rest := step; rest > gridTolerance*count; {
			count, rest = rest, math.Abs(math.Remainder(count, rest))
		}
		if step > count/2 { // or rounding errors would multiply from one step to the next
			count = step / math.Round(step/count)
		}
	}
	return count
}
