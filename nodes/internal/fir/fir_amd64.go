package fir

import "github.com/pulsegraph/pulsegraph/nodes/internal/simd"

// level returns the best instruction set whose vectors n outputs can fill.
func level(n int) simd.Level {
	switch {
	case n < 4:
		return simd.Off
	case n < 8:
		return min(simd.Use, simd.AVX2)
	}
	return simd.Use
}

func split(lo, hi, x, f, g []float64, step int) {
	switch level(len(lo)) {
	case simd.AVX512:
		splitAVX512(lo, hi, x, f, g, step)
	case simd.AVX2:
		splitAVX2(lo, hi, x, f, g, step)
	default:
		splitGo(lo, hi, x, f, g, step)
	}
}

func merge(y, lo, hi, f, g []float64, step int) {
	switch level(len(y)) {
	case simd.AVX512:
		mergeAVX512(y, lo, hi, f, g, step)
	case simd.AVX2:
		mergeAVX2(y, lo, hi, f, g, step)
	default:
		mergeGo(y, lo, hi, f, g, step)
	}
}

func decimate(lo, hi, x, f, g []float64) {
	switch level(len(lo)) {
	case simd.AVX512:
		decimateAVX512(lo, hi, x, f, g)
	case simd.AVX2:
		decimateAVX2(lo, hi, x, f, g)
	default:
		decimateGo(lo, hi, x, f, g)
	}
}

func interpolate(y, lo, hi, f, g []float64) {
	switch level(len(y) / 2) {
	case simd.AVX512:
		interpolateAVX512(y, lo, hi, f, g)
	case simd.AVX2:
		interpolateAVX2(y, lo, hi, f, g)
	default:
		interpolateGo(y, lo, hi, f, g)
	}
}
