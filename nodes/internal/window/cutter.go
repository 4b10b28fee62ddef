// Package window cuts a stream into overlapping windows and joins results again, in a way that
// keeps the engine's promises: windows sit on the absolute sample index and never span a gap.
package window

import (
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/internal/buffer"
)

// Plan lays windows on a stream. All values are in samples. Cores begin at multiples of Hop.
type Plan struct {
	Hop    int // length of a core; 0 makes each gap-free stretch one window
	Past   int // margin before the core
	Future int // margin after the core
	Fade   int // half-width of the cross-fade; at most Past, Future and Hop/2
	Align  int // Hop and Past are multiples of this, as a decimated transform needs; 0 means 1
}

// Declare states the delay and the look-back of a node that follows the plan and keeps nothing
// from one window to the next. A node that does keep something then clears b.Local.
func (p Plan) Declare(b *engine.Binding) {
	if p.Hop == 0 {
		b.Delay = math.Inf(1)
		return
	}
	rate := b.In[0].Rate
	b.Delay = float64(p.Hop+p.Future+p.Fade) / rate
	b.Local, b.Lookback = true, float64(p.Hop+p.Past+p.Future+p.Fade)/rate
}

// Cutter gathers one or more paired signals into windows. Set Plan, and it is ready.
//
// At the ends of a stretch a window has no margin on that side. It then reaches further the other
// way, so that a short core is still judged on a fair number of samples.
type Cutter struct {
	Plan Plan

	held  []buffer.Sliding // the stretch's latest samples, a slice for each input
	next  int64            // index after the last sample taken
	start int64            // index of the stretch's first sample
	done  int64            // cores have been cut up to here
	view  [][]float64
}

// State lists what the cutter holds.
func (c *Cutter) State(s *engine.State) {
	s.Field("held", &c.held)
	s.Field("next", &c.next)
	s.Field("start", &c.start)
	s.Field("done", &c.done)
}

// Feed takes the next frames and calls each for every window that they complete, with a slice of
// samples for each input. A sample that is missing in any input is a gap. each must not change x.
func (c *Cutter) Feed(in []engine.Frame, each func(span engine.Span, x [][]float64) error) error {
	if len(c.held) == 0 {
		c.held = make([]buffer.Sliding, len(in))
		c.next, c.start, c.done = in[0].Index, in[0].Index, in[0].Index
	}
	for at, n := 0, len(in[0].Samples); at < n; {
		end := n
		for i := range in {
			end = at + Present(in[i].Samples[at:end])
		}
		for i := range in {
			copy(c.held[i].Grow(end-at), in[i].Samples[at:end])
		}
		c.next += int64(end - at)
		if err := c.cut(end < n, each); err != nil {
			return err
		}
		if end < n {
			missing := 1
			for _, v := range in[0].Samples[end+1:] {
				if !math.IsNaN(v) {
					break
				}
				missing++
			}
			end, c.next = end+missing, c.next+int64(missing)
			c.start, c.done = c.next, c.next
		}
		at = end
	}
	if in[0].Status == engine.Ended {
		return c.cut(true, each)
	}
	return nil
}

// Present returns how many samples x has before its first missing one.
func Present(x []float64) int {
	i := 0
	for ; i+8 <= len(x); i += 8 {
		v := x[i : i+8 : i+8]
		if math.IsNaN(((v[0] + v[1]) + (v[2] + v[3])) + ((v[4] + v[5]) + (v[6] + v[7]))) {
			break
		}
	}
	for i < len(x) && !math.IsNaN(x[i]) {
		i++
	}
	return i
}

// cut hands out the windows that are complete, which is all that remain when the stretch is over.
func (c *Cutter) cut(over bool, each func(engine.Span, [][]float64) error) error {
	p := c.Plan
	hop, past, future := int64(p.Hop), int64(p.Past), int64(p.Future)
	base := c.next - int64(len(c.held[0].Values))
	for c.done < c.next && (over || hop > 0) {
		from, to, coreEnd := c.start, c.next, c.next
		if hop > 0 {
			cell := c.done - (c.done%hop+hop)%hop
			from, coreEnd, to = cell-past, cell+hop, c.done+hop+future
			if short := cell + hop + future - c.next; short > 0 {
				from -= short - short%int64(max(p.Align, 1))
			}
			if to > c.next && !over {
				break
			}
			from, coreEnd, to = max(from, c.start), min(coreEnd, c.next), min(to, c.next)
		}
		c.view = c.view[:0]
		for _, x := range c.held {
			c.view = append(c.view, x.Values[from-base:to-base])
		}
		span := engine.Span{Index: from, Length: int(to - from), Before: int(c.done - from), After: int(to - coreEnd), Fade: p.Fade}
		if err := each(span, c.view); err != nil {
			return err
		}
		c.done = coreEnd
	}
	keep := c.done - past - hop - future
	if over {
		keep, c.start = c.next, c.next
	}
	if keep > base {
		for i, x := range c.held {
			c.held[i].Values = x.Values[keep-base:]
		}
	}
	return nil
}

// Complete returns the index before which no later window will contribute.
func (c *Cutter) Complete() int64 {
	return max(c.start, c.done-int64(c.Plan.Fade))
}
