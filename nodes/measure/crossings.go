package measure

import (
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
)

func crossingsSpec() *engine.Spec {
	return &engine.Spec{
		Name: "crossings",
		Help: "Finds where a signal crosses a level, as a Schmitt trigger does. " +
			"It rises on going above level + hysteresis/2, and falls on coming down to level − hysteresis/2. " +
			"The event is dated where the line between two samples meets that bound. " +
			"At the start and after a gap, the first sample beyond a bound only sets the side.",
		Inputs: []engine.Inlet{{Name: "signal", Type: engine.TypeSignal, Help: "any signal"}},
		Output: engine.TypeEvents,
		Params: []engine.Param{
			{Name: "level", Type: engine.ParamNumber, Default: 0, Help: "in the signal's unit"},
			{Name: "hysteresis", Type: engine.ParamNumber, Default: 0, Max: 1e12, Help: "the whole width of the dead band around level"},
			{Name: "direction", Type: engine.ParamText, Default: "both", Choices: []string{"both", "rising", "falling"},
				Help: "which crossings to report"},
		},
		Fields: []engine.FieldDoc{
			{Name: "rising", Help: "true on the way up"},
			{Name: "interval", Unit: "s", Help: "since the last crossing that was reported; unknown for the first, and after a gap"},
		},
		Traits: engine.Traits{DependsOnUnit: true},
		Node: func(b *engine.Binding) (engine.Node, error) {
			level, half := b.Args.Float("level"), b.Args.Float("hysteresis")/2
			direction := b.Args.Text("direction")
			b.Delay = 2 / b.In[0].Rate // one sample, and room for rounding
			return &crossingsNode{
				format: b.In[0], lower: level - half, upper: level + half,
				rises: direction != "falling", falls: direction != "rising", last: math.NaN(),
			}, nil
		},
	}
}

// The side of the dead band on which the signal was last seen.
const (
	neither = iota
	below
	above
)

type crossingsNode struct {
	format       engine.Format
	lower, upper float64
	rises, falls bool // which are reported

	side     int
	previous float64 // sample
	last     float64 // time of the latest event of this stretch, or NaN
}

func (n *crossingsNode) State(s *engine.State) {
	s.Field("side", &n.side)
	s.Field("previous", &n.previous)
	s.Field("last", &n.last)
}

func (n *crossingsNode) Process(in []engine.Frame, out *engine.Frame) error {
	for i, x := range in[0].Samples {
		index := in[0].Index + int64(i)
		switch {
		case math.IsNaN(x):
			n.side = neither
			n.last = math.NaN()
		case x > n.upper:
			if n.side == below && n.rises {
				n.report(out, index, x, n.upper)
			}
			n.side = above
		case x <= n.lower:
			if n.side == above && n.falls {
				n.report(out, index, x, n.lower)
			}
			n.side = below
		}
		n.previous = x
	}
	return nil
}

// report puts out the crossing of a bound between the previous sample and x, which is at index.
func (n *crossingsNode) report(out *engine.Frame, index int64, x, bound float64) {
	from, to := n.format.Time(index-1), n.format.Time(index)
	share := (bound - n.previous) / (x - n.previous)
	t := min(from+share*(to-from), to)
	out.Emit(t, engine.Flag("rising", x > n.previous), engine.Number("interval", t-n.last))
	n.last = t
}
