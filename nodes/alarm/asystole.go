package alarm

import (
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
)

// The inputs of asystole_alarm.
const (
	beatsInput = iota
	qualityInput
	pulsesInput
)

// Times in seconds.
const (
	transit    = 1   // the longest that a pulse follows its heartbeat
	freshFor   = 1.5 // how long a quality event speaks for the signal
	outOfStep  = 2   // further from the last quality event than lined-up inputs can be
	movingLine = 0.5 // a line that has held one value for longer may be a lead coming off
)

// truePulse is the likeness from which a pulse shows that the heart beats. The PPG of an irregular
// rhythm may never be trusted for a rate, and is evidence enough.
const truePulse = 0.85

func asystoleSpec() *engine.Spec {
	return &engine.Spec{
		Name: "asystole_alarm",
		Help: "Raises asystole when a usable ECG shows no beat. " +
			"A lost lead or a silent stream never raises it, and nor does an ECG without beats while the PPG has a pulse.",
		Params: []engine.Param{{Name: "after", Type: engine.ParamNumber, Unit: "s", Default: 4, Min: 3, Max: 60, Help: "how long there must be no beat"}},
		Inputs: []engine.Inlet{
			{Name: "beats", Type: engine.TypeEvents, Needs: []string{"interval"}, Help: "the ECG's beats"},
			{Name: "quality", Type: engine.TypeEvents, Needs: []string{"usable", "state"}, Help: "the ECG's quality"},
			{Name: "pulses", Type: engine.TypeEvents, Needs: []string{"interval"}, Optional: true, Help: "the PPG's beats"},
		},
		Output: engine.TypeEvents,
		Fields: fields,
		Traits: engine.Traits{ReportsStatus: true},
		Node: func(b *engine.Binding) (engine.Node, error) {
			return &asystoleNode{
				after: b.Args.Float("after"), alarm: newAlarm("asystole", physiological, high, "Asystole"),
				due: math.Inf(1), beat: math.Inf(-1), trusted: math.Inf(-1), heard: math.Inf(-1),
			}, nil
		},
	}
}

type asystoleNode struct {
	after float64

	alarm   alarm
	due     float64 // when the alarm is raised if nothing intervenes; +Inf until the ECG is heard from
	beat    float64 // time of the last beat
	trusted float64 // time of the last quality event, if it showed a live and usable line
	heard   float64 // time of the last quality event
}

func (n *asystoleNode) State(s *engine.State) {
	s.Field("alarm", &n.alarm)
	s.Field("due", &n.due)
	s.Field("beat", &n.beat)
	s.Field("trusted", &n.trusted)
	s.Field("heard", &n.heard)
}

func (n *asystoleNode) Process(in []engine.Frame, out *engine.Frame) error {
	status, known := in[beatsInput].Status, in[beatsInput].Through
	engine.Merge(in, func(input int, e *engine.Event) {
		if status != engine.Silent {
			n.check(min(e.Time, known), out)
		}
		switch input {
		case beatsInput:
			if e.Time-n.beat < n.after { // a lone beat does not end it
				n.alarm.set(e.Time, false, out)
			}
			n.beat = e.Time
			n.postpone(e.Time + n.after)
		case qualityInput:
			n.takeQuality(e, out)
		case pulsesInput:
			if e.Number("interval") < n.after-transit && !(e.Number("likeness") < truePulse) {
				n.takePulse(e.Time, status, out)
			}
		}
	})
	if status == engine.Silent || status == engine.Absent {
		n.due, n.trusted = math.Inf(1), math.Inf(-1)
	}
	n.check(known, out)
	if status != engine.Absent { // a sensor that restarts is no sign of life
		n.alarm.finish(&in[beatsInput], out)
	}
	return nil
}

func (n *asystoleNode) takePulse(t float64, ecg engine.Status, out *engine.Frame) {
	if ecg == engine.Absent {
		n.alarm.set(t, false, out)
	}
	// The ECG's clock counts. A pulse far from it comes from a sensor whose own is off, and says only
	// that there is a pulse now.
	if !math.IsInf(n.heard, -1) && math.Abs(t-n.heard) > outOfStep {
		t = n.heard
	}
	n.postpone(t + n.after - transit)
}

func (n *asystoleNode) takeQuality(e *engine.Event, out *engine.Frame) {
	n.trusted, n.heard = math.Inf(-1), e.Time
	switch {
	case leadOff(e):
		n.alarm.set(e.Time, false, out)
		n.postpone(e.Time + n.after)
	case math.IsInf(n.due, 1):
		n.postpone(e.Time + n.after)
	case e.Flag("usable") && !(e.Number("held") > movingLine):
		n.trusted = e.Time
	}
}

func (n *asystoleNode) postpone(until float64) {
	if math.IsInf(n.due, 1) || until > n.due {
		n.due = until
	}
}

// check raises the alarm if it fell due before a time, while the ECG could be trusted.
func (n *asystoleNode) check(before float64, out *engine.Frame) {
	if t := max(n.due, n.trusted); n.due < before && t-n.trusted < freshFor {
		n.alarm.set(t, true, out)
	}
}
