package order

import "github.com/pulsegraph/pulsegraph/nodes/internal/simd"

//go:generate go run ./gen -out kernels_amd64.s -stubs kernels_amd64.go -pkg order

// splitVectors does the work of split on as many whole vectors as x holds.
func splitVectors(less, more, x []float64, pivot float64, mask uint64) (done, below, above int) {
	switch simd.Use {
	case simd.AVX512:
		done = len(x) &^ 7
		below, above = splitAVX512(less[:done], more[:done], x[:done], pivot, mask)
	case simd.AVX2:
		done = len(x) &^ 3
		below, above = splitAVX2(less[:done], more[:done], x[:done], pivot, mask)
	}
	return done, below, above
}
