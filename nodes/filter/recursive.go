package filter

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/internal/iir"
	"github.com/pulsegraph/pulsegraph/nodes/internal/window"
)

const (
	// tolerance is how far the response has decayed where a zero-phase filter truncates it.
	tolerance = 1e-4
	// longestWait is the most samples that a zero-phase filter holds back.
	longestWait = 1 << 22
)

// recursiveSpec completes the Spec of a node that runs the filter which design returns.
func recursiveSpec(name, help string, design func(a engine.Args, rate float64) (*Filter, error), params ...engine.Param) *engine.Spec {
	return &engine.Spec{
		Name:   name,
		Help:   help + " It starts afresh after a gap, with no transient from the signal's offset.",
		Inputs: []engine.Inlet{{Name: "signal", Type: engine.TypeSignal, Help: "the signal to filter"}},
		Output: engine.TypeSignal,
		Params: append(params,
			engine.Param{Name: "phase", Type: engine.ParamText, Default: "zero", Choices: []string{"zero", "causal"},
				Help: "zero filters forward and backward: no wave moves, and every attenuation in dB doubles; causal has no delay"},
			engine.Param{Name: "delay", Type: engine.ParamWindow, Unit: "s", Min: 0.001, Max: 3600,
				Help: `the most that zero phase may wait; unset, it waits until the response has decayed to 1e-4; "all" is exact`}),
		Check: func(a engine.Args) error {
			if a.Has("delay") && a.Text("phase") == "causal" {
				return errors.New(`a causal filter has no delay; leave out delay, or give phase = "zero"`)
			}
			if a.Has("low") {
				return checkBand(a.Float("low"), a.Float("high"), 0)
			}
			return nil
		},
		Node: func(b *engine.Binding) (engine.Node, error) {
			f, err := design(b.Args, b.In[0].Rate)
			if err != nil {
				return nil, err
			}
			if b.Args.Text("phase") == "causal" {
				return &causal{cascade: f.cascade()}, nil
			}
			return newZeroPhase(b, f)
		},
	}
}

type causal struct {
	cascade *iir.Cascade
	running bool // the last sample was not missing
}

func (c *causal) Process(in []engine.Frame, out *engine.Frame) error {
	for x := in[0].Samples; len(x) > 0; {
		n := window.Present(x)
		if n == 0 {
			out.Gap(1)
			x, c.running = x[1:], false
			continue
		}
		if !c.running {
			c.cascade.Settle(x[0])
		}
		c.cascade.Filter(out.Grow(n), x[:n])
		x, c.running = x[n:], true
	}
	return nil
}

func (c *causal) State(s *engine.State) {
	s.Field("cascade", c.cascade)
	s.Field("running", &c.running)
}

// zeroPhase runs a filter forward over the stream, and backward over windows of the result.
type zeroPhase struct {
	forward  causal
	between  [1]engine.Frame
	backward engine.Node
}

func newZeroPhase(b *engine.Binding, f *Filter) (engine.Node, error) {
	plan, err := backwardPlan(f, b.Args.Float("delay"), b.In[0].Rate)
	if err != nil {
		return nil, err
	}
	cascade := f.cascade()
	backward := window.Map(b, plan, func(dst []float64, span engine.Span, x [][]float64) error {
		// A window may reach back further than the part of it that is used.
		from := max(span.Before-span.Fade, 0)
		y := dst[from:]
		copy(y, x[0][from:])
		slices.Reverse(y)
		if plan.Hop > 0 && span.After >= plan.Future {
			cascade.Settle(f.dc * y[0]) // what is yet to come has no mean if the filter blocks 0 Hz
		} else {
			cascade.Settle(y[0])
		}
		cascade.Filter(y, y)
		slices.Reverse(y)
		return nil
	})
	b.Local = false // the forward pass never quite forgets
	return &zeroPhase{forward: causal{cascade: f.cascade()}, backward: backward}, nil
}

// backwardPlan divides the wait: a fifth is the block, a tenth its cross-fades, and the rest lets
// the backward pass settle. A sample so goes through that pass five times, whatever the filter.
// delay is 0 when the user set no limit.
func backwardPlan(f *Filter, delay, rate float64) (window.Plan, error) {
	if math.IsInf(delay, 1) {
		return window.Plan{}, nil
	}
	wait := math.Ceil(f.memory(tolerance) / 0.7)
	if delay > 0 {
		wait = min(wait, math.Floor(delay*rate))
	}
	switch {
	case wait < 2:
		return window.Plan{}, fmt.Errorf(`delay = %g s is under two samples at %g Hz; give more, or phase = "causal"`, delay, rate)
	case wait > longestWait:
		return window.Plan{}, fmt.Errorf(`zero phase would wait for %.0f s; give a delay of at most %.3g s, or phase = "causal"`, wait/rate, longestWait/rate)
	}
	hop, fade := max(int(wait)/5, 1), int(wait)/20
	return window.Plan{Hop: hop, Past: fade, Future: int(wait) - hop - fade, Fade: fade}, nil
}

func (z *zeroPhase) Process(in []engine.Frame, out *engine.Frame) error {
	between := &z.between[0]
	between.Index, between.Status, between.Samples = in[0].Index, in[0].Status, between.Samples[:0]
	if err := z.forward.Process(in, between); err != nil {
		return err
	}
	return z.backward.Process(z.between[:], out)
}

func (z *zeroPhase) State(s *engine.State) {
	s.Field("forward", &z.forward)
	s.Field("backward", z.backward)
}
