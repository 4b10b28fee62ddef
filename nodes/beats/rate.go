package beats

import (
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
)

func rateSpec() *engine.Spec {
	return &engine.Spec{
		Name: "heart_rate",
		Help: "Turns beats into a rate: an event every second, from the first beat or quality event on. " +
			"The rate is a trimmed mean over the last 5 s. It is unknown when the beats are too few, " +
			"more than 4 s old or not trusted, and while quality reports noise, a flat line or a gap.",
		Inputs: []engine.Inlet{
			{Name: "beats", Type: engine.TypeEvents, Needs: []string{"interval"}, Help: "the output of beats or pulses"},
			{Name: "quality", Type: engine.TypeEvents, Needs: []string{"usable"}, Optional: true, Help: "the output of quality"},
		},
		Output: engine.TypeEvents,
		Fields: []engine.FieldDoc{{Name: "bpm", Unit: "1/min", Help: "beats a minute, or unknown"}},
		Traits: engine.Traits{ReportsStatus: true},
		Node: func(*engine.Binding) (engine.Node, error) {
			return &rateNode{tick: math.Inf(1), through: math.Inf(-1)}, nil
		},
	}
}

type rateNode struct {
	meter    meter
	unusable bool
	tick     float64 // time of the next event; +Inf until an input starts the count
	through  float64
}

func (n *rateNode) State(s *engine.State) {
	s.Field("meter", &n.meter)
	s.Field("unusable", &n.unusable)
	s.Field("tick", &n.tick)
	s.Field("through", &n.through)
}

func (n *rateNode) Process(in []engine.Frame, out *engine.Frame) error {
	engine.Merge(in, func(input int, e *engine.Event) {
		if math.IsInf(n.tick, 1) {
			n.tick = math.Ceil(max(e.Time, n.through))
		}
		n.report(e.Time, out)
		if input == 0 {
			n.meter.add(e.Time, e.Number("interval"), e.Number("trusted") != 0)
		} else {
			n.unusable = !e.Flag("usable") && e.Text("state") != "clipped" // a cut peak still keeps time
		}
	})
	if !math.IsInf(in[0].Through, 1) {
		n.through = in[0].Through
		n.report(n.through, out)
	}
	if in[0].Status == engine.Absent {
		n.meter.reset()
		n.tick = math.Inf(1)
	}
	return nil
}

// report puts out the rates that are due before a time.
func (n *rateNode) report(before float64, out *engine.Frame) {
	const longestCatchUp = 1 << 16 // seconds: a time from outside may lie anywhere
	if before-n.tick > longestCatchUp {
		n.tick = math.Ceil(before)
	}
	for ; n.tick < before; n.tick++ {
		bpm := math.NaN()
		if !n.unusable {
			bpm = n.meter.rate(n.tick)
		}
		out.Emit(n.tick, engine.Number("bpm", bpm))
	}
}
