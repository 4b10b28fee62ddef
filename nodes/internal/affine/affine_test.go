package affine

import (
	"math"
	"slices"
	"testing"

	"github.com/pulsegraph/pulsegraph/nodes/internal/simd"
)

func TestMapAtEveryLengthAndAlignment(t *testing.T) {
	defer func(level simd.Level) { simd.Use = level }(simd.Use)
	for _, simd.Use = range simd.Levels() {
		for n := range 70 {
			for at := 1; at <= 8; at++ {
				x := slices.Repeat([]float64{math.NaN()}, at+n+8)
				dst := slices.Repeat([]float64{-1}, len(x))
				want := slices.Clone(dst)
				for i := at; i < at+n; i++ {
					x[i] = math.Sin(float64(i))
					want[i] = float64((x[i]+0.1)*0.3) + 0.7
				}
				if Map(dst[at:at+n], x[at:at+n], 0.1, 0.3, 0.7); !slices.Equal(dst, want) {
					t.Fatalf("%v, %d values at %d: got %v, want %v", simd.Use, n, at, dst, want)
				}
			}
		}
	}
}
