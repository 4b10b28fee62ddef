package mend

import (
	"math"
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
)

// largestStep returns the largest difference between neighbours in x, gaps left out.
func largestStep(x []float64) float64 {
	largest := 0.0
	for i := 1; i < len(x); i++ {
		if step := math.Abs(x[i] - x[i-1]); step > largest {
			largest = step
		}
	}
	return largest
}

// steepest remembers a signal's largest step in each of its last few seconds. A second with no step
// does not count, so it remembers the signal through a gap or a flat line.
type steepest struct {
	current float64    // in the second that is under way
	seconds [3]float64 // the latest first, and 0 where none has passed yet; they hold a beat at 20 bpm
}

func (s *steepest) State(state *engine.State) {
	state.Field("current", &s.current)
	state.Array("seconds", &s.seconds, 3)
}

// add takes note of a step. It ignores NaN.
func (s *steepest) add(step float64) {
	if step > s.current {
		s.current = step
	}
}

// age begins a new second.
func (s *steepest) age() {
	if s.current == 0 {
		return
	}
	s.seconds = [3]float64{s.current, s.seconds[0], s.seconds[1]}
	s.current = 0
}

// largest returns the largest step that is remembered.
func (s *steepest) largest() float64 { return max(s.current, s.seconds[0], s.seconds[1], s.seconds[2]) }

// ranked returns the steps of the whole seconds, the least first.
func (s *steepest) ranked() [3]float64 {
	ranked := s.seconds
	slices.Sort(ranked[:])
	return ranked
}

// bounds are the least and the greatest of some samples.
type bounds struct{ low, high float64 }

var noBounds = bounds{math.Inf(1), math.Inf(-1)}

func (b *bounds) State(s *engine.State) {
	s.Field("low", &b.low)
	s.Field("high", &b.high)
}

// with returns the bounds that also hold v. It ignores NaN.
func (b bounds) with(v float64) bounds {
	if v < b.low {
		b.low = v
	}
	if v > b.high {
		b.high = v
	}
	return b
}

// boundsOf leaves out gaps.
func boundsOf(x []float64) bounds {
	b := noBounds
	for _, v := range x {
		b = b.with(v)
	}
	return b
}

func (b bounds) join(c bounds) bounds { return bounds{min(b.low, c.low), max(b.high, c.high)} }

func (b bounds) width() float64 { return b.high - b.low }
