package track

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/pulsegraph/pulsegraph/engine"
)

const (
	// ppgs is how many of the node's inputs are PPGs. The axes follow them.
	ppgs = 3
	// lowestRate is the least sampling rate, in hertz. By design: 2.5 samples of the fastest pulse.
	lowestRate = 10
	// firstRate is the seconds of signal before the first rate. Events fall on whole seconds, so
	// that rate is there by the end of the first window, wherever the signal begins.
	firstRate = windowSeconds - 1
)

// Specs returns the nodes of this package.
func Specs() []*engine.Spec {
	optional := func(name, help string) engine.Inlet {
		return engine.Inlet{Name: name, Type: engine.TypeSignal, Optional: true, Help: help}
	}
	return []*engine.Spec{{
		Name: "track_rate",
		Help: "Follows the heart rate in the spectrum of a PPG, through motion that hides the single pulses. " +
			"Every second it gives the mean rate of the last 8 s, from 30 to 240 a minute, and uses no later sample. " +
			"What the acceleration explains is taken out first; without it, steps can be taken for the pulse. " +
			"Each input may have its own sampling rate, offset and polarity, and each PPG its own unit.",
		Inputs: []engine.Inlet{
			{Name: "ppg", Type: engine.TypeSignal, Help: "a raw PPG"},
			optional("ppg2", "a second PPG of the same pulse"),
			optional("ppg3", "a third"),
			optional("acc_x", "the sensor's acceleration along one axis"),
			optional("acc_y", "along a second, in the same unit"),
			optional("acc_z", "along the third"),
		},
		Output: engine.TypeEvents,
		Fields: []engine.FieldDoc{
			{Name: "bpm", Unit: "1/min", Help: "beats a minute, or unknown"},
			{Name: "confidence", Help: "from 0 to 1: how clear the pulse is, and how far ahead of any other rate; 0 when bpm is unknown"},
			{Name: "motion", Help: "the share of the PPGs' power that was taken out, from 0 to 1; unknown with no acceleration, or a constant one"},
			{Name: "reason", Help: `why bpm is unknown: "starting", "gap", "flat", "noise" or "motion"; otherwise empty`},
		},
		Traits: engine.Traits{ReportsStatus: true},
		Node:   newNode,
	}}
}

// node feeds each input to its channel, and has the tracker measure them at every whole second.
type node struct {
	tracker tracker
	began   float64 // the time of the first PPG's first sample
	tick    float64 // the time of the next event
}

func newNode(b *engine.Binding) (engine.Node, error) {
	n := &node{began: b.In[0].Time(b.In[0].First)}
	n.tick = math.Floor(n.began) + 1
	n.tracker.mixer.fft = fourier.NewFFT(fftSize)
	for i, format := range b.In {
		if format.Rate == 0 {
			continue
		}
		if format.Rate < lowestRate {
			return nil, fmt.Errorf("an input at %g Hz is too slow to show a fast pulse; give at least %d Hz", format.Rate, lowestRate)
		}
		n.tracker.channels[i] = newChannel(format)
	}
	return n, nil
}

func (n *node) State(s *engine.State) {
	s.Field("tracker", &n.tracker)
	s.Field("began", &n.began)
	s.Field("tick", &n.tick)
}

func (n *node) Process(in []engine.Frame, out *engine.Frame) error {
	var left [ppgs + axes]engine.Frame // what the channels have not yet taken
	copy(left[:], in)
	through := min(in[0].Through, n.tracker.channels[0].format.Time(in[0].Next()))
	for ; n.tick <= through; n.tick++ {
		for i, c := range n.tracker.channels {
			if c != nil {
				c.take(&left[i], c.format.Index(n.tick))
			}
		}
		r := unknown(reasonStarting)
		if n.tick-n.began >= firstRate {
			r = n.tracker.measure(int64(n.tick) * gridRate)
		}
		out.Emit(n.tick, engine.Number("bpm", r.bpm), engine.Number("confidence", r.confidence),
			engine.Number("motion", r.motion), engine.Text("reason", r.reason))
	}
	for i, c := range n.tracker.channels {
		if c != nil {
			c.take(&left[i], left[i].Next())
		}
	}
	return nil
}
