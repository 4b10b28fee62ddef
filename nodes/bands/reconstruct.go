package bands

import (
	"fmt"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/internal/buffer"
	"github.com/pulsegraph/pulsegraph/nodes/internal/window"
	"github.com/pulsegraph/pulsegraph/nodes/wavelet"
)

func reconstructSpec() *engine.Spec {
	return &engine.Spec{
		Name: "reconstruct",
		Help: "Turns bands back into a signal. It inverts dwt and swt, and adds up the bands of any other decomposition, " +
			"such as emd. Neighbouring windows are cross-faded.",
		Inputs: inputs(), Output: engine.TypeSignal,
		Node: func(b *engine.Binding) (engine.Node, error) {
			b.Local = true
			return &reconstructor{format: b.In[0]}, nil
		},
	}
}

type reconstructor struct {
	format engine.Format
	joiner window.Joiner

	wavelet      *wavelet.Wavelet // that of the last window
	coefficients wavelet.Coefficients
	samples      []float64
}

func (r *reconstructor) State(s *engine.State) {
	s.Field("joiner", &r.joiner)
}

func (r *reconstructor) Process(in []engine.Frame, out *engine.Frame) error {
	for i := range in[0].Windows {
		w := &in[0].Windows[i]
		if err := r.invert(w); err != nil {
			return fmt.Errorf("the %s window at sample %d: %w", w.Transform, w.Index, err)
		}
		r.joiner.Add(out, w.Span, r.samples)
	}
	r.joiner.Fill(out, r.format.Index(in[0].Through))
	return nil
}

// invert leaves the window's signal in r.samples. It trusts nothing, since a plugin can make bands.
func (r *reconstructor) invert(w *engine.Bands) error {
	if err := checkSpan(w); err != nil {
		return err
	}
	buffer.Resize(&r.samples, w.Length)
	if w.Transform != "dwt" && w.Transform != "swt" {
		return sum(r.samples, w)
	}
	if r.wavelet == nil || r.wavelet.Name() != w.Wavelet {
		var err error
		if r.wavelet, err = wavelet.New(w.Wavelet); err != nil {
			return err
		}
	}
	c := &r.coefficients
	c.Details, c.Approximation = c.Details[:0], w.Approximation.Values
	for j := range w.Details {
		c.Details = append(c.Details, w.Details[j].Values)
	}
	if w.Transform == "swt" {
		return r.wavelet.InverseSWT(r.samples, c)
	}
	mode, err := wavelet.ParseMode(w.Mode)
	if err != nil {
		return err
	}
	return r.wavelet.InverseDWT(r.samples, c, mode)
}

func checkSpan(w *engine.Bands) error {
	if min(w.Length, w.Before, w.After, w.Fade) < 0 || w.Before > w.Length-w.After {
		return fmt.Errorf("%d samples cannot have margins of %d and %d and a fade of %d; keep the window's span",
			w.Length, w.Before, w.After, w.Fade)
	}
	values := len(w.Approximation.Values)
	for j := range w.Details {
		values += len(w.Details[j].Values)
	}
	if values < w.Length {
		return fmt.Errorf("the bands have %d values in all, too few for %d samples; keep each band's length", values, w.Length)
	}
	return nil
}

// sum adds up bands that are each as long as the signal.
func sum(dst []float64, w *engine.Bands) error {
	if n := len(w.Approximation.Values); n != len(dst) {
		return fmt.Errorf("the residue has %d values for %d samples; give one for each sample", n, len(dst))
	}
	copy(dst, w.Approximation.Values)
	for j := range w.Details {
		values := w.Details[j].Values
		if len(values) != len(dst) {
			return fmt.Errorf("band %d has %d values for %d samples; give one for each sample", j+1, len(values), len(dst))
		}
		for i, v := range values {
			dst[i] += v
		}
	}
	return nil
}
