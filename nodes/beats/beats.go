package beats

import (
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/internal/heartbeat"
)

// ECG returns the times of the R peaks of x, in seconds from its start. rate is in hertz.
func ECG(x []float64, rate float64) ([]float64, error) { return find(heartbeat.ECG, x, rate) }

// PPG returns the times of the systolic peaks of x, in seconds from its start. rate is in hertz.
func PPG(x []float64, rate float64) ([]float64, error) { return find(heartbeat.PPG, x, rate) }

func find(kind *heartbeat.Kind, x []float64, rate float64) (times []float64, err error) {
	d, err := heartbeat.New(kind, 1, engine.Format{Rate: rate}, 0, func(b heartbeat.Beat) {
		if !b.Doubt.Mimic() {
			times = append(times, b.Time)
		}
	})
	if err != nil {
		return nil, err
	}
	d.Push(x)
	d.Flush()
	return times, nil
}

func beatsSpec() *engine.Spec {
	return &engine.Spec{
		Name: "beats",
		Help: "Finds heartbeats: an event at each R peak of an ECG, or each systolic peak of a PPG. " +
			"It takes raw or cleaned signals in any unit, at 30 to 300 bpm.",
		Params:  []engine.Param{heartbeat.KindParam, heartbeat.TempoParam},
		Inputs:  []engine.Inlet{{Name: "signal", Type: engine.TypeSignal, Help: "the waveform"}},
		Output:  engine.TypeEvents,
		Fields:  heartbeat.Fields,
		Version: heartbeat.Version,
		Node: func(b *engine.Binding) (engine.Node, error) {
			n := &beatsNode{}
			var err error
			n.Detector, err = heartbeat.New(heartbeat.KindOf(b), b.Args.Float("tempo"), b.In[0], 0, n.emit)
			if err != nil {
				return nil, err
			}
			b.Delay = n.Delay()
			return n, nil
		},
	}
}

type beatsNode struct {
	*heartbeat.Detector
	out *engine.Frame
}

func (n *beatsNode) State(s *engine.State) {
	s.Field("detector", n.Detector)
}

func (n *beatsNode) Process(in []engine.Frame, out *engine.Frame) error {
	n.out = out
	n.Push(in[0].Samples)
	if in[0].Status == engine.Ended {
		n.Flush()
	}
	out.Through = max(out.Through, n.Through())
	return nil
}

func (n *beatsNode) emit(b heartbeat.Beat) { b.Emit(n.out) }
