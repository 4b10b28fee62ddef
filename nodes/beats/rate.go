package beats

import (
	"cmp"
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
)

func rateSpec() *engine.Spec {
	return &engine.Spec{
		Name: "heart_rate",
		Help: "Turns beats into a rate: an event every second, from the first beat or quality event on. " +
			"The rate is a trimmed mean over the last 5 s. It is unknown when the beats are too few, " +
			"more than 4 s old or not trusted, and while quality reports noise, a flat line or mostly a gap. " +
			"A strip that ends before it has had a rate gets one at its end, if its beats allow.",
		Inputs: []engine.Inlet{
			{Name: "beats", Type: engine.TypeEvents, Needs: []string{"interval"}, Help: "the output of beats or pulses"},
			{
				Name: "quality", Type: engine.TypeEvents, Needs: []string{"usable"}, Optional: true,
				Help: "the output of quality, or of several merged, of which one usable is enough",
			},
		},
		Output: engine.TypeEvents,
		Fields: []engine.FieldDoc{
			{Name: "bpm", Unit: "1/min", Help: "beats a minute, or unknown"},
			{Name: "reason", Help: "why it is unknown: no_beats, the doubt of the last beat, or the quality's state or reason"},
		},
		Traits:  engine.Traits{ReportsStatus: true},
		Version: 1,
		Node: func(*engine.Binding) (engine.Node, error) {
			n := &rateNode{tick: math.Inf(1), through: math.Inf(-1), judged: math.Inf(-1)}
			n.meter.reset()
			return n, nil
		},
	}
}

type rateNode struct {
	meter    meter
	unusable bool
	tick     float64 // time of the next event; +Inf until an input starts the count
	through  float64

	fault  string  // why the signal is unusable
	judged float64 // time of the latest quality event
	rated  bool    // a rate has been known
}

func (n *rateNode) State(s *engine.State) {
	s.Field("meter", &n.meter)
	s.Field("unusable", &n.unusable)
	s.Field("tick", &n.tick)
	s.Field("through", &n.through)
	if s.Version() < 1 {
		n.rated = true
		return
	}
	s.Field("fault", &n.fault)
	s.Field("judged", &n.judged)
	s.Field("rated", &n.rated)
}

func (n *rateNode) Process(in []engine.Frame, out *engine.Frame) error {
	engine.Merge(in, func(input int, e *engine.Event) {
		if math.IsInf(n.tick, 1) {
			n.tick = math.Ceil(max(e.Time, n.through))
		}
		n.report(e.Time, out)
		if input == 0 {
			n.meter.add(e)
		} else {
			n.takeQuality(e)
		}
	})
	if !math.IsInf(in[0].Through, 1) {
		n.through = in[0].Through
		n.report(n.through, out)
	}
	switch in[0].Status {
	case engine.Absent:
		n.meter.reset()
		n.tick = math.Inf(1)
	case engine.Ended:
		n.rateStrip(out)
	}
	return nil
}

func (n *rateNode) takeQuality(e *engine.Event) {
	const mostly = 0.5 // of a second
	state := e.Text("state")
	keepsTime := state == "clipped" || state == "gap" && e.Number("missing") <= mostly
	usable := e.Flag("usable") || keepsTime
	if e.Time != n.judged || usable {
		n.unusable = !usable
		n.fault = cmp.Or(e.Text("reason"), state)
	}
	n.judged = e.Time
}

// report puts out the rates that are due before a time.
func (n *rateNode) report(before float64, out *engine.Frame) {
	const (
		longestCatchUp = 1 << 16 // seconds: a time from outside may lie anywhere
		fewest         = 2       // intervals
	)
	if before-n.tick > longestCatchUp {
		n.tick = math.Ceil(before)
	}
	for ; n.tick < before; n.tick++ {
		bpm, reason := n.meter.rate(n.tick, fewest)
		if n.unusable {
			bpm = math.NaN()
			reason = cmp.Or(n.fault, "unusable")
		}
		n.rated = n.rated || reason == ""
		out.Emit(n.tick, engine.Number("bpm", bpm), engine.Text("reason", reason))
	}
}

// rateStrip gives a recording that has ended with no rate the one that its beats allow.
func (n *rateNode) rateStrip(out *engine.Frame) {
	end := max(n.through, n.meter.last)
	if bpm, reason := n.meter.rate(end, 1); !n.rated && reason == "" && !n.unusable {
		out.Emit(end, engine.Number("bpm", bpm), engine.Text("reason", ""))
	}
}
