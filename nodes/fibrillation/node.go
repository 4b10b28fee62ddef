package fibrillation

import (
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/internal/heartbeat"
)

// leastSpan is the size of the finest fibrillation, in millivolts from trough to peak. By design:
// a smaller wave is asystole.
const leastSpan = 0.08

// millivolts has the size of each known unit.
var millivolts = map[string]float64{"V": 1e3, "mV": 1, "uV": 1e-3, "µV": 1e-3, "μV": 1e-3}

// Specs returns the nodes of this package.
func Specs() []*engine.Spec {
	return []*engine.Spec{{
		Name: "fibrillation",
		Help: "Says every half second whether one lead of an ECG shows ventricular fibrillation or flutter. " +
			"An event is dated at the end of the 4 s that it judges. Where the unit is known, a wave under 0.08 mV is not fibrillation.",
		Params: []engine.Param{heartbeat.TempoParam},
		Inputs: []engine.Inlet{{Name: "signal", Type: engine.TypeSignal, Help: "the raw or mended ECG"}},
		Output: engine.TypeEvents,
		Fields: []engine.FieldDoc{
			{Name: "probability", Help: "that the last 4 s are fibrillation or flutter; unknown when too much is missing, or the signal keeps one value"},
			{Name: "fibrillating", Help: "the decision, from the probabilities so far; it stays as it is while they are unknown"},
		},
		Traits: engine.Traits{ReportsStatus: true, DependsOnUnit: true},
		Node:   newNode,
	}}
}

type node struct {
	format engine.Format
	floor  float64 // leastSpan in the input's unit; 0 when that is unknown
	meter  *meter

	trace    *trace
	decision decision
}

func newNode(b *engine.Binding) (engine.Node, error) {
	f := b.In[0]
	n := &node{format: f, meter: newMeter(), trace: newTrace(f, b.Args.Float("tempo"))}
	if size, known := millivolts[f.Unit]; known {
		n.floor = leastSpan / size
	}
	return n, nil
}

func (n *node) State(s *engine.State) {
	s.Field("trace", n.trace)
	s.Field("decision", &n.decision)
}

func (n *node) Process(in []engine.Frame, out *engine.Frame) error {
	n.trace.push(in[0].Samples, func() {
		logOdds, open := n.screen()
		if open {
			f := n.meter.measure(&n.trace.window)
			logOdds = fitted.logOdds(&f)
		}
		n.decision.weigh(logOdds)
		out.Emit(n.format.Time(n.trace.next),
			engine.Number("probability", logistic(logOdds)), engine.Flag("fibrillating", n.decision.fibrillating))
	})
	return nil
}

// screen gives the log odds of a window that needs no net, or else reports that the question is open.
func (n *node) screen() (logOdds float64, open bool) {
	present, kurtosis := survey(&n.trace.window)
	switch {
	case present < leastPresent || n.trace.blind():
		return math.NaN(), false
	case kurtosis > plainKurtosis || span(&n.trace.window) < n.floor:
		return math.Inf(-1), false
	}
	return 0, true
}
