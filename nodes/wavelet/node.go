package wavelet

import (
	"fmt"
	"math"
	"math/bits"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/internal/buffer"
	"github.com/pulsegraph/pulsegraph/nodes/internal/window"
)

const (
	maxLevels   = 24
	maxWindow   = 1 << 24 // samples, margins included
	longestFade = 0.1     // seconds on each side of a core's edge
)

// splitter decomposes the windows of a dwt or swt node.
type splitter struct {
	wavelet   *Wavelet
	transform string
	mode      Mode
	levels    int
	warn      func(string) // nil once it has spoken
	bands     Coefficients // borrows the buffers of the window at hand
}

func newNode(b *engine.Binding, transform string) (engine.Node, error) {
	w, err := New(b.Args.Text("wavelet"))
	if err != nil {
		return nil, err
	}
	s := &splitter{wavelet: w, transform: transform, levels: b.Args.Int("levels"), warn: b.Warn}
	if b.Args.Has("mode") {
		if s.mode, err = ParseMode(b.Args.Text("mode")); err != nil {
			return nil, err
		}
	}
	if b.Args.Has("lowest") {
		s.levels = 1
		for s.levels < maxLevels && lowEdge(b.In[0].Rate, s.levels) > b.Args.Float("lowest") {
			s.levels++
		}
	}
	plan, err := s.plan(&b.In[0], b.Args.Float("window"))
	if err != nil {
		return nil, err
	}
	return window.Decompose(b, plan, s.split), nil
}

// lowEdge returns the frequency that parts a level's detail from its approximation.
func lowEdge(rate float64, level int) float64 { return math.Ldexp(rate, -level-1) }

// plan lays windows whose margins keep the extension of their ends away from all that is used.
func (s *splitter) plan(format *engine.Format, seconds float64) (window.Plan, error) {
	if math.IsInf(seconds, 1) {
		return window.Plan{}, nil
	}
	hop := format.Samples(seconds)
	// A core holds at least one period of the slowest detail.
	if fit := max(1, bits.Len(uint(hop))-2); fit < s.levels {
		s.clamp("a window", hop, fit, "lengthen the window")
		s.levels = fit
	}
	align := 1
	if s.transform == "dwt" {
		align = 1 << s.levels
	}
	roundUp := func(n int) int { return (n + align - 1) / align * align }
	fade := min(hop/8, format.Samples(longestFade))
	// Even the first window of a stretch, which has one margin, must be long enough for every level.
	margin := s.wavelet.Reach(s.levels) + max(fade, s.wavelet.taps()-1-hop)
	p := window.Plan{Hop: roundUp(hop), Past: roundUp(margin), Future: margin, Fade: fade, Align: align}
	if size := p.Past + p.Hop + p.Future; size > maxWindow {
		return p, fmt.Errorf("a window of %g s at %g Hz takes %d samples with the margins of %d levels, and the limit is %d; "+
			`give a shorter window, fewer levels or window = "all"`, seconds, format.Rate, size, s.levels, maxWindow)
	}
	return p, nil
}

func (s *splitter) clamp(what string, samples, fit int, cure string) {
	if s.warn != nil {
		s.warn(fmt.Sprintf("%s of %d samples is too short for %d levels of %s, so it gets %d; ask for fewer or %s",
			what, samples, s.levels, s.wavelet.name, fit, cure))
		s.warn = nil
	}
}

// split transforms a window, and narrows its span to the part that the extension has not touched.
// Later nodes then neither work on the margins nor take statistics from them.
func (s *splitter) split(dst *engine.Bands, x []float64) error {
	levels := min(s.levels, max(1, s.wavelet.MaxLevels(len(x))))
	if levels < s.levels {
		s.clamp("a gap-free stretch", len(x), levels, "take a shorter wavelet")
	}
	dst.Resize(levels)
	c := &s.bands
	for j := range buffer.Resize(&c.Details, levels) {
		c.Details[j] = dst.Details[j].Values
	}
	c.Approximation = dst.Approximation.Values

	spare := func(margin int) int { return min(max(margin-dst.Fade, 0), s.wavelet.Reach(levels)) }
	before, after := spare(dst.Before), spare(dst.After)
	switch {
	case s.transform == "swt":
		s.wavelet.swtWithin(c, x, before, len(x)-after, levels)
	case s.mode == Periodization: // its bands can be inverted only whole
		before, after = 0, 0
		s.wavelet.DWT(c, x, levels, s.mode)
	default:
		before = before >> levels << levels
		s.wavelet.dwtWithin(c, x, before, len(x)-after, levels, s.mode)
	}
	dst.Index, dst.Length = dst.Index+int64(before), len(x)-before-after
	dst.Before, dst.After = dst.Before-before, dst.After-after

	dst.Transform, dst.Wavelet, dst.Mode = s.transform, s.wavelet.name, s.mode.String()
	for j, values := range c.Details {
		dst.Details[j] = engine.Band{Values: values, Low: lowEdge(dst.Rate, j+1), High: lowEdge(dst.Rate, j)}
	}
	dst.Approximation = engine.Band{Values: c.Approximation, High: lowEdge(dst.Rate, levels)}
	return nil
}
