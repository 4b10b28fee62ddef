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

func checkBinding(spec *engine.Spec, b *engine.Binding) error {
	const maxRate = 1e6 // the engine's limit for an input
	in, out := b.In[0], b.Out
	switch {
	case !(b.Delay >= 0 && b.Lookback >= 0):
		return fmt.Errorf("it declared a delay of %g s and a lookback of %g s; neither can be negative or NaN", b.Delay, b.Lookback)
	case spec.Output == engine.TypeEvents:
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
	gaps  []gap // in that input, and not yet passed by the output
}

// gap is a half-open range of missing samples.
type gap struct{ from, to int64 }

func (a *audit) check(in []engine.Frame, out *engine.Frame) error {
	typ := a.spec.Output
	if len(out.Samples) > 0 && typ != engine.TypeSignal || len(out.Windows) > 0 && typ != engine.TypeBands ||
		len(out.Events) > 0 && typ != engine.TypeEvents {
		return fmt.Errorf("it returned data other than the %s that it declared", typ)
	}
	if math.IsNaN(out.Through) {
		return errors.New("it returned NaN as its progress mark")
	}
	a.reach = max(a.reach, in[0].Next())
	for i := range in[0].Windows {
		a.reach = max(a.reach, in[0].Windows[i].Index+int64(in[0].Windows[i].Length))
	}
	switch typ {
	case engine.TypeSignal:
		if err := a.checkLength(&in[0], out); err != nil {
			return err
		}
		return a.checkSamples(in, out)
	case engine.TypeBands:
		return a.checkWindows(out.Windows)
	}
	return checkEvents(out.Events)
}

func (a *audit) checkLength(in, out *engine.Frame) error {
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

// checkSamples refuses infinities and, where samples in and out correspond one to one, new gaps.
func (a *audit) checkSamples(in []engine.Frame, out *engine.Frame) error {
	aligned := len(in) == 1 && a.spec.Inputs[0].Type == engine.TypeSignal && !a.spec.Traits.ChangesRate
	if aligned {
		a.noteGaps(&in[0])
	}
	for i, v := range out.Samples {
		if finite(v) {
			continue
		}
		at := out.Index + int64(i)
		a.forgetGaps(at)
		if !math.IsNaN(v) || aligned && (len(a.gaps) == 0 || at < a.gaps[0].from) {
			return fmt.Errorf("it returned %g at %g s; a sample must be finite, or NaN where the input has a gap", v, a.out.Time(at))
		}
	}
	a.forgetGaps(out.Next())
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

func (a *audit) forgetGaps(before int64) {
	for len(a.gaps) > 0 && a.gaps[0].to <= before {
		a.gaps = a.gaps[1:]
	}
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
