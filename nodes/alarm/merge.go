package alarm

import (
	"math"
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
)

// mergeInputs has the name of each input: one letter.
const mergeInputs = "abcdefghijkl"

func mergeSpec() *engine.Spec {
	var inputs []engine.Inlet
	for _, name := range mergeInputs {
		inputs = append(inputs, engine.Inlet{Name: string(name), Type: engine.TypeEvents, Optional: true, Help: "any events"})
	}
	return &engine.Spec{
		Name: "merge",
		Help: "Brings several ports of events into one, in order of time: x:merge{ b = y, c = z }. " +
			"It runs while any of them does. An event that comes late is dated to the present. " +
			`Each event gains a text field that names its input: "a" for x, then "b", "c" and so on. ` +
			"One that has a field of that name already, as from an earlier merge, keeps it.",
		Inputs: inputs,
		Output: engine.TypeEvents,
		Params: []engine.Param{
			{Name: "field", Type: engine.ParamText, Default: "input", Help: `the name of that field, or "" for none`},
		},
		Traits: engine.Traits{ReportsStatus: true},
		Node: func(b *engine.Binding) (engine.Node, error) {
			return &mergeNode{field: b.Args.Text("field"), through: math.Inf(-1)}, nil
		},
	}
}

type mergeNode struct {
	field  string
	fields []engine.Field // scratch

	through float64
}

func (n *mergeNode) State(s *engine.State) {
	s.Field("through", &n.through)
}

func (n *mergeNode) Process(in []engine.Frame, out *engine.Frame) error {
	engine.Merge(in, func(input int, e *engine.Event) {
		n.through = max(n.through, e.Time)
		n.fields = append(n.fields[:0], e.Fields...)
		if n.field != "" && !slices.ContainsFunc(e.Fields, func(f engine.Field) bool { return f.Name == n.field }) {
			n.fields = append(n.fields, engine.Text(n.field, mergeInputs[input:input+1]))
		}
		out.Emit(n.through, n.fields...)
	})
	n.through = max(n.through, in[0].Through)
	return nil
}
