package alarm

import (
	"fmt"
	"math"
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/internal/heartbeat"
)

// The inputs of cardiac_alarms.
const (
	cardiacBeats = iota
	cardiacQuality
	cardiacQuality2
	cardiacFibrillation
	cardiacFibrillation2
	cardiacPulses
	cardiacPulses2
)

// The conditions, the gravest first.
const (
	fibrillation = iota
	asystole
	ventricularTachycardia
	bradycardia
	tachycardia
	conditions
)

func cardiacSpec() *engine.Spec {
	optional := func(name, help string, needs ...string) engine.Inlet {
		return engine.Inlet{Name: name, Type: engine.TypeEvents, Needs: needs, Optional: true, Help: help}
	}
	limit := func(name string, bpm float64, help string) engine.Param {
		return engine.Param{Name: name, Type: engine.ParamNumber, Unit: "1/min", Default: bpm, Max: 3000, Help: help}
	}
	return &engine.Spec{
		Name: "cardiac_alarms",
		Help: "Raises the gravest of ventricular_fibrillation, asystole, ventricular_tachycardia, extreme_bradycardia and extreme_tachycardia, " +
			"from up to two ECG leads and two pulse waves. An alarm ends on evidence that the heart has recovered, " +
			"and not when a signal is lost or a sensor restarts.",
		Params: []engine.Param{
			{Name: "asystole", Type: engine.ParamNumber, Unit: "s", Default: 4, Min: 3, Max: 60, Help: "how long there must be no beat"},
			limit("low", 40, "the rate below which bradycardia is extreme"),
			limit("high", 140, "the rate above which tachycardia is extreme"),
			limit("ventricular_rate", 100, "the rate above which a run of ventricular beats is a tachycardia"),
			{Name: "ventricular_beats", Type: engine.ParamInteger, Default: 5, Min: 3, Max: heldBeats, Help: "the shortest such run"},
			heartbeat.TempoParam,
		},
		Inputs: []engine.Inlet{
			cardiacBeats:         optional("beats", "the beats of all the leads, with their classes", "interval"),
			cardiacQuality:       optional("quality", "the quality of the first lead", "usable", "state"),
			cardiacQuality2:      optional("quality2", "and of the second", "usable", "state"),
			cardiacFibrillation:  optional("fibrillation", "the output of fibrillation for the first lead", "fibrillating"),
			cardiacFibrillation2: optional("fibrillation2", "and for the second", "fibrillating"),
			cardiacPulses:        optional("pulses", "the beats of a PPG or an arterial pressure", "interval"),
			cardiacPulses2:       optional("pulses2", "and of another", "interval"),
		},
		Output:    engine.TypeEvents,
		Fields:    fields,
		Traits:    engine.Traits{ReportsStatus: true},
		Yields:    true,
		Retunable: true,
		Check: func(a engine.Args) error {
			if a.Float("low") >= a.Float("high") {
				return fmt.Errorf("low = %g and high = %g leave no rate without an alarm; put high above low", a.Float("low"), a.Float("high"))
			}
			return nil
		},
		Node: newCardiac,
	}
}

type cardiacNode struct {
	limits limits

	alarms  [conditions]alarm
	present [conditions]bool
	beats   history
	leads   [2]lead
	pulses  [2]history
	now     float64 // time of the latest event
	size    float64 // the usual amplitude of a trusted beat
	proof   proof
	renewed bool // the ECG has been lost in an asystole, so its detector may have forgotten that size
}

// limits are the node's parameters, with rates as intervals in seconds.
type limits struct {
	asystole, slow, fast, ventricular float64
	run                               int
	tempo                             float64
}

