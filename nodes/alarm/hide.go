package alarm

import (
	"math"
	"slices"
	"strings"

	"github.com/pulsegraph/pulsegraph/engine"
)

func hideSpec() *engine.Spec {
	return &engine.Spec{
		Name: "hide_alarms",
		Help: "Passes alarms on, and holds back those that a graver one explains. " +
			"One that is active when the graver begins is cleared, and one that outlasts it is raised again.",
		Params: []engine.Param{
			{Name: "names", Type: engine.ParamText, Help: "the alarms to hide, with spaces between, if not all"},
			{Name: "during", Type: engine.ParamText, Help: "the alarms of by that hide them, if not all"},
			secondsParam("linger", 10, "how long they stay hidden after the graver one, so that they can clear by themselves"),
		},
		Inputs: []engine.Inlet{
			{Name: "alarms", Type: engine.TypeEvents, Needs: []string{"name", "active"}, Help: "the alarms to pass on"},
			{Name: "by", Type: engine.TypeEvents, Needs: []string{"name", "active"}, Optional: true, Help: "the graver alarms, which are not passed on"},
		},
		Output:  engine.TypeEvents,
		Traits:  engine.Traits{ReportsStatus: true},
		Yields:  true,
		Screens: true,
		Node: func(b *engine.Binding) (engine.Node, error) {
			return &hideNode{
				names: strings.Fields(b.Args.Text("names")), during: strings.Fields(b.Args.Text("during")),
				linger: b.Args.Float("linger"), until: math.Inf(1), through: math.Inf(-1),
			}, nil
		},
	}
}

type hideNode struct {
	names, during []string
	linger        float64

	graver  []string       // the active alarms of by that count
	raised  []engine.Event // that raised each of the named alarms that is active, hidden or not
	hiding  bool
	until   float64 // when the hiding ends; +Inf while a graver alarm is active, or nothing is hidden
	through float64 // no event may be put out before this time
}

func (n *hideNode) State(s *engine.State) {
	s.Field("graver", &n.graver)
	s.Field("raised", &n.raised)
	s.Field("hiding", &n.hiding)
	s.Field("until", &n.until)
	s.Field("through", &n.through)
}

func (n *hideNode) Process(in []engine.Frame, out *engine.Frame) error {
	engine.Merge(in, func(input int, e *engine.Event) {
		n.expire(e.Time, out)
		n.through = max(n.through, e.Time)
		if input == 0 {
			n.takeAlarm(e, out)
		} else {
			n.takeGraver(e, out)
		}
	})
	if through := max(in[0].Through, in[1].Through); !math.IsInf(through, 1) {
		n.expire(through, out)
		n.through = max(n.through, through)
	}
	return nil
}

func (n *hideNode) takeAlarm(e *engine.Event, out *engine.Frame) {
	name := e.Text("name")
	named := len(n.names) == 0 || slices.Contains(n.names, name)
	if named {
		n.raised = slices.DeleteFunc(n.raised, func(r engine.Event) bool { return r.Text("name") == name })
	}
	if named && e.Flag("active") {
		n.raised = append(n.raised, e.Clone())
	}
	if !named || !n.hiding {
		out.Emit(n.through, e.Fields...)
	}
}

func (n *hideNode) takeGraver(e *engine.Event, out *engine.Frame) {
	name := e.Text("name")
	if len(n.during) > 0 && !slices.Contains(n.during, name) {
		return
	}
	n.graver = slices.DeleteFunc(n.graver, func(other string) bool { return other == name })
	if e.Flag("active") {
		n.graver = append(n.graver, name)
	}
	n.until = math.Inf(1)
	if len(n.graver) == 0 && n.hiding {
		n.until = n.through + n.linger
	} else if len(n.graver) > 0 && !n.hiding {
		n.setHiding(true, out)
	}
}

// expire ends the hiding if that fell due before a time.
func (n *hideNode) expire(before float64, out *engine.Frame) {
	if n.until < before {
		n.through = max(n.through, n.until)
		n.until = math.Inf(1)
		n.setHiding(false, out)
	}
}

func (n *hideNode) setHiding(hiding bool, out *engine.Frame) {
	n.hiding = hiding
	for _, e := range n.raised {
		if i := slices.IndexFunc(e.Fields, func(f engine.Field) bool { return f.Name == "active" }); i >= 0 {
			e.Fields[i] = engine.Flag("active", !hiding)
			out.Emit(n.through, e.Fields...)
		}
	}
}
