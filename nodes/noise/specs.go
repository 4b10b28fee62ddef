package noise

import (
	"cmp"
	"errors"
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
)

// memory is the time constant of the running variances, in seconds.
const memory = 30

// Specs returns the nodes of this package.
func Specs() []*engine.Spec {
	return []*engine.Spec{{
		Name: "noise",
		Help: "Adds seeded or recorded noise at a stated SNR. " +
			"The signal's power is its variance over about the last 30 s, so the noise is too weak until the first beat. " +
			"Give level to fix the power instead.",
		Inputs: []engine.Inlet{
			{Name: "signal", Type: engine.TypeSignal, Help: "the clean signal"},
			{Name: "recorded", Type: engine.TypeSignal, Optional: true, Paired: true,
				Help: "noise to add, centred and scaled by its own running mean and variance; where it is missing, none is added"},
		},
		Output: engine.TypeSignal,
		Params: []engine.Param{
			{Name: "kind", Type: engine.ParamText, Choices: append(Kinds(), "recorded"),
				Help: "pink falls as 1/f from 0.1 Hz, impulse has 5 random spikes a second, rayleigh has its mean taken off, " +
					"and drift lies from 0.05 to 0.4 Hz; unset means recorded if that input is wired, and else white"},
			{Name: "snr", Type: engine.ParamNumber, Unit: "dB", Default: 10, Min: -100, Max: 200, Help: "the signal's variance over the noise's"},
			{Name: "level", Type: engine.ParamNumber, Max: 1e15, Help: "the signal's standard deviation, in its own unit"},
			{Name: "frequency", Type: engine.ParamNumber, Unit: "Hz", Default: mains, Min: 1, Max: 1e5, Help: "of the hum"},
			{Name: "seed", Type: engine.ParamInteger, Default: 1, Max: 1e15, Help: "the same seed gives the same noise"},
		},
		Traits: engine.Traits{DependsOnUnit: true}, // through level
		Check: func(a engine.Args) error {
			if a.Text("kind") == "recorded" && !a.Has("recorded") {
				return errors.New("there is no recording to add; add recorded = a port that carries the noise")
			}
			return nil
		},
		Node: newNode,
	}}
}

type node struct {
	generator *generator // nil for recorded noise
	wired     bool
	amplitude float64
	level     float64 // NaN to follow the signal
	memory    float64 // in samples

	signal, recorded moments
}

func newNode(b *engine.Binding) (engine.Node, error) {
	a, rate := b.Args, b.In[0].Rate
	n := &node{wired: b.In[1].Rate > 0, amplitude: amplitude(a.Float("snr")), level: math.NaN(), memory: max(memory*rate, 2)}
	if a.Has("level") {
		n.level = a.Float("level")
	}
	kind := a.Text("kind")
	if kind == "recorded" || kind == "" && n.wired {
		return n, nil
	}
	if n.wired {
		b.Warn("the input recorded is not used with kind = " + kind + "; leave out one of them")
	}
	var err error
	n.generator, err = newGenerator(cmp.Or(kind, "white"), rate, a.Float("frequency"), uint64(a.Float("seed")))
	return n, err
}

func (n *node) Process(in []engine.Frame, out *engine.Frame) error {
	// Inputs are bound one at a time, so only the first sample shows that none is coming.
	if len(in[0].Samples) > 0 && n.generator == nil && !n.wired {
		return errors.New("the input recorded has no channel; choose one with --channel")
	}
	y := out.Grow(len(in[0].Samples))
	for i, v := range in[0].Samples {
		level := n.level
		if math.IsNaN(level) {
			n.signal.add(v, n.memory)
			level = math.Sqrt(n.signal.variance)
		}
		y[i] = v + n.amplitude*level*n.draw(in, i)
	}
	return nil
}

// draw returns the noise for one sample, at a variance of 1.
func (n *node) draw(in []engine.Frame, i int) float64 {
	if n.generator != nil {
		return n.generator.draw(in[0].Index + int64(i))
	}
	v := in[1].Samples[i]
	n.recorded.add(v, n.memory)
	if math.IsNaN(v) || n.recorded.variance == 0 {
		return 0
	}
	return (v - n.recorded.mean) / math.Sqrt(n.recorded.variance)
}

func (n *node) State(s *engine.State) {
	s.Field("signal", &n.signal)
	s.Field("recorded", &n.recorded)
	if n.generator != nil {
		s.Field("generator", n.generator)
	}
}
