package measure

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/internal/buffer"
)

// spanDocs describes the fields that say where a window lies.
var spanDocs = []engine.FieldDoc{
	{Name: "start", Unit: "s", Help: "the time of the window's first sample"},
	{Name: "end", Unit: "s", Help: "the time of the sample after its last"},
}

// windowed completes the spec of a node that measures windows, by default of so many seconds.
func windowed(seconds float64, s *engine.Spec) *engine.Spec {
	s.Help += " Windows begin at whole multiples of hop on the sample index, and only whole ones are measured; " +
		"a recording that holds none gets a warning. An event is dated at its window's last sample. " +
		`A window with a gap gives unknown values. The window "all" leaves out a gap at either end.`
	s.Inputs = []engine.Inlet{{Name: "signal", Type: engine.TypeSignal, Help: "any signal"}}
	s.Output = engine.TypeEvents
	s.Params = append(s.Params,
		engine.Param{Name: "window", Type: engine.ParamWindow, Unit: "s", Default: seconds, Min: 0.001, Max: longest,
			Help: "the length of a window, rounded to samples"},
		engine.Param{Name: "hop", Type: engine.ParamNumber, Unit: "s", Min: 0.001, Max: longest,
			Help: "from one window's start to the next, rounded to samples; window unless given"})
	s.Fields = append(s.Fields, spanDocs...)
	s.Traits.ReportsStatus = true
	s.Check = func(a engine.Args) error {
		if a.Has("hop") && math.IsInf(a.Float("window"), 1) {
			return errors.New(`window = "all" is one window, so it has no hop; leave hop out, or give window in seconds`)
		}
		if a.Has("high") && a.Float("high") <= a.Float("low") {
			return fmt.Errorf("the band from %g to %g Hz is empty; give a high above low", a.Float("low"), a.Float("high"))
		}
		return nil
	}
	return s
}

// window is the samples to measure, and the time and fields that its events get.
type window struct {
	samples    []float64
	time       float64
	start, end engine.Field
}

// windowsNode cuts a signal into windows, and has each measured.
type windowsNode struct {
	format    engine.Format
	size, hop int64 // samples; 0 for the whole recording
	measure   func(w window, out *engine.Frame)
	warn      func(string)

	held     buffer.Sliding // the latest samples, from the start of the next window
	measured bool           // some window has been, and had no gap
}

func newWindows(b *engine.Binding, measure func(w window, out *engine.Frame)) *windowsNode {
	n := &windowsNode{format: b.In[0], measure: measure, warn: b.Warn}
	seconds := b.Args.Float("window")
	if math.IsInf(seconds, 1) {
		b.Delay = seconds
		return n
	}
	n.size = int64(n.format.Samples(seconds))
	n.hop = n.size
	if b.Args.Has("hop") {
		n.hop = int64(n.format.Samples(b.Args.Float("hop")))
	}
	return n
}

func (n *windowsNode) State(s *engine.State) {
	s.Field("held", &n.held)
	s.Field("measured", &n.measured)
}

func (n *windowsNode) Process(in []engine.Frame, out *engine.Frame) error {
	copy(n.held.Grow(len(in[0].Samples)), in[0].Samples)
	next := in[0].Next()
	first := next - int64(len(n.held.Values))
	if n.size > 0 {
		start := first + (n.hop-first%n.hop)%n.hop
		for ; start+n.size <= next; start += n.hop {
			n.report(start, n.held.Values[start-first:][:n.size], out)
		}
		keepLast(&n.held, max(0, next-start))
	}
	if in[0].Status != engine.Ended || next == n.format.First {
		return nil
	}
	if n.size == 0 {
		n.reportAll(first, out)
		return nil
	}
	seconds := float64(n.size) / n.format.Rate
	switch length := next - n.format.First; {
	case n.measured:
	case length < n.size:
		n.warn(fmt.Sprintf(`the recording of %g s holds no whole window of %g s, so there is no result; give a shorter window, or "all"`,
			float64(length)/n.format.Rate, seconds))
	default:
		n.warn(fmt.Sprintf(`its input has no window of %g s without a gap, so no result is known; give a shorter window, or "all"`, seconds))
	}
	return nil
}

// reportAll measures all that is held, but for a gap at either end, as a signal made of events has.
func (n *windowsNode) reportAll(first int64, out *engine.Frame) {
	x := n.held.Values
	for len(x) > 1 && math.IsNaN(x[0]) {
		x = x[1:]
		first++
	}
	for len(x) > 1 && math.IsNaN(x[len(x)-1]) {
		x = x[:len(x)-1]
	}
	n.report(first, x, out)
	if !n.measured {
		n.warn(`its input has a gap, so the result of window = "all" is unknown; give window in seconds`)
	}
}

func (n *windowsNode) report(start int64, x []float64, out *engine.Frame) {
	end := start + int64(len(x))
	n.measure(window{
		samples: x, time: n.format.Time(end - 1),
		start: engine.Number("start", n.format.Time(start)), end: engine.Number("end", n.format.Time(end)),
	}, out)
	n.measured = n.measured || !slices.ContainsFunc(x, math.IsNaN)
}

// mean sums the differences from the first sample, so that a flat line is its own mean to the bit.
func mean(x []float64) float64 {
	sum := 0.0
	for _, v := range x {
		sum += v - x[0]
	}
	return x[0] + sum/float64(len(x))
}
