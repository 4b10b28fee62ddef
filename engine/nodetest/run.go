package nodetest

import (
	"fmt"
	"math"
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
)

// Output is all that left a graph under one name.
type Output struct {
	Format  engine.Format
	Samples []float64
	Events  []engine.Event
}

// Run passes whole signals of one rate through g, one for each of its inputs in order, and returns
// its outputs by name. An input that is nil or left out stays unbound.
func Run(g *engine.Graph, rate float64, inputs ...[]float64) (map[string]*Output, error) {
	t := trial{graph: g, format: engine.Format{Rate: rate}, inputs: inputs}
	if err := t.run(); err != nil {
		return nil, err
	}
	outputs := map[string]*Output{}
	for i, out := range g.Outputs() {
		outputs[out.Name] = &t.outputs[i]
	}
	return outputs, nil
}

// trial is one way of passing signals through a graph.
type trial struct {
	graph  *engine.Graph
	format engine.Format
	inputs [][]float64
	piece  func() int   // samples in the next push; nil is a few thousand
	pause  func() error // called after each round of pushes
	forget bool         // keep no output

	engine  *engine.Run
	fed     int // samples that every input has been given
	outputs []Output
	marks   []float64 // each output's progress
	broken  error     // the first event that came after its time was declared complete
}

func (t *trial) options() engine.Options {
	return engine.Options{Output: func(i int, format *engine.Format, f *engine.Frame) error {
		out := &t.outputs[i]
		for _, e := range f.Events {
			if !(e.Time >= t.marks[i]) && t.broken == nil {
				t.broken = fmt.Errorf("an event at %g s came after the output was complete through %g s; "+
					"put events out in order, and within the declared delay", e.Time, t.marks[i])
			}
			t.marks[i] = max(t.marks[i], e.Time)
			if !t.forget {
				out.Events = append(out.Events, engine.Event{Time: e.Time, Fields: slices.Clone(e.Fields)})
			}
		}
		if out.Format = *format; !t.forget {
			out.Samples = append(out.Samples, f.Samples...)
		}
		t.marks[i] = max(t.marks[i], f.Through)
		return nil
	}}
}

func (t *trial) run() error {
	t.outputs = make([]Output, len(t.graph.Outputs()))
	t.marks = slices.Repeat([]float64{math.Inf(-1)}, len(t.outputs))
	t.engine = t.graph.Start(t.options())
	defer func() { t.engine.Close() }()
	var bound []int
	for i, x := range t.inputs {
		if x != nil {
			bound = append(bound, i)
			if err := t.engine.Bind(i, t.format); err != nil {
				return err
			}
		}
	}
	at := make([]int, len(t.inputs))
	for more := true; more; {
		more, t.fed = false, math.MaxInt
		for _, i := range bound {
			n := 1 << 14
			if t.piece != nil {
				n = t.piece()
			}
			piece := t.inputs[i][at[i]:min(at[i]+n, len(t.inputs[i]))]
			if err := t.engine.Push(i, piece); err != nil {
				return err
			}
			at[i] += len(piece)
			more, t.fed = more || at[i] < len(t.inputs[i]), min(t.fed, at[i])
		}
		if t.pause != nil {
			if err := t.pause(); err != nil {
				return err
			}
		}
	}
	for _, i := range bound {
		if err := t.engine.End(i); err != nil {
			return err
		}
	}
	return nil
}

// restore replaces the run by one restored from its checkpoint.
func (t *trial) restore() error {
	saved, err := t.engine.Save(nil)
	if err != nil {
		return err
	}
	restored, err := t.graph.Restore(saved, t.options())
	if err != nil {
		return err
	}
	t.engine.Close()
	t.engine = restored
	return nil
}

// differ describes the first difference between two sets of outputs, or returns nil.
func differ(got, want []Output) error {
	for i := range want {
		g, w := &got[i], &want[i]
		if len(g.Samples) != len(w.Samples) || len(g.Events) != len(w.Events) {
			return fmt.Errorf("%d samples and %d events came out, and %d and %d otherwise",
				len(g.Samples), len(g.Events), len(w.Samples), len(w.Events))
		}
		for j, v := range w.Samples {
			if !same(g.Samples[j], v) {
				return fmt.Errorf("sample %d is %v, and %v otherwise", j, g.Samples[j], v)
			}
		}
		for j, e := range w.Events {
			if g.Events[j].Time != e.Time || !slices.EqualFunc(g.Events[j].Fields, e.Fields, sameField) {
				return fmt.Errorf("event %d is %v, and %v otherwise", j, g.Events[j], e)
			}
		}
	}
	return nil
}

func same(a, b float64) bool {
	return math.Float64bits(a) == math.Float64bits(b) || math.IsNaN(a) && math.IsNaN(b)
}

func sameField(a, b engine.Field) bool {
	return a.Name == b.Name && a.Kind == b.Kind && a.Text == b.Text && same(a.Number, b.Number)
}
