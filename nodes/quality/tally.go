package quality

import "math"

// tally counts the samples of one second that are missing, or that sit at its extremes.
type tally struct {
	present, missing int
	low, high        float64
	atLow, atHigh    int
}

func (t *tally) add(x []float64) {
	for _, v := range x {
		if math.IsNaN(v) {
			t.missing++
			continue
		}
		if t.present++; t.present == 1 {
			t.low, t.high = v, v
		}
		if v <= t.low {
			if v < t.low {
				t.low, t.atLow = v, 0
			}
			t.atLow++
		}
		if v >= t.high {
			if v > t.high {
				t.high, t.atHigh = v, 0
			}
			t.atHigh++
		}
	}
}

func (t *tally) clipped() bool {
	return t.low < t.high && 4*(t.atLow+t.atHigh) > t.present
}
