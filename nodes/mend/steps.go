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
	current float64   // in the second that is under way
	seconds []float64 // the latest first; 0 where none has passed yet
	earlier float64   // the largest of those
}

func (s *steepest) State(state *engine.State) {
	state.Field("current", &s.current)
	state.Array("seconds", &s.seconds, len(s.seconds))
	s.earlier = slices.Max(s.seconds)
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
	copy(s.seconds[1:], s.seconds)
	s.seconds[0] = s.current
	s.current = 0
	s.earlier = slices.Max(s.seconds)
}

// step returns the largest step that is remembered.
func (s *steepest) step() float64 { return max(s.current, s.earlier) }
