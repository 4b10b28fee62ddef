package alarm

import "github.com/pulsegraph/pulsegraph/engine"

// leadOff reports whether a quality event says that there is no signal at all.
func leadOff(e *engine.Event) bool {
	const maxMissing = 0.5 // of a second, by design: less is a lost frame
	state := e.Text("state")
	return state == "flat" || state == "gap" && !(e.Number("missing") <= maxMissing)
}

func signalSpec() *engine.Spec {
	return &engine.Spec{
		Name: "signal_alarm",
		Help: "Raises the technical alarms SOURCE_lead_off, for a flat line or missing samples, " +
			"and SOURCE_poor_signal, for noise or clipping.",
		Params: []engine.Param{
			sourceParam,
			secondsParam("lead_off", 1, "how long the signal must be lost"),
			secondsParam("poor_signal", 10, "how long the signal must be poor"),
			secondsParam("recovery", 2, "how long the fault must be gone to clear its alarm"),
		},
		Inputs: []engine.Inlet{{Name: "quality", Type: engine.TypeEvents, Needs: []string{"usable", "state"}, Help: "the output of quality"}},
		Output: engine.TypeEvents,
		Fields: fields,
		Traits: engine.Traits{ReportsStatus: true},
		Node: func(b *engine.Binding) (engine.Node, error) {
			a := b.Args
			return &signalNode{
				offAfter: a.Float("lead_off"), poorAfter: a.Float("poor_signal"), recovery: a.Float("recovery"),
				off:  sourced(a, "lead_off", technical, medium, "lead off"),
				poor: sourced(a, "poor_signal", technical, low, "signal poor"),
			}, nil
		},
	}
}

type signalNode struct {
	offAfter, poorAfter, recovery float64

	off, poor alarm
}

func (n *signalNode) State(s *engine.State) {
	s.Field("lead_off", &n.off)
	s.Field("poor_signal", &n.poor)
}

func (n *signalNode) Process(in []engine.Frame, out *engine.Frame) error {
	for i := range in[0].Events {
		e := &in[0].Events[i]
		n.off.follow(e.Time, leadOff(e), n.offAfter, n.recovery, out)
		if n.off.active {
			n.poor.set(e.Time, false, out)
		} else {
			n.poor.follow(e.Time, !e.Flag("usable"), n.poorAfter, n.recovery, out)
		}
	}
	n.off.finish(&in[0], out)
	n.poor.finish(&in[0], out)
	return nil
}

func silenceSpec() *engine.Spec {
	return &engine.Spec{
		Name:   "silence_alarm",
		Help:   "Raises the technical alarm SOURCE_silent while a live stream has stopped without ending.",
		Params: []engine.Param{sourceParam, priorityParam(medium)},
		Inputs: []engine.Inlet{{Name: "signal", Type: engine.TypeSignal, Help: "an input of the graph"}},
		Output: engine.TypeEvents,
		Fields: fields,
		Traits: engine.Traits{ReportsStatus: true},
		Node: func(b *engine.Binding) (engine.Node, error) {
			n := &silenceNode{sourced(b.Args, "silent", technical, b.Args.Text("priority"), "stream silent")}
			n.through = b.In[0].Time(b.In[0].First)
			return n, nil
		},
	}
}

type silenceNode struct{ alarm }

func (n *silenceNode) State(s *engine.State) {
	s.Field("alarm", &n.alarm)
}

func (n *silenceNode) Process(in []engine.Frame, out *engine.Frame) error {
	n.set(n.through, in[0].Status == engine.Silent, out)
	n.finish(&in[0], out)
	return nil
}