func newCardiac(b *engine.Binding) (engine.Node, error) {
	a := b.Args
	n := &cardiacNode{now: math.Inf(-1), limits: limits{
		asystole: a.Float("asystole"), slow: 60 / a.Float("low"), fast: 60 / a.Float("high"),
		ventricular: 60 / a.Float("ventricular_rate"), run: a.Int("ventricular_beats"), tempo: a.Float("tempo"),
	}}
	n.alarms = [conditions]alarm{
		fibrillation:           newAlarm("ventricular_fibrillation", physiological, high, "Ventricular fibrillation"),
		asystole:               newAlarm("asystole", physiological, high, "Asystole"),
		ventricularTachycardia: newAlarm("ventricular_tachycardia", physiological, high, "Ventricular tachycardia"),
		bradycardia:            newAlarm("extreme_bradycardia", physiological, high, "Extreme bradycardia"),
		tachycardia:            newAlarm("extreme_tachycardia", physiological, high, "Extreme tachycardia"),
	}
	for i := range n.leads {
		n.leads[i] = newLead()
	}
	return n, nil
}

func (n *cardiacNode) State(s *engine.State) {
	s.Array("alarms", &n.alarms, 5)
	s.Array("present", &n.present, 5)
	s.Field("beats", &n.beats)
	s.Array("leads", &n.leads, 2)
	s.Array("pulses", &n.pulses, 2)
	s.Field("now", &n.now)
	s.Field("size", &n.size)
	s.Field("renewed", &n.renewed)
	s.Field("proof", &n.proof)
}

func (n *cardiacNode) Process(in []engine.Frame, out *engine.Frame) error {
	known := n.knownThrough(in)
	engine.Merge(in, func(input int, e *engine.Event) {
		n.checkAsystole(min(e.Time, known), out)
		n.now = max(n.now, e.Time)
		switch input {
		case cardiacBeats:
			n.takeBeat(e)
		case cardiacQuality, cardiacQuality2:
			n.takeQuality(&n.leads[input-cardiacQuality], e)
		case cardiacFibrillation, cardiacFibrillation2:
			n.takeFibrillation(&n.leads[input-cardiacFibrillation], e)
		default:
			n.takePulse(&n.pulses[input-cardiacPulses], e)
		}
		n.show(e.Time, out)
	})
	n.checkAsystole(known, out)
	n.finish(in, out)
	return nil
}

// knownThrough returns the time before which every beat of the ECG has come, or -Inf while it is
// not delivering.
func (n *cardiacNode) knownThrough(in []engine.Frame) float64 {
	if beats := &in[cardiacBeats]; beats.Status == engine.Live || beats.Status == engine.Ended {
		return beats.Through
	}
	return math.Inf(-1)
}

// finish closes a step. Only the end of all the inputs clears the alarms.
func (n *cardiacNode) finish(in []engine.Frame, out *engine.Frame) {
	if in[cardiacBeats].Status == engine.Absent && n.present[asystole] {
		n.renewed = true
	}
	through, ended := math.Inf(-1), false
	for i := range in {
		ended = ended || in[i].Status == engine.Ended
		if !math.IsInf(in[i].Through, 1) {
			through = max(through, in[i].Through)
		}
	}
	for i := range n.alarms {
		a := &n.alarms[i]
		a.through = max(a.through, through)
		if ended {
			a.set(through, false, out)
		}
	}
}

// show leaves active the alarm of the gravest condition alone.
func (n *cardiacNode) show(t float64, out *engine.Frame) {
	gravest := slices.Index(n.present[:], true)
	if gravest >= 0 && n.alarms[gravest].active || gravest < 0 && !n.sounding() {
		return
	}
	for i := range n.alarms {
		t = max(t, n.alarms[i].through)
	}
	if gravest >= 0 { // first, so that there is no moment without an alarm
		n.alarms[gravest].set(t, true, out)
	}
	for i := range n.alarms {
		if i != gravest {
			n.alarms[i].set(t, false, out)
		}
	}
}

func (n *cardiacNode) sounding() bool {
	return slices.ContainsFunc(n.alarms[:], func(a alarm) bool { return a.active })
}
