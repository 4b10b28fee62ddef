package sliding

import (
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/internal/buffer"
)

func delaySpec() *engine.Spec {
	return &engine.Spec{
		Name: "delay",
		Help: "Shifts a signal later or earlier, with its gaps. The result is as long as the signal: " +
			"it begins with a gap when shifted later, and ends with one when shifted earlier.",
		Inputs: inlet("the signal to shift"),
		Output: engine.TypeSignal,
		Params: []engine.Param{{Name: "seconds", Type: engine.ParamNumber, Unit: "s", Default: 0, Min: -longestSeconds, Max: longestSeconds,
			Help: "how much later, rounded to the nearest whole sample; a negative shift is earlier, and waits for that long"}},
		Traits: engine.Traits{MovesGaps: true},
		Node: func(b *engine.Binding) (engine.Node, error) {
			rate := b.In[0].Rate
			seconds := b.Args.Float("seconds")
			shift := int(math.Round(math.Abs(seconds) * rate))
			if err := checkLength(shift, mostHeld, rate); err != nil {
				return nil, err
			}
			b.Local = true
			if seconds < 0 {
				b.Delay = float64(shift) / rate
				return &advance{shift: shift}, nil
			}
			b.Lookback = float64(shift) / rate
			return &delay{shift: shift}, nil
		},
	}
}

// delay shifts a signal later.
type delay struct {
	shift int
	held  buffer.Sliding // up to shift samples
}

func (d *delay) Process(in []engine.Frame, out *engine.Frame) error {
	x := in[0].Samples
	copy(d.held.Grow(len(x)), x)
	due := max(len(d.held.Values)-d.shift, 0)
	out.Gap(len(x) - due)
	copy(out.Grow(due), d.held.Values)
	d.held.Values = d.held.Values[due:]
	return nil
}

func (d *delay) State(s *engine.State) {
	s.Field("held", &d.held)
}

// advance shifts a signal earlier.
type advance struct {
	shift   int
	skipped int // up to shift samples, from the start
}

func (a *advance) Process(in []engine.Frame, out *engine.Frame) error {
	x := in[0].Samples
	skip := min(a.shift-a.skipped, len(x))
	a.skipped += skip
	copy(out.Grow(len(x)-skip), x[skip:])
	if in[0].Status == engine.Ended {
		out.Gap(a.skipped)
	}
	return nil
}

func (a *advance) State(s *engine.State) {
	s.Field("skipped", &a.skipped)
}
