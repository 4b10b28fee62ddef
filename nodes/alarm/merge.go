package alarm

import (
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
)

func mergeSpec() *engine.Spec {
	var inputs []engine.Inlet
	for _, name := range "abcdefghijkl" {
		inputs = append(inputs, engine.Inlet{Name: string(name), Type: engine.TypeEvents, Optional: true, Help: "any events"})
	}
	return &engine.Spec{
		Name: "merge",
		Help: "Brings several ports of events into one, in order of time: x:merge{ b = y, c = z }. " +
			"It runs while any of them does. An event that comes late is dated to the present.",
		Inputs: inputs,
		Output: engine.TypeEvents,
		Traits: engine.Traits{ReportsStatus: true},
		Node:   func(*engine.Binding) (engine.Node, error) { return &mergeNode{math.Inf(-1)}, nil },
	}
}

type mergeNode struct{ through float64 }

func (n *mergeNode) State(s *engine.State) {
	s.Field("through", &n.through)
}

func (n *mergeNode) Process(in []engine.Frame, out *engine.Frame) error {
	engine.Merge(in, func(_ int, e *engine.Event) {
		n.through = max(n.through, e.Time)
		out.Emit(n.through, e.Fields...)
	})
	n.through = max(n.through, in[0].Through)
	return nil
}
