package affine

import "github.com/pulsegraph/pulsegraph/nodes/internal/simd"

//go:generate go run ./gen -out kernels_amd64.s -stubs kernels_amd64.go -pkg affine

// vectors maps as much of x as fills whole vectors, and returns how much that was.
func vectors(dst, x []float64, before, factor, after float64) int {
	n := len(x) &^ 7
	switch {
	case n == 0 || simd.Use == simd.Off:
		return 0
	case simd.Use == simd.AVX2:
		mapAVX2(dst, x[:n], before, factor, after)
	default:
		mapAVX512(dst, x[:n], before, factor, after)
	}
	return n
}
