package fir

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/pulsegraph/pulsegraph/nodes/internal/simd"
)

// kernel describes one of the four by n, its count of positions.
type kernel struct {
	name    string
	steps   []int
	in, out func(n, taps, step int) int // length of each input and each output
	run     func(y, x [2][]float64, f, g []float64, step int)
	// term returns what tap k of a filter (0 is f, 1 is g) adds to which output at position i.
	term func(x [2][]float64, filter, i, k, step int) (output, at int, factor float64)
}

func same(n, _, _ int) int          { return n }
func dilated(n, taps, step int) int { return n + (taps-1)*step }

var kernels = []kernel{{
	"Split", []int{1, 2, 4, 16}, dilated, same,
	func(y, x [2][]float64, f, g []float64, step int) { Split(y[0], y[1], x[0], f, g, step) },
	func(x [2][]float64, filter, i, k, step int) (int, int, float64) { return filter, i, x[0][i+k*step] },
}, {
	"Merge", []int{1, 2, 4, 16}, dilated, same,
	func(y, x [2][]float64, f, g []float64, step int) { Merge(y[0], x[0], x[1], f, g, step) },
	func(x [2][]float64, filter, i, k, step int) (int, int, float64) { return 0, i, x[filter][i+k*step] },
}, {
	"Decimate", []int{1}, func(n, taps, _ int) int { return 2*n + taps - 2 }, same,
	func(y, x [2][]float64, f, g []float64, _ int) { Decimate(y[0], y[1], x[0], f, g) },
	func(x [2][]float64, filter, i, k, _ int) (int, int, float64) { return filter, i, x[0][2*i+k] },
}, {
	"Interpolate", []int{1}, func(n, taps, _ int) int { return n + taps/2 - 1 }, func(n, _, _ int) int { return 2 * n },
	func(y, x [2][]float64, f, g []float64, _ int) { Interpolate(y[0], x[0], x[1], f, g) },
	func(x [2][]float64, filter, i, k, _ int) (int, int, float64) { return 0, 2*i + k%2, x[filter][i+k/2] },
}}

const guard = 16

// guarded returns n random values, shift places into a buffer that is NaN around them.
func guarded(r *rand.Rand, n, shift int) (x, buffer []float64) {
	buffer = slices.Repeat([]float64{math.NaN()}, guard+shift+n+guard)
	x = buffer[guard+shift:][:n:n]
	for i := range x {
		x[i] = r.Float64() - 0.5
	}
	return x, buffer
}

func TestEveryLengthAndAlignment(t *testing.T) {
	defer func(level simd.Level) { simd.Use = level }(simd.Use)
	r := rand.New(rand.NewPCG(1, 2))
	for _, k := range kernels {
		for n := range 200 {
			for shift := range 8 {
				for _, step := range k.steps {
					if err := k.check(r, n, 2+2*r.IntN(20), step, shift); err != nil {
						t.Fatalf("%s, %d positions, step %d, shift %d: %v", k.name, n, step, shift, err)
					}
				}
			}
		}
	}
}

// check compares plain Go with the formula, and every other level with plain Go's bits.
func (k *kernel) check(r *rand.Rand, n, taps, step, shift int) error {
	var x, filters, want, plain [2][]float64
	for i := range 2 {
		x[i], _ = guarded(r, k.in(n, taps, step), (shift+3*i)%8)
		filters[i], _ = guarded(r, taps, shift)
	}
	for filter, f := range filters {
		for i := range n {
			for tap := range f {
				output, at, factor := k.term(x, filter, i, tap, step)
				if want[output] == nil {
					want[output] = make([]float64, k.out(n, taps, step))
				}
				want[output][at] += f[tap] * factor
			}
		}
	}
	for _, simd.Use = range simd.Levels() {
		var y, buffers [2][]float64
		at := r.IntN(8)
		for i := range 2 {
			y[i], buffers[i] = guarded(r, k.out(n, taps, step), at)
		}
		k.run(y, x, filters[0], filters[1], step)
		if simd.Use == simd.Off {
			plain = y
		}
		for i, buffer := range buffers {
			for j, v := range want[i] {
				if got := y[i][j]; !(math.Abs(got-v) < 1e-13) || math.Float64bits(got) != math.Float64bits(plain[i][j]) {
					return fmt.Errorf("%s, %d taps: output %d[%d] is %v; plain Go gives %v and the formula %v", simd.Use, taps, i, j, got, plain[i][j], v)
				}
			}
			around := slices.Concat(buffer[:guard+at], buffer[len(buffer)-guard:])
			if slices.ContainsFunc(around, func(v float64) bool { return !math.IsNaN(v) }) {
				return fmt.Errorf("%s, %d taps: wrote outside output %d", simd.Use, taps, i)
			}
		}
	}
	return nil
}

func TestShortInputPanics(t *testing.T) {
	for _, k := range kernels {
		t.Run(k.name, func(t *testing.T) {
			defer func() {
				if recover() == nil {
					t.Error("no panic")
				}
			}()
			x, f := make([]float64, k.in(32, 4, 1)-1), make([]float64, 4)
			n := k.out(32, 4, 1)
			k.run([2][]float64{make([]float64, n), make([]float64, n)}, [2][]float64{x, x}, f, f, 1)
		})
	}
}

// BenchmarkKernels runs 16 taps over data that fits in the first-level cache.
func BenchmarkKernels(b *testing.B) {
	const n, taps = 1024, 16
	defer func(level simd.Level) { simd.Use = level }(simd.Use)
	for _, k := range kernels {
		for _, step := range k.steps {
			for _, simd.Use = range simd.Levels() {
				b.Run(fmt.Sprintf("%s/step=%d/%s", k.name, step, simd.Use), func(b *testing.B) {
					var x, y [2][]float64
					for i := range 2 {
						x[i], y[i] = make([]float64, k.in(n, taps, step)), make([]float64, k.out(n, taps, step))
					}
					f := make([]float64, taps)
					for b.Loop() {
						k.run(y, x, f, f, step)
					}
					b.ReportMetric(4*taps*n*float64(b.N)/float64(b.Elapsed().Nanoseconds()), "GFLOP/s")
				})
			}
		}
	}
}
