package window

import (
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/internal/buffer"
)

// Decompose returns a node from a signal to bands, and declares its timing. For each window it
// calls split with dst's Span and Rate set; split sets every other field, through Bands.Resize.
func Decompose(b *engine.Binding, plan Plan, split func(dst *engine.Bands, x []float64) error) engine.Node {
	plan.Declare(b)
	return &decomposer{Cutter: Cutter{Plan: plan}, format: b.In[0], split: split}
}

type decomposer struct {
	Cutter
	format engine.Format
	split  func(*engine.Bands, []float64) error
}

func (d *decomposer) State(s *engine.State) {
	s.Field("cutter", &d.Cutter)
}

func (d *decomposer) Process(in []engine.Frame, out *engine.Frame) error {
	err := d.Feed(in, func(span engine.Span, x [][]float64) error {
		w := out.AddWindow()
		w.Span, w.Rate = span, d.format.Rate
		return d.split(w, x[0])
	})
	out.Through = d.format.Time(d.Complete())
	return err
}

// Map returns a node from one or more paired signals to a signal, and declares its timing. For
// each window, apply fills dst, which is as long as the span. Only the core and Fade samples on
// each side of it are used. apply must keep nothing from one window to the next but scratch space.
func Map(b *engine.Binding, plan Plan, apply func(dst []float64, span engine.Span, x [][]float64) error) engine.Node {
	plan.Declare(b)
	return &mapper{cutter: Cutter{Plan: plan}, apply: apply}
}

type mapper struct {
	cutter Cutter
	joiner Joiner
	apply  func([]float64, engine.Span, [][]float64) error
	result []float64
}

func (m *mapper) Process(in []engine.Frame, out *engine.Frame) error {
	err := m.cutter.Feed(in, func(span engine.Span, x [][]float64) error {
		buffer.Resize(&m.result, span.Length)
		if err := m.apply(m.result, span, x); err != nil {
			return err
		}
		m.joiner.Add(out, span, m.result)
		return nil
	})
	m.joiner.Fill(out, m.cutter.Complete())
	return err
}

func (m *mapper) State(s *engine.State) {
	s.Field("cutter", &m.cutter)
	s.Field("joiner", &m.joiner)
}
