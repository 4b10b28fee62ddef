// Package slide compares a patch with every position in a signal.
package slide

import "math"

// Distances sets dst[i] to the squared distance between patch and x[i:i+len(patch)], each less its
// mean. Rounding can leave it just under 0. patch is not empty, and dst does not overlap the inputs.
func Distances(dst, x, patch []float64) {
	x = x[:len(dst)+len(patch)-1]
	scale := -1 / float64(len(patch))
	if vectors(dst, x, patch, scale) {
		return
	}
	for i := range dst {
		var sum, squares float64
		for k, v := range x[i : i+len(patch)] {
			v -= patch[k]
			sum += v
			squares = math.FMA(v, v, squares)
		}
		dst[i] = math.FMA(sum*scale, sum, squares)
	}
}
