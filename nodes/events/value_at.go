package events

import (
	"errors"

	"github.com/pulsegraph/pulsegraph/engine"
)

func valueAtSpec() *engine.Spec {
	return &engine.Spec{
		Name: "value_at",
		Help: "Adds a signal's value at each event to the event's fields. It is interpolated linearly between two samples, " +
			"and is unknown if either is missing. The event keeps its time and its other fields.",
		Inputs: samplerInputs(),
		Output: engine.TypeEvents,
		Params: []engine.Param{
			{Name: "offset", Type: engine.ParamNumber, Unit: "s", Default: 0, Min: -longestWait, Max: longestWait,
				Help: "how long after the event to read the signal; negative for before it"},
			{Name: "name", Type: engine.ParamText, Default: "value", Help: "of the new field, which replaces any of that name"},
		},
		Check: func(a engine.Args) error {
			if a.Text("name") == "" || a.Text("name") == "time" {
				return errors.New(`a field cannot be called "" or "time"; give another name`)
			}
			return nil
		},
		Node: func(b *engine.Binding) (engine.Node, error) {
			offset := b.Args.Float("offset")
			return &valueAtNode{offset: offset, name: b.Args.Text("name"), sampler: newSampler(b, max(-offset, 0), max(offset, 0))}, nil
		},
	}
}

type valueAtNode struct {
	offset float64
	name   string

	sampler sampler
}

func (n *valueAtNode) State(s *engine.State) {
	s.Field("sampler", &n.sampler)
}

func (n *valueAtNode) Process(in []engine.Frame, out *engine.Frame) error {
	n.sampler.process(in, out, n.report)
	return nil
}

func (n *valueAtNode) report(e *engine.Event, out *engine.Frame) {
	e.Fields = set(e.Fields, engine.Number(n.name, n.sampler.value(e.Time+n.offset)))
	out.Emit(n.sampler.backlog.date(e.Time), e.Fields...)
}
