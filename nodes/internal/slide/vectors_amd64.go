package slide

import "github.com/pulsegraph/pulsegraph/nodes/internal/simd"

//go:generate go run ./gen -out kernels_amd64.s -stubs kernels_amd64.go -pkg slide

// vectors does the work of Distances if dst fills four vectors, and reports whether it did.
func vectors(dst, x, patch []float64, scale float64) bool {
	switch {
	case simd.Use >= simd.AVX512 && len(dst) >= 32:
		distancesAVX512(dst, x, patch, scale)
	case simd.Use >= simd.AVX2 && len(dst) >= 16:
		distancesAVX2(dst, x, patch, scale)
	default:
		return false
	}
	return true
}
