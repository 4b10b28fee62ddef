package sliding

import (
	"fmt"
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/internal/buffer"
	"github.com/pulsegraph/pulsegraph/nodes/internal/window"
)

// mostHeld is the longest window or delay in samples, as for a zero-phase filter: over an hour at 1 kHz.
const mostHeld = 1 << 22

// checkLength refuses a duration that comes to more than limit samples.
func checkLength(samples, limit int, rate float64) error {
	if samples > limit {
		return fmt.Errorf("%.4g s is %d samples at %g Hz, and the limit is %d; give fewer seconds, or :resample{} to a lower rate first",
			float64(samples)/rate, samples, rate, limit)
	}
	return nil
}

// reach is how many samples a window has before and after the one that it belongs to.
type reach struct{ past, future int }

func (r reach) width() int { return r.past + 1 + r.future }

// place lays a window of some samples as the parameter phase asks, or centred if there is none.
func place(width int, a engine.Args) reach {
	if a.Text("phase") == "causal" {
		return reach{past: width - 1}
	}
	return reach{past: width / 2, future: (width - 1) / 2}
}

// A kernel fills dst with the results for x[at], x[at+1] and so on. x has no gap, and falls short of
// a window only where the stretch does. first is the absolute index of x[0]. A kernel may keep work
// from one call to the next, but a new one must give the same bits, since none is saved.
type kernel func(dst, x []float64, at int, first int64)

// slider runs a kernel over each stretch between gaps, and gives each result as soon as it can.
type slider struct {
	reach
	kernel  kernel
	held    buffer.Sliding // the stretch's latest samples
	pending int            // how many at the end of held have no result yet
}

// newSlider also declares the node's timing.
func newSlider(b *engine.Binding, r reach, k kernel) engine.Node {
	b.Delay = float64(r.future) / b.In[0].Rate
	b.Local = true
	b.Lookback = float64(r.width()) / b.In[0].Rate
	return &slider{reach: r, kernel: k}
}

func (s *slider) Process(in []engine.Frame, out *engine.Frame) error {
	for x := in[0].Samples; len(x) > 0; {
		n := window.Present(x)
		if n == 0 {
			s.endStretch(out)
			out.Gap(1)
			x = x[1:]
			continue
		}
		copy(s.held.Grow(n), x)
		s.pending += n
		s.emit(out, s.pending-s.future)
		x = x[n:]
	}
	if in[0].Status == engine.Ended {
		s.endStretch(out)
	}
	return nil
}

func (s *slider) endStretch(out *engine.Frame) {
	s.emit(out, s.pending)
	s.held.Values = s.held.Values[:0]
}

// emit puts out the next n results, and drops the samples that no later one needs.
func (s *slider) emit(out *engine.Frame, n int) {
	if n <= 0 {
		return
	}
	at := len(s.held.Values) - s.pending
	first := out.Next() - int64(at)
	dst := out.Grow(n)
	s.kernel(dst, s.held.Values, at, first)
	for i, y := range dst {
		if math.IsInf(y, 0) {
			dst[i] = math.NaN()
		}
	}
	s.pending -= n
	s.held.Values = s.held.Values[max(at+n-s.past, 0):]
}

func (s *slider) State(state *engine.State) {
	state.Field("held", &s.held)
	state.Field("pending", &s.pending)
}
