package iir

import (
	"math"
	"slices"
	"testing"

	"github.com/pulsegraph/pulsegraph/nodes/internal/simd"
)

func resonators(n int) []Section {
	sections := make([]Section, n)
	for i := range sections {
		sections[i] = Section{0.3, 0.2, -0.1, -1.8 * math.Cos(float64(i+1)/3), 0.81}
	}
	return sections
}

// Two calls of every length, so that the second shows the state that the first left.
func TestBitsDependOnNeitherLevelNorChunking(t *testing.T) {
	defer func(level simd.Level) { simd.Use = level }(simd.Use)
	x := make([]float64, 160)
	for i := range x {
		x[i] = math.Sin(float64(i * i))
	}
	for count := 1; count <= 9; count++ {
		want, c := make([]float64, len(x)), New(resonators(count), 0)
		for i := range x {
			c.Filter(want[i:i+1], x[i:i+1])
		}
		for _, simd.Use = range simd.Levels() {
			for n := range len(x) / 2 {
				for at := 1; at <= 8; at++ {
					guarded := slices.Repeat([]float64{math.NaN()}, at+2*n+8)
					got := guarded[at : at+2*n]
					c.Settle(0)
					c.Filter(got[:n], x[:n])
					c.Filter(got[n:], x[n:2*n])
					if !slices.Equal(got, want[:2*n]) || len(slices.DeleteFunc(guarded, math.IsNaN)) != 2*n {
						t.Fatalf("%v, %d sections, %d samples at %d: wrong bits, or a write outside", simd.Use, count, n, at)
					}
				}
			}
		}
	}
}

func TestSilenceEndsInZeroWithNoSubnormalState(t *testing.T) {
	c, x := New(resonators(4), 0), make([]float64, 20000)
	x[0] = 1
	c.Filter(x, x)
	if last := x[len(x)-1]; last != 0 {
		t.Errorf("the output ends at %g, want 0", last)
	}
	for k, y := range c.groups[0].y1 {
		if math.Abs(y) < 0x1p-900 {
			t.Errorf("section %d has decayed to %g", k, y)
		}
	}
}
