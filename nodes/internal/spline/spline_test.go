package spline

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/pulsegraph/pulsegraph/engine/nodetest/need"
	"github.com/pulsegraph/pulsegraph/nodes/internal/simd"
)

func eachLevel(t *testing.T, test func(t *testing.T)) {
	t.Helper()
	defer func(level simd.Level) { simd.Use = level }(simd.Use)
	for _, level := range simd.Levels() {
		simd.Use = level
		t.Run(level.String(), test)
	}
}

// guarded returns n random values at an offset in a buffer of NaN, and a check of the guards.
func guarded(random *rand.Rand, offset, n int) (x []float64, intact func() bool) {
	buffer := slices.Repeat([]float64{math.NaN()}, offset+n+32)
	x = buffer[offset : offset+n]
	for i := range x {
		x[i] = random.NormFloat64()
	}
	return x, func() bool {
		return !slices.ContainsFunc(slices.Concat(buffer[:offset], buffer[offset+n:]), func(v float64) bool { return !math.IsNaN(v) })
	}
}

func TestKernelsMatchTheirTwins(t *testing.T) {
	eachLevel(t, func(t *testing.T) {
		random := rand.New(rand.NewPCG(1, 2))
		for n := range 200 {
			for offset := range 8 {
				x, intact := guarded(random, offset, n)
				a, _ := guarded(random, 7-offset, n)
				b, _ := guarded(random, offset/2, n)

				words := (n + 62) / 64
				got, want := make([]uint64, 2*words+1), make([]uint64, 2*words+1)
				slopes(got[:words], got[words:2*words], x, 0.3)
				slopesGo(want[:words], want[words:2*words], x, 0.3)
				if !slices.Equal(got, want) {
					t.Fatalf("slopes of %d at offset %d: got %x, want %x", n, offset, got, want)
				}

				twin := slices.Clone(x)
				subtractMean(x, a, b)
				subtractMeanGo(twin, a, b)
				if !slices.Equal(x, twin) || !intact() {
					t.Fatalf("subtractMean of %d at offset %d differs", n, offset)
				}

				var k []knot
				for at := 0; at < n; at += 1 + random.IntN(1+n/3) {
					k = append(k, knot{at, random.Float64(), random.Float64(), random.Float64(), random.Float64()}, knot{})
				}
				k = append(k, knot{at: n})
				curve, intact := guarded(random, offset, n+slack)
				evaluate(curve, k)
				evaluateGo(twin, k)
				if !slices.Equal(curve[:n], twin) || !intact() {
					t.Fatalf("evaluate of %d at offset %d differs", n, offset)
				}
			}
		}
	})
}

func TestScanCountsAPlateauOnce(t *testing.T) {
	x := []float64{1, 1, 2, 2, 2, 0, 1, 1, 3, 3 + 1e-9, 3, 2, 2}
	var e Envelopes
	var got []int
	for i := range e.Scan(x, 1e-6) {
		got = append(got, e.Extremum(i))
	}
	if want := []int{3, 5, 9}; !slices.Equal(got, want) {
		t.Errorf("extrema at %v, want %v", got, want)
	}
}

// The oracle finds its own extrema, mirrors them and calls SciPy's natural cubic spline.
const scipyMean = `
import json, sys
import numpy as np
from scipy.interpolate import CubicSpline
from scipy.signal import find_peaks
def upper(x):
    n, at = len(x), list(find_peaks(x)[0])
    left = ([0] if x[0] > x[at[0]] else []) + at
    right = at + ([n - 1] if x[-1] > x[at[-1]] else [])
    t = [-i for i in left[1::-1]] + at + [2 * (n - 1) - i for i in right[:-3:-1]]
    return CubicSpline(t, x[left[1::-1] + at + right[:-3:-1]], bc_type="natural")(np.arange(n))
json.dump([list(x - (upper(x) - upper(-x)) / 2) for x in map(np.array, json.load(sys.stdin))], sys.stdout)
`

func TestSubtractAgreesWithSciPy(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	var signals, want [][]float64
	for n := 40; n < 400; n += 7 {
		x, _ := guarded(random, 0, n)
		for i := range x {
			if n%2 == 0 {
				x[i] = math.Round(2 * x[i]) // plateaus
			}
		}
		signals = append(signals, x)
	}
	need.Python(t, scipyMean, signals, &want)
	eachLevel(t, func(t *testing.T) {
		var e Envelopes
		for i, x := range signals {
			x = slices.Clone(x)
			e.Scan(x, 0)
			e.Subtract(x, math.Inf(1))
			for j := range x {
				if !(math.Abs(x[j]-want[i][j]) < 1e-11) {
					t.Fatalf("sample %d of %d is %g, want %g", j, len(x), x[j], want[i][j])
				}
			}
		}
	})
}
