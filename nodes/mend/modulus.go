package mend

import "math"

const (
	// The widths of a counter, in bits.
	leastBits, mostBits = 8, 32

	// smoothShare is the largest true step beside a first wrap, as a part of the modulus. It is chosen
	// to let an R wave through a counter of 8 bits.
	smoothShare = 0.25

	// gridTolerance is the part of a step under which a remainder is taken for rounding.
	gridTolerance = 1e-4
)

// findModulus returns the modulus of the counter that wraps at the middle sample of x, and by how much
// it may be wrong. It returns 0 if the step there is no wrap. width is the range of the signal so far.
func findModulus(x []float64, width float64) (modulus, slack float64) {
	mid := len(x) / 2
	jump := x[mid] - x[mid-1]
	size := math.Abs(jump)
	largest := largestUnwrapped(x, size)
	if !finite(size) || largest > smoothShare*size || !movesNear(x, x[mid-1], size/2) || !movesNear(x, x[mid], size/2) {
		return 0, 0
	}
	if count := grid(x, size); count > 0 {
		bits := math.Round(math.Log2(size / count))
		modulus = count * math.Exp2(bits)
		fits := modulus > width+count/2 && modulus-size <= 2*largest+count
		if fits && bits >= leastBits && bits <= mostBits {
			return modulus, 0
		}
	}
	// Counts that were scaled and then rounded are on no grid. The signal must then be seen to run
	// into one end of its range and on from the other.
	direction := -math.Copysign(1, jump)
	before, after := direction*(x[mid-1]-x[mid-2]), direction*(x[mid+1]-x[mid])
	modulus = size + (before+after)/2
	if !runs(x[mid-leastRun-1:mid], direction) || !runs(x[mid:mid+leastRun+1], direction) || width > modulus+(before+after)/4 {
		return 0, 0
	}
	return modulus, largest
}

// leastRun is the count of steps on each side of a wrap that must go its way, where there is no grid.
const leastRun = 3

// runs reports whether every step of x has the given sign.
func runs(x []float64, direction float64) bool {
	for i := 1; i < len(x); i++ {
		if !(direction*(x[i]-x[i-1]) > 0) {
			return false
		}
	}
	return true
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

// movesNear reports whether x has another value than v within reach of it. Zeros, a rail and the top
// of a square pulse have none.
func movesNear(x []float64, v, reach float64) bool {
	for _, other := range x {
		if other != v && math.Abs(other-v) < reach {
			return true
		}
	}
	return false
}

// grid returns the size of one count: the greatest common divisor of the steps of x that are no wraps.
func grid(x []float64, modulus float64) float64 {
	count := 0.0
	for i := 1; i < len(x); i++ {
		step := math.Abs(x[i] - x[i-1])
		if !(step <= modulus/2) {
			continue
		}
		for step > gridTolerance*count {
			count, step = step, math.Abs(math.Remainder(count, step))
		}
	}
	return count
}
