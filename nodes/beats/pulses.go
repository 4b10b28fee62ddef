package beats

import (
	"math"
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/internal/heartbeat"
)

// longestPulse is the longest interval, in seconds, over which a pulse's shape is measured.
const longestPulse = 2.3

func pulsesSpec() *engine.Spec {
	return &engine.Spec{
		Name: "pulses",
		Help: "Measures each pulse of a PPG or a pressure wave: an event at its systolic peak, with its landmarks and its shape. " +
			"It finds the same pulses as beats, but later, since it waits for the next one. What cannot be measured is unknown.",
		Inputs:  []engine.Inlet{{Name: "signal", Type: engine.TypeSignal, Help: "the waveform"}},
		Output:  engine.TypeEvents,
		Params:  []engine.Param{heartbeat.TempoParam},
		Version: heartbeat.Version,
		Fields:  slices.Concat(heartbeat.Fields, shapeFields[:]),
		Node: func(b *engine.Binding) (engine.Node, error) {
			tempo := b.Args.Float("tempo")
			n := &pulsesNode{longest: longestPulse / tempo}
			var err error
			n.detector, err = heartbeat.New(heartbeat.PPG, tempo, b.In[0], longestPulse, n.take)
			if err != nil {
				return nil, err
			}
			b.Delay = n.detector.Delay() + n.longest
			return n, nil
		},
	}
}

type pulsesNode struct {
	detector *heartbeat.Detector
	longest  float64 // seconds
	gauge    gauge
	out      *engine.Frame
	fields   []engine.Field

	pulse   heartbeat.Beat
	waiting bool // pulse has yet to be put out
}

func (n *pulsesNode) State(s *engine.State) {
	s.Field("detector", n.detector)
	s.Field("pulse", &n.pulse)
	s.Field("waiting", &n.waiting)
}

func (n *pulsesNode) Process(in []engine.Frame, out *engine.Frame) error {
	n.out = out
	n.detector.Push(in[0].Samples)
	ended := in[0].Status == engine.Ended
	if ended {
		n.detector.Flush()
	}
	through := n.detector.Through()
	if ended || through > n.pulse.Time+n.longest {
		n.emit(math.NaN())
	}
	if n.waiting {
		through = min(through, n.pulse.Time)
	}
	out.Through = max(out.Through, through)
	return nil
}

func (n *pulsesNode) take(b heartbeat.Beat) {
	if b.Interval < n.longest {
		n.emit(b.Onset)
	} else {
		n.emit(math.NaN())
	}
	n.pulse = b
	n.waiting = !b.Doubt.Mimic()
}

// emit puts out the waiting pulse, which lasts until end: NaN when no pulse follows it.
func (n *pulsesNode) emit(end float64) {
	if !n.waiting {
		return
	}
	p := &n.pulse
	s := unknownShape()
	s[onset], s[rise] = p.Onset, p.Time-p.Onset
	if end > p.Time && p.Onset < p.Time {
		x, start, rate := n.detector.Wave(p.Onset, end)
		n.gauge.measure(&s, x, start, rate, p.Time, end)
	}
	common := p.Fields()
	n.fields = append(n.fields[:0], common[:]...)
	for i, v := range s {
		n.fields = append(n.fields, engine.Number(shapeFields[i].Name, v))
	}
	n.out.Emit(p.Time, n.fields...)
	n.waiting = false
}
