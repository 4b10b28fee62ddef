package cut

import (
	"math"
	"slices"
	"testing"

	"github.com/pulsegraph/pulsegraph/nodes/internal/simd"
)

// sweep calls test at each level with buffers of every length and alignment, which NaNs surround.
func sweep(t *testing.T, test func(dst, x []float64) bool) {
	defer func(level simd.Level) { simd.Use = level }(simd.Use)
	for _, simd.Use = range simd.Levels() {
		for n := range 40 {
			for offset := 1; offset <= 8; offset++ {
				dst := slices.Repeat([]float64{math.NaN()}, offset+n+8)
				x := slices.Clone(dst)[offset : offset+n]
				for i := range x {
					x[i] = float64(i*5%7 - 3)
				}
				if !test(dst[offset:offset+n], x) || !math.IsNaN(dst[offset-1]) || !math.IsNaN(dst[offset+n]) {
					t.Fatalf("%v, length %d, offset %d: %v gave %v", simd.Use, n, offset, x, dst)
				}
			}
		}
	}
}

func TestBelow(t *testing.T) {
	want := map[float64]float64{-3: -1, -2: math.Copysign(0, -1), 3: 1}
	sweep(t, func(dst, x []float64) bool {
		Below(dst, x, 2, 2)
		return slices.EqualFunc(dst, x, func(got, v float64) bool { return math.Float64bits(got) == math.Float64bits(want[v]) })
	})
}

func TestFinite(t *testing.T) {
	sweep(t, func(_, x []float64) bool {
		ok := Finite(x) == len(x)
		for i := range slices.Backward(x) {
			x[i] = []float64{math.NaN(), math.Inf(1), math.Inf(-1)}[i%3]
			ok = ok && Finite(x) == i
			x[i] = -math.MaxFloat64
		}
		return ok
	})
}
