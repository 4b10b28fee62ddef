package host

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
)

func finite(v float64) bool { return v-v == 0 }

func checkThresholds(thresholds []float64, bands int) error {
	if len(thresholds) != bands {
		return fmt.Errorf("it returned %d thresholds for %d detail bands; return one for each", len(thresholds), bands)
	}
	for i, t := range thresholds {
		if math.IsNaN(t) || t < 0 {
			return fmt.Errorf("it returned the threshold %g for band %d; a threshold cannot be negative or NaN", t, i+1)
		}
	}
	return nil
}

func checkShrunk(values []float64, sent int) error {
	if len(values) != sent {
		return fmt.Errorf("it returned %d values for a band of %d; keep the length", len(values), sent)
	}
	return checkFinite(values)
}

func checkFinite(values []float64) error {
	for _, v := range values {
		if !finite(v) {
			return fmt.Errorf("it returned %g in a band; every value must be finite", v)
		}
	}
	return nil
}

func checkLabels(labels []string, bands int) error {
	if len(labels) != bands {
		return fmt.Errorf("it returned %d labels for %d detail bands; return one for each", len(labels), bands)
	}
	for _, label := range labels {
		if label != engine.LabelNoise && label != engine.LabelSignal {
			return fmt.Errorf("it returned the label %.64q; use %q or %q", label, engine.LabelNoise, engine.LabelSignal)
		}
	}
	return nil
}

// sampled reports whether some output of a node has a rate.
func sampled(spec *engine.Spec) bool {
	isSignal := func(out engine.Outlet) bool { return out.Type == engine.TypeSignal }
	return spec.Output != engine.TypeEvents || slices.ContainsFunc(spec.Further, isSignal)
}

func checkBinding(spec *engine.Spec, b *engine.Binding) error {
	const maxRate = 1e6 // the engine's limit for an input
	in, out := b.In[0], b.Out
	switch {
	case !(b.Delay >= 0 && b.Lookback >= 0):
		return fmt.Errorf("it declared a delay of %g s and a lookback of %g s; neither can be negative or NaN", b.Delay, b.Lookback)
	case !sampled(spec):
		return nil
	case !(out.Rate > 0 && out.Rate <= maxRate && finite(out.Start)):
		return fmt.Errorf("it declared an output at %g Hz from %g s; give a rate up to %.0f Hz and a finite start", out.Rate, out.Start, maxRate)
	case !spec.Traits.ChangesRate && (out.Rate != in.Rate || out.First != in.First || out.Start != in.Start):
		return errors.New("it declared an output with another rate or start than its input; keep them, or declare that it changes the rate")
	}
	return nil
}

// audit checks a node's replies against what it was given, so that a fault is blamed on the plugin
// and not on a node further down.
type audit struct {
	spec    *engine.Spec
	in, out engine.Format
	delay   float64

	reach int64 // the index that follows the last sample of the first input, windows' margins included
	gaps  []gap // in that input, and not yet passed by every signal output
}

// gap is a half-open range of missing samples.
type gap struct{ from, to int64 }

// check takes a frame for each output, in the order of the spec.
func (a *audit) check(in, outs []engine.Frame) error {
	a.noteInput(&in[0])
	passed := int64(math.MaxInt64)
	for i := range outs {
		outlet := engine.Outlet{Type: a.spec.Output}
		if i > 0 {
			outlet = a.spec.Further[i-1]
		}
		if err := a.checkOutput(outlet.Type, &in[0], &outs[i]); err != nil {
			if i > 0 {
				return fmt.Errorf("output %s: %w", outlet.Name, err)
			}
			return err
		}
		if outlet.Type == engine.TypeSignal {
			passed = min(passed, outs[i].Next())
		}
	}
	a.gaps = gapsFrom(a.gaps, passed)
	return nil
}

func (a *audit) noteInput(in *engine.Frame) {
	a.reach = max(a.reach, in.Next())
	for i := range in.Windows {
		a.reach = max(a.reach, in.Windows[i].Index+int64(in.Windows[i].Length))
	}
	if a.keepsGaps() {
		a.noteGaps(in)
	}
}

// keepsGaps reports whether a signal output may have a gap only where the input has one.
func (a *audit) keepsGaps() bool {
	inputs, traits := a.spec.Inputs, a.spec.Traits
	oneToOne := len(inputs) == 1 && inputs[0].Type == engine.TypeSignal && !traits.ChangesRate
	return oneToOne && sampled(a.spec) && !traits.AddsGaps && !traits.MovesGaps
}

