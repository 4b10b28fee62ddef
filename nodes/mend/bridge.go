package mend

import (
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
)

// These are by design.
const (
	// mostCurved is the longest gap, in samples, whose filling may go beyond its two ends, as it must
	// to restore the tip of an R wave. Over a longer one a free cubic magnifies noise.
	mostCurved = 2
	// lopsidedRatio is how many times the other slopes that of one end must be, to be taken for a jump.
	lopsidedRatio = 16
)

// bridge fills short gaps.
type bridge struct {
	queue
	longest int // samples
}

func newBridge(b *engine.Binding) (engine.Node, error) {
	longest := b.In[0].Samples(b.Args.Float("longest"))
	return &bridge{newQueue(b, 2, longest+1, "gap"), longest}, nil
}

func (n *bridge) Process(in []engine.Frame, out *engine.Frame) error {
	n.process(n, &in[0], out)
	return nil
}

func (*bridge) age() {}

func (n *bridge) mend(stop int, out *engine.Frame) bool {
	x := n.x[n.at:stop]
	switch {
	case !math.IsNaN(x[0]):
		n.pass(present(x), out)
	case !finite(n.x[n.at-1]):
		n.pass(missing(x), out)
	default:
		return n.cross(out)
	}
	return true
}

// cross decides on the gap that begins here.
func (n *bridge) cross(out *engine.Frame) bool {
	length := missing(n.x[n.at:min(len(n.x), n.at+n.longest+1)])
	if length > n.longest {
		n.pass(1, out)
		return true
	}
	if !n.has(length + 1) {
		return false
	}
	if !finite(n.x[n.at+length]) {
		n.pass(1, out)
		return true
	}
	interpolate(n.x[n.at-2 : n.at+length+2])
	n.pass(length, out)
	n.note(0, "bridged a short gap", out)
	n.pass(1, out)
	return true
}

// present returns how many samples x has before its first gap.
func present(x []float64) int {
	for i, v := range x {
		if math.IsNaN(v) {
			return i
		}
	}
	return len(x)
}

// missing returns the length of the gap with which x begins.
func missing(x []float64) int {
	for i, v := range x {
		if !math.IsNaN(v) {
			return i
		}
	}
	return len(x)
}

// interpolate fills all of x but the two samples at each end with a cubic. The outer two may be gaps.
func interpolate(x []float64) {
	last := len(x) - 1
	gap := x[2 : last-1]
	span := float64(len(gap) + 1)
	chord := (x[last-1] - x[1]) / span
	// The slopes at the two ends, less the chord's.
	enter, leave := excess(x[1]-x[0], chord), excess(x[last]-x[last-1], chord)
	lopsided := max(math.Abs(enter), math.Abs(leave)) > lopsidedRatio*(min(math.Abs(enter), math.Abs(leave))+math.Abs(chord))
	if len(gap) <= mostCurved && !lopsided { // the cubic through all four samples
		scale := span / ((span + 1) * (span + 2))
		enter, leave = scale*((span+1)*enter-leave), scale*((span+1)*leave-enter)
	} else {
		enter, leave = monotone(enter, chord), monotone(leave, chord)
	}
	for i := range gap {
		t := float64(i + 1)
		u := t / span
		gap[i] = x[1] + t*(chord+(1-u)*((1-u)*enter-u*leave))
	}
}

// excess returns a slope less the chord's, or 0 for a slope that is not known.
func excess(slope, chord float64) float64 {
	if !finite(slope) {
		return 0
	}
	return slope - chord
}

// monotone limits such an excess so that the slope is from 0 to 3 times the chord's, with which a
// cubic cannot overshoot.
func monotone(excess, chord float64) float64 {
	return min(max(excess, min(-chord, 2*chord)), max(-chord, 2*chord))
}

// reopen gives a signal the gaps of another.
type reopen struct{}

func (reopen) State(*engine.State) {}

func (reopen) Process(in []engine.Frame, out *engine.Frame) error {
	y := out.Grow(len(in[0].Samples))
	copy(y, in[0].Samples)
	for i, v := range in[1].Samples {
		if math.IsNaN(v) {
			y[i] = v
		}
	}
	return nil
}
