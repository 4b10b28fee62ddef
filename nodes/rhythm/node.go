package rhythm

import (
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/internal/heartbeat"
)

// period is the time between events, in seconds.
const period = 2

// grave has the alarms that are themselves the rhythm, the gravest first.
var grave = [...]string{"asystole", "ventricular_fibrillation", "ventricular_tachycardia"}

// Specs returns the nodes of this package.
func Specs() []*engine.Spec {
	return []*engine.Spec{{
		Name: "rhythm",
		Help: "Names the rhythm of a series of beats: an event every 2 s, from the first beat or alarm on. " +
			"It needs only their times, and uses the fields class, trusted, noise, likeness and interval where they are present. " +
			"Of a record's annotations it passes over those that are no beats.",
		Params: []engine.Param{heartbeat.TempoParam},
		Inputs: []engine.Inlet{
			{Name: "beats", Type: engine.TypeEvents, Help: "an ECG's beats, or a record's annotations"},
			{
				Name: "alarms", Type: engine.TypeEvents, Optional: true,
				Help: "alarms: while asystole, ventricular_fibrillation or ventricular_tachycardia is active, the gravest is the rhythm",
			},
		},
		Output: engine.TypeEvents,
		Fields: []engine.FieldDoc{
			{Name: "rhythm", Help: "regular, atrial_fibrillation, bigeminy, trigeminy, paced, " +
				"irregular (other frequent early beats or pauses), the name of one of those alarms, or unknown"},
			{Name: "reason", Help: "why it is unknown: no_beats, too_few_beats or noise"},
		},
		Traits: engine.Traits{ReportsStatus: true},
		Node: func(b *engine.Binding) (engine.Node, error) {
			return &node{tracker: newTracker(b.Args.Float("tempo")), tick: math.Inf(1), through: math.Inf(-1)}, nil
		},
	}}
}

type node struct {
	tracker tracker
	active  [len(grave)]bool
	tick    float64 // time of the next event; +Inf until an input starts the count
	through float64
}

func (n *node) State(s *engine.State) {
	s.Field("tracker", &n.tracker)
	s.Array("active", &n.active, 3)
	s.Field("tick", &n.tick)
	s.Field("through", &n.through)
}

func (n *node) Process(in []engine.Frame, out *engine.Frame) error {
	engine.Merge(in, func(input int, e *engine.Event) {
		if math.IsInf(n.tick, 1) {
			n.tick = nextTick(max(e.Time, n.through))
		}
		n.report(e.Time, out)
		if input == 1 {
			n.takeAlarm(e)
		} else if e.Number("beat") != 0 {
			n.tracker.add(e)
		}
	})
	if !math.IsInf(in[0].Through, 1) {
		n.through = in[0].Through
		n.report(n.through, out)
	}
	if in[0].Status == engine.Absent {
		n.tick = math.Inf(1)
	}
	return nil
}

func nextTick(t float64) float64 { return period * math.Ceil(t/period) }

func (n *node) takeAlarm(e *engine.Event) {
	for i, name := range grave {
		if e.Text("name") == name {
			n.active[i] = e.Flag("active")
		}
	}
}

// report puts out the events that are due before a time.
func (n *node) report(before float64, out *engine.Frame) {
	const longestCatchUp = 1 << 16 // seconds: a time from outside may lie anywhere
	if before-n.tick > longestCatchUp {
		n.tick = nextTick(before)
	}
	for due := (before - n.tick) / period; due > 0; due-- {
		rhythm, reason := n.rhythm()
		out.Emit(n.tick, engine.Text("rhythm", rhythm), engine.Text("reason", reason))
		n.tick += period
	}
}

func (n *node) rhythm() (rhythm, reason string) {
	for i, name := range grave {
		if n.active[i] {
			return name, ""
		}
	}
	return n.tracker.rhythm(n.tick)
}
