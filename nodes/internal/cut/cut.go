// Package cut holds the inner loops of thresholding, which compare magnitudes with a limit.
package cut

import "math"

// Below zeroes the values whose magnitude is under t, and moves the others toward zero by pull,
// which is at most t. dst and x have one length and may be the same slice.
func Below(dst, x []float64, t, pull float64) {
	dst = dst[:len(x)]
	for i := belowVectors(dst, x, t, pull); i < len(x); i++ {
		v := 0.0
		if magnitude := math.Abs(x[i]); magnitude >= t {
			v = math.Copysign(magnitude-pull, x[i])
		}
		dst[i] = v
	}
}

// Finite returns how many values x has before its first NaN or infinity.
func Finite(x []float64) int {
	i := withinVectors(x, math.MaxFloat64)
	for i < len(x) && math.Abs(x[i]) <= math.MaxFloat64 {
		i++
	}
	return i
}
