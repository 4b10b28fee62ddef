package plot

import (
	"math"
	"testing"
)

func TestAFewWildSamplesDoNotSquashATrace(t *testing.T) {
	for wild, cut := range map[float64]bool{-100: true, -3: false} {
		x := make([]float64, 6000)
		for i := range x {
			x[i] = math.Sin(float64(i) / 13)
		}
		x[0], x[1] = wild, wild
		trace := newTrace()
		trace.add(x, 0, 0.01, interval{0, 60})
		if got, gotCut := trace.usualValues(); gotCut != cut || (got.low == wild) == cut || got.high < 0.99 {
			t.Errorf("with samples of %g the range is %v, and cut is %v", wild, got, gotCut)
		}
	}
}
