package order

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/pulsegraph/pulsegraph/nodes/internal/simd"
)

func atEachLevel(t *testing.T, test func(*testing.T)) {
	defer func(level simd.Level) { simd.Use = level }(simd.Use)
	for _, simd.Use = range simd.Levels() {
		t.Run(simd.Use.String(), test)
	}
}

func sortedMedian(x []float64) float64 {
	x = slices.Sorted(slices.Values(x))
	return (x[(len(x)-1)/2] + x[len(x)/2]) / 2
}

func TestAgainstSorting(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	shapes := map[string]func(i, n int) float64{
		"noise":      func(_, _ int) float64 { return r.NormFloat64() },
		"ties":       func(_, _ int) float64 { return float64(r.IntN(3) - 1) },
		"constant":   func(_, _ int) float64 { return -2 },
		"ramp":       func(i, n int) float64 { return float64(n/3 - i) },
		"organ pipe": func(i, n int) float64 { return float64(min(i, n-i)) },
		"two values": func(i, _ int) float64 { return float64(i % 2) },
	}
	atEachLevel(t, func(t *testing.T) {
		var s Selector
		for name, shape := range shapes {
			for n := 1; n < 3000; n += 1 + n/40*(n/10) {
				x, abs := make([]float64, n), make([]float64, n)
				for i := range x {
					x[i] = shape(i, n)
					abs[i] = math.Abs(x[i])
				}
				before, k := slices.Clone(x), r.IntN(n)
				got := [3]float64{s.Median(x), s.MedianAbs(x), s.Nth(x, k)}
				want := [3]float64{sortedMedian(x), sortedMedian(abs), slices.Sorted(slices.Values(x))[k]}
				if got != want || !slices.Equal(x, before) {
					t.Fatalf("%s, %d values: got %v, want %v and the input unchanged", name, n, got, want)
				}
			}
		}
		if got := s.Median(nil); got != 0 {
			t.Errorf("the median of nothing is %g, want 0", got)
		}
	})
}

// Each round's three candidates are made the smallest values left, so that splitting gains nothing.
func TestOrderThatDefeatsThePivot(t *testing.T) {
	x, left := make([]float64, 2001), make([]int, 2001)
	for i := range x {
		x[i], left[i] = float64(10000+i), i
	}
	for round := range 100 {
		n := len(left)
		x[left[n/7]], x[left[n/2]] = float64(2*round), float64(2*round+1)
		left = slices.Delete(slices.Delete(left, n/2, n/2+1), n/7, n/7+1)
	}
	if got, want := new(Selector).Median(x), sortedMedian(x); got != want {
		t.Errorf("got %g, want %g", got, want)
	}
}

func TestSplitStaysInItsBuffers(t *testing.T) {
	atEachLevel(t, func(t *testing.T) {
		r := rand.New(rand.NewPCG(3, 4))
		for n := range 70 {
			for offset := 1; offset <= 8; offset++ {
				var guarded, part [3][]float64
				for i := range guarded {
					guarded[i] = slices.Repeat([]float64{math.NaN()}, n+offset+8)
					part[i] = guarded[i][offset : offset+n]
				}
				for i := range n {
					part[2][i] = float64(r.IntN(9) - 4)
				}
				below, above := split(part[0], part[1], part[2], 1, asIs)
				less := slices.DeleteFunc(slices.Clone(part[2]), func(v float64) bool { return v >= 1 })
				more := slices.DeleteFunc(slices.Clone(part[2]), func(v float64) bool { return v <= 1 })
				if !slices.Equal(part[0][:below], less) || !slices.Equal(part[1][:above], more) {
					t.Fatalf("length %d, offset %d: wrong split", n, offset)
				}
				for _, g := range guarded {
					if slices.ContainsFunc(slices.Concat(g[:offset], g[offset+n:]), func(v float64) bool { return !math.IsNaN(v) }) {
						t.Fatalf("length %d, offset %d: wrote outside a buffer", n, offset)
					}
				}
			}
		}
	})
}

func BenchmarkMedianAbs(b *testing.B) {
	r := rand.New(rand.NewPCG(5, 6))
	x := make([]float64, 32768)
	for i := range x {
		x[i] = r.NormFloat64()
	}
	var s Selector
	for b.Loop() {
		s.MedianAbs(x)
	}
	b.ReportMetric(float64(b.Elapsed())/float64(b.N*len(x)), "ns/sample")
}
