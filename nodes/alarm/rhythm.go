package alarm

import (
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
)

func rhythmSpec() *engine.Spec {
	return &engine.Spec{
		Name: "rhythm_alarm",
		Help: "Raises irregular_rhythm when atrial fibrillation lasts, and clears it when another known rhythm does. " +
			"While the rhythm is unknown or absent, the alarm and its count stand still.",
		Params: []engine.Param{
			secondsParam("after", 30, "how long the fibrillation must last"),
			secondsParam("recovery", 30, "how long other rhythms must last to clear the alarm"),
			priorityParam(low),
		},
		Inputs: []engine.Inlet{{Name: "rhythm", Type: engine.TypeEvents, Needs: []string{"rhythm"}, Help: "the output of rhythm"}},
		Output: engine.TypeEvents,
		Fields: fields,
		Traits: engine.Traits{ReportsStatus: true},
		Yields: true,
		Node: func(b *engine.Binding) (engine.Node, error) {
			return &rhythmNode{
				after: b.Args.Float("after"), recovery: b.Args.Float("recovery"), last: math.Inf(1),
				alarm: newAlarm("irregular_rhythm", physiological, b.Args.Text("priority"), "Irregular rhythm"),
			}, nil
		},
	}
}

type rhythmNode struct {
	after, recovery float64

	alarm  alarm
	last   float64 // time of the latest event; +Inf before the first
	lasted float64 // seconds for which the known rhythm has been at odds with the alarm
}

func (n *rhythmNode) State(s *engine.State) {
	s.Field("alarm", &n.alarm)
	s.Field("last", &n.last)
	s.Field("lasted", &n.lasted)
}

func (n *rhythmNode) Process(in []engine.Frame, out *engine.Frame) error {
	for i := range in[0].Events {
		n.take(&in[0].Events[i], out)
	}
	if in[0].Status != engine.Absent { // a sensor that restarts is no sign of recovery
		n.alarm.finish(&in[0], out)
	}
	return nil
}

func (n *rhythmNode) take(e *engine.Event, out *engine.Frame) {
	const longestStep = 5 // seconds for which one event can speak, by design: over two of rhythm's periods
	step := min(max(e.Time-n.last, 0), longestStep)
	n.last = e.Time
	rhythm := e.Text("rhythm")
	if rhythm == "unknown" || rhythm == "" {
		return
	}
	fibrillating := rhythm == "atrial_fibrillation"
	n.lasted += step
	if fibrillating == n.alarm.active || fibrillating && n.lasted >= n.after || !fibrillating && n.lasted >= n.recovery {
		n.alarm.set(e.Time, fibrillating, out)
		n.lasted = 0
	}
}
