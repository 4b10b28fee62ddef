package alarm

import (
	"fmt"
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
)

func rateSpec() *engine.Spec {
	return &engine.Spec{
		Name: "rate_alarm",
		Help: "Raises SOURCE_rate_high or SOURCE_rate_low when a rate stays beyond a limit. " +
			"An unknown rate raises nothing, and clears an alarm only after 10 s.",
		Params: []engine.Param{
			sourceParam,
			{Name: "high", Type: engine.ParamNumber, Unit: "1/min", Default: 130, Max: 3000, Help: "the highest rate that raises no alarm"},
			{Name: "low", Type: engine.ParamNumber, Unit: "1/min", Default: 40, Max: 3000, Help: "the lowest rate that raises no alarm"},
			{Name: "hysteresis", Type: engine.ParamNumber, Unit: "1/min", Default: 5, Max: 100, Help: "how far back inside its limit the rate must come to clear the alarm"},
			secondsParam("delay", 3, "how long the rate must stay beyond a limit, or back inside it"),
			priorityParam(medium),
		},
		Inputs: []engine.Inlet{{Name: "rate", Type: engine.TypeEvents, Needs: []string{"bpm"}, Help: "the output of heart_rate"}},
		Output: engine.TypeEvents,
		Fields: fields,
		Traits: engine.Traits{ReportsStatus: true},
		Check: func(a engine.Args) error {
			if a.Float("low")+a.Float("hysteresis") >= a.Float("high") {
				return fmt.Errorf("low = %g and high = %g leave no rate that clears the alarms; put high more than the hysteresis (%g) above low",
					a.Float("low"), a.Float("high"), a.Float("hysteresis"))
			}
			return nil
		},
		Node: func(b *engine.Binding) (engine.Node, error) {
			a := b.Args
			n := &rateNode{high: a.Float("high"), low: a.Float("low"), hysteresis: a.Float("hysteresis"), delay: a.Float("delay")}
			n.fast = sourced(a, "rate_high", physiological, a.Text("priority"), fmt.Sprintf("rate above %g", n.high))
			n.slow = sourced(a, "rate_low", physiological, a.Text("priority"), fmt.Sprintf("rate below %g", n.low))
			return n, nil
		},
	}
}

type rateNode struct {
	high, low, hysteresis, delay float64

	fast, slow alarm
	known      float64 // time of the last known rate
}

func (n *rateNode) State(s *engine.State) {
	s.Field("high", &n.fast)
	s.Field("low", &n.slow)
	s.Field("known", &n.known)
}

func (n *rateNode) Process(in []engine.Frame, out *engine.Frame) error {
	// Seconds of unknown rates that restart the delay, and that clear the alarms.
	const interruptAfter, forgetAfter = 3, 10
	for i := range in[0].Events {
		e := &in[0].Events[i]
		switch bpm := e.Number("bpm"); {
		case !math.IsNaN(bpm):
			n.known = e.Time
			n.watch(&n.fast, e.Time, bpm-n.high, out)
			n.watch(&n.slow, e.Time, n.low-bpm, out)
		case e.Time-n.known >= forgetAfter:
			n.fast.set(e.Time, false, out)
			n.slow.set(e.Time, false, out)
		case e.Time-n.known >= interruptAfter:
			n.fast.restart()
			n.slow.restart()
		}
	}
	n.fast.finish(&in[0], out)
	n.slow.finish(&in[0], out)
	return nil
}

// watch follows a rate that is some way beyond an alarm's limit.
func (n *rateNode) watch(a *alarm, t, beyond float64, out *engine.Frame) {
	if a.active {
		beyond += n.hysteresis
	}
	a.follow(t, beyond > 0, n.delay, n.delay, out)
}
