// Package affine shifts and scales slices.
package affine

// Map sets dst[i] to (x[i] + before)·factor + after, rounding at each step. dst and x have one
// length and may be the same slice.
func Map(dst, x []float64, before, factor, after float64) {
	dst = dst[:len(x)]
	for i := vectors(dst, x, before, factor, after); i < len(x); i++ {
		dst[i] = float64((x[i]+before)*factor) + after
	}
}
