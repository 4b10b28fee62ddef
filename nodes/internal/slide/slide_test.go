package slide

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/pulsegraph/pulsegraph/nodes/internal/simd"
)

func TestDistances(t *testing.T) {
	defer func(level simd.Level) { simd.Use = level }(simd.Use)
	r := rand.New(rand.NewPCG(1, 2))
	for n := range 100 {
		for offset := 1; offset <= 8; offset++ {
			guarded := func(n int) (all, part []float64) {
				all = slices.Repeat([]float64{math.NaN()}, offset+n+8)
				for i := range n {
					all[offset+i] = r.NormFloat64()
				}
				return all, all[offset : offset+n]
			}
			_, patch := guarded(1 + r.IntN(20))
			_, x := guarded(n + len(patch) - 1)
			want := make([]float64, n)
			for i := range want {
				difference := floats.SubTo(make([]float64, len(patch)), patch, x[i:i+len(patch)])
				floats.AddConst(-stat.Mean(difference, nil), difference)
				want[i] = floats.Dot(difference, difference)
			}
			tolerance := 1e-12
			for _, simd.Use = range simd.Levels() {
				all, got := guarded(n)
				Distances(got, x, patch)
				if !floats.EqualApprox(got, want, tolerance) || !math.IsNaN(all[offset-1]) || !math.IsNaN(all[offset+n]) {
					t.Fatalf("%v, length %d, offset %d: got %v, want %v between NaNs", simd.Use, n, offset, all, want)
				}
				want, tolerance = got, 0 // the kernels give the bits of their twin
			}
		}
	}
}
