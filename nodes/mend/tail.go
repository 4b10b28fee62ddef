package mend

import (
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
)

// These are by design.
const (
	// tailRatio is the least height of a tail, in the largest steps before its spike.
	tailRatio = 3
	// The part of its height that a tail may have left at the end of the flank. With more, it cannot be
	// told from the start of a QRS complex.
	leastLeft, mostLeft = 0.01, 0.85
	// tailEnd is the part of its height at which it is over.
	tailEnd = 0.01
)

// tail is the exponential decay that follows a pacing spike as the electrode discharges.
type tail struct {
	height float64 // at the next sample; 0 for no tail
	decay  float64 // the part that each sample keeps
	end    float64 // the height at which it is over
}

func (t *tail) State(s *engine.State) {
	s.Field("height", &t.height)
	s.Field("decay", &t.decay)
	s.Field("end", &t.end)
}

// findTail returns the tail in the samples after a spike, if they fall back toward those before it.
func findTail(before, after []float64) tail {
	level := before[len(before)-1]
	height := after[0] - level
	left := (after[len(after)-1] - level) / height
	if !(math.Abs(height) > tailRatio*largestStep(before) && math.Abs(left) < mostLeft) {
		return tail{}
	}
	return tail{height, math.Pow(max(left, leastLeft), 1/float64(len(after)-1)), tailEnd * math.Abs(height)}
}

// subtract takes the tail from the next samples.
func (t *tail) subtract(x []float64) {
	for i := 0; i < len(x) && math.Abs(t.height) > t.end; i++ {
		x[i] -= t.height
		t.height *= t.decay
	}
}
