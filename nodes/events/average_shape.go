package events

import (
	"fmt"
	"math"
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
)

// longestShape is the most samples in a shape, each of which becomes an event.
const longestShape = 1 << 20

func averageShapeSpec() *engine.Spec {
	return &engine.Spec{
		Name: "average_shape",
		Help: "Gives the mean shape of a signal around some events, as one event for each sample of the shape. " +
			"Each event is taken at its nearest sample, and is skipped if the signal around it has a gap or an end. " +
			"A shape comes after every count events, dated at the last of them, and the next starts afresh. " +
			"What is left when the stream ends makes a last shape, dated at the end.",
		Inputs: samplerInputs(),
		Output: engine.TypeEvents,
		Params: []engine.Param{
			{Name: "before", Type: engine.ParamNumber, Unit: "s", Default: 0.3, Max: longestWait, Help: "of signal before each event, rounded to samples"},
			{Name: "after", Type: engine.ParamNumber, Unit: "s", Default: 0.5, Max: longestWait, Help: "and after it; both ends are included"},
			{Name: "count", Type: engine.ParamInteger, Default: 0, Max: 1e9, Help: "events in each shape; 0 gives one shape, at the end of the stream"},
		},
		Fields: []engine.FieldDoc{
			{Name: "offset", Unit: "s", Help: "from the event to this sample"},
			{Name: "value", Help: "the signal's mean there"},
			{Name: "std", Help: "its standard deviation over n, as numpy.std"},
			{Name: "count", Help: "how many events were averaged"},
		},
		Traits: engine.Traits{ReportsStatus: true},
		Node:   newAverageShape,
	}
}

func newAverageShape(b *engine.Binding) (engine.Node, error) {
	before, after, rate := b.Args.Float("before"), b.Args.Float("after"), b.In[0].Rate
	lead := math.Round(before * rate)
	length := lead + 1 + math.Round(after*rate)
	if length > longestShape {
		return nil, fmt.Errorf("the shape would have %.0f samples, and can have %d; give a shorter before and after", length, longestShape)
	}
	return &averageShapeNode{
		lead: lead, every: b.Args.Int("count"), warn: b.Warn, sampler: newSampler(b, before, after),
		means: make([]float64, int(length)), squares: make([]float64, int(length)),
	}, nil
}

type averageShapeNode struct {
	lead  float64 // samples before the event
	every int     // events in a shape, or 0
	warn  func(string)

	sampler        sampler
	count          int
	means, squares []float64 // Welford's: squares sums the squared deviations
	reported       bool
}

func (n *averageShapeNode) State(s *engine.State) {
	s.Field("sampler", &n.sampler)
	s.Field("count", &n.count)
	s.Field("means", &n.means)
	s.Field("squares", &n.squares)
	s.Field("reported", &n.reported)
}

func (n *averageShapeNode) Process(in []engine.Frame, out *engine.Frame) error {
	n.sampler.process(in, out, n.add)
	switch {
	case in[0].Status != engine.Ended:
	case n.count > 0:
		n.report(n.sampler.format.Time(in[0].Next()), out)
	case !n.reported && in[0].Next() > n.sampler.format.First:
		n.warn("no event has unbroken signal around it, so there is no shape; check the events, or give a shorter before and after")
	}
	return nil
}

func (n *averageShapeNode) add(e *engine.Event, out *engine.Frame) {
	x := n.sampler.samples(math.Round(n.sampler.position(e.Time))-n.lead, len(n.means))
	if x == nil || slices.ContainsFunc(x, math.IsNaN) {
		return
	}
	n.count++
	for i, v := range x {
		deviation := v - n.means[i]
		n.means[i] += deviation / float64(n.count)
		n.squares[i] += deviation * (v - n.means[i])
	}
	if n.count == n.every {
		n.report(e.Time, out)
	}
}

// report puts out the shape, and starts the next.
func (n *averageShapeNode) report(t float64, out *engine.Frame) {
	t = n.sampler.backlog.date(t)
	count := float64(n.count)
	for i, mean := range n.means {
		out.Emit(t, engine.Number("offset", (float64(i)-n.lead)/n.sampler.format.Rate), engine.Number("value", mean),
			engine.Number("std", math.Sqrt(n.squares[i]/count)), engine.Number("count", count))
	}
	clear(n.means)
	clear(n.squares)
	n.count = 0
	n.reported = true
}
