package spline

import "github.com/pulsegraph/pulsegraph/nodes/internal/simd"

func slopes(rise, fall []uint64, x []float64, flat float64) {
	whole := max(len(x)-1, 0) / 64
	switch simd.Use {
	case simd.AVX512:
		slopesAVX512(rise[:whole], fall, x, flat)
	case simd.AVX2:
		slopesAVX2(rise[:whole], fall, x, flat)
	default:
		whole = 0
	}
	slopesGo(rise[whole:], fall[whole:], x[64*whole:], flat)
}

func evaluate(dst []float64, k []knot) {
	switch simd.Use {
	case simd.AVX512:
		evaluateAVX512(dst, &k[0].at, len(k))
	case simd.AVX2:
		evaluateAVX2(dst, &k[0].at, len(k))
	default:
		evaluateGo(dst, k)
	}
}

func subtractMean(x, a, b []float64) {
	whole := len(x) &^ 7
	switch simd.Use {
	case simd.AVX512:
		subtractMeanAVX512(x[:whole], a, b)
	case simd.AVX2:
		subtractMeanAVX2(x[:whole], a, b)
	default:
		whole = 0
	}
	subtractMeanGo(x[whole:], a[whole:], b[whole:])
}
