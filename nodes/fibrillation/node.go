package fibrillation

import (
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/internal/heartbeat"
	"github.com/pulsegraph/pulsegraph/nodes/internal/unit"
)

// Specs returns the nodes of this package.
func Specs() []*engine.Spec {
	return []*engine.Spec{{
		Name: "fibrillation",
		Help: "Says every half second whether one lead of an ECG shows ventricular fibrillation or flutter. " +
			"An event is dated at the end of the 4 s that it judges. Where the unit is known, a wave under about 0.08 mV is not fibrillation.",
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
	floor  float64 // the least RMS of fibrillation, in the input's unit; 0 when that is unknown
	meter  meter

	trace    *trace
	decision decision
}

func newNode(b *engine.Binding) (engine.Node, error) {
	f := b.In[0]
	return &node{format: f, floor: leastRMS * unit.Millivolt(f.Unit), trace: newTrace(f, b.Args.Float("tempo"))}, nil
}

func (n *node) State(s *engine.State) {
	s.Field("trace", n.trace)
	s.Field("decision", &n.decision)
}

func (n *node) Process(in []engine.Frame, out *engine.Frame) error {
	n.trace.push(in[0].Samples, func() {
		logOdds, open := screen(n.trace, n.floor)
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