func (a *audit) checkOutput(typ engine.Type, in, out *engine.Frame) error {
	if len(out.Samples) > 0 && typ != engine.TypeSignal || len(out.Windows) > 0 && typ != engine.TypeBands ||
		len(out.Events) > 0 && typ != engine.TypeEvents {
		return fmt.Errorf("it returned data other than the %s that it declared", typ)
	}
	if math.IsNaN(out.Through) {
		return errors.New("it returned NaN as its progress mark")
	}
	switch typ {
	case engine.TypeSignal:
		if err := a.checkLength(in, out); err != nil {
			return err
		}
		return a.checkSamples(out)
	case engine.TypeBands:
		return a.checkWindows(out.Windows)
	}
	return checkEvents(out.Events)
}

func (a *audit) checkLength(in, out *engine.Frame) error {
	if a.spec.Inputs[0].Type == engine.TypeEvents {
		return a.checkLag(in, out)
	}
	due := in.Next()
	if a.spec.Inputs[0].Type == engine.TypeBands {
		due = a.in.Index(in.Through)
	}
	most, slack := max(due, a.reach), int64(0)
	if a.spec.Traits.ChangesRate {
		due, most, slack = a.out.Index(a.in.Time(due)), a.out.Index(a.in.Time(most)), 1
	}
	switch behind := due - out.Next(); {
	case out.Next() > most+slack:
		return fmt.Errorf("its output has the wrong length: %d samples more than its input", out.Next()-most)
	case in.Status == engine.Ended && behind > slack:
		return fmt.Errorf("its output has the wrong length: it ends %d samples before its input", behind)
	case float64(behind-slack) > math.Ceil(a.delay*a.out.Rate)+1:
		return fmt.Errorf("its output has the wrong length: %d samples behind its input, with a declared delay of %g s", behind, a.delay)
	}
	return nil
}

// checkLag is for a signal made of events. They give it no length, but it must keep up with their
// mark, if they have one.
func (a *audit) checkLag(in, out *engine.Frame) error {
	if in.Status == engine.Ended || !finite(in.Through) {
		return nil
	}
	const slack = 2 // samples, as for any change of rate
	if behind := a.out.Index(in.Through) - out.Next(); float64(behind) > math.Ceil(a.delay*a.out.Rate)+slack {
		return fmt.Errorf("its output is %d samples behind its events, with a declared delay of %g s; put out NaN where it has no value", behind, a.delay)
	}
	return nil
}

// checkSamples refuses infinities, and new gaps from a node that must keep those of its input.
func (a *audit) checkSamples(out *engine.Frame) error {
	keepsGaps, gaps := a.keepsGaps(), a.gaps
	for i, v := range out.Samples {
		if finite(v) {
			continue
		}
		at := out.Index + int64(i)
		gaps = gapsFrom(gaps, at)
		if !math.IsNaN(v) || keepsGaps && (len(gaps) == 0 || at < gaps[0].from) {
			return fmt.Errorf("it returned %g at %g s; a sample must be finite, or NaN where the input has a gap or the node declares that it adds gaps",
				v, a.out.Time(at))
		}
	}
	return nil
}

func (a *audit) noteGaps(in *engine.Frame) {
	for i, v := range in.Samples {
		if !math.IsNaN(v) {
			continue
		}
		if at, last := in.Index+int64(i), len(a.gaps)-1; last >= 0 && a.gaps[last].to == at {
			a.gaps[last].to++
		} else {
			a.gaps = append(a.gaps, gap{at, at + 1})
		}
	}
}

// gapsFrom returns the gaps that are not over before an index.
func gapsFrom(gaps []gap, index int64) []gap {
	for len(gaps) > 0 && gaps[0].to <= index {
		gaps = gaps[1:]
	}
	return gaps
}

func (a *audit) checkWindows(windows []engine.Bands) error {
	reach := a.reach
	if a.spec.Traits.ChangesRate {
		reach = a.out.Index(a.in.Time(reach)) + 1
	}
	for i := range windows {
		w := &windows[i]
		if min(w.Length, w.Before, w.After, w.Fade) < 0 || w.Before > w.Length-w.After || w.Fade > math.MaxInt32 ||
			w.Index > reach || int64(w.Length) > reach-w.Index {
			return fmt.Errorf("it returned a window that does not fit its input: %+v", w.Span)
		}
		if w.Rate != a.out.Rate {
			return fmt.Errorf("it returned a window at %g Hz in a stream at %g Hz", w.Rate, a.out.Rate)
		}
		for _, band := range append(slices.Clip(w.Details), w.Approximation) {
			if err := checkFinite(band.Values); err != nil {
				return err
			}
		}
	}
	return nil
}

func checkEvents(events []engine.Event) error {
	for i, e := range events {
		if !finite(e.Time) || i > 0 && e.Time < events[i-1].Time {
			return fmt.Errorf("it returned an event at %g s; times must be finite and in order", e.Time)
		}
	}
	return nil
}
