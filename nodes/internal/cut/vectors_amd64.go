package cut

import "github.com/pulsegraph/pulsegraph/nodes/internal/simd"

//go:generate go run ./gen -out kernels_amd64.s -stubs kernels_amd64.go -pkg cut

// belowVectors does the work of Below on whole vectors, and returns how many values those held.
func belowVectors(dst, x []float64, t, pull float64) int {
	switch simd.Use {
	case simd.AVX512:
		return belowAVX512(dst, x, t, pull)
	case simd.AVX2:
		return belowAVX2(dst, x, t, pull)
	}
	return 0
}

// withinVectors returns how many values lie in the leading vectors that have no magnitude over limit.
func withinVectors(x []float64, limit float64) int {
	switch simd.Use {
	case simd.AVX512:
		return withinAVX512(x, limit)
	case simd.AVX2:
		return withinAVX2(x, limit)
	}
	return 0
}
