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

var beatFields = []engine.FieldDoc{
	{Name: "interval", Unit: "s", Help: "time since the beat before; unknown for the first after a start, a flat line or a gap that could hide a beat"},
	{Name: "likeness", Help: "correlation with the most similar of the last six beats; near 1 for a clean signal"},
	{Name: "trusted", Help: "whether it and the beats of the last 5 s look like a heart's, and not like noise"},
	{Name: "amplitude", Help: "height of the smoothed peak above the baseline or the onset, in the signal's unit"},
	{Name: "doubt", Help: "why it is not trusted: too_few_beats, noise (the latest beats are unalike) or artefact (this one is)"},
	{Name: "noise", Help: "the size of the other waves around an ECG's beat, as a fraction of a usual beat's"},
}

func beatsSpec() *engine.Spec {
	return &engine.Spec{
		Name: "beats",
		Help: "Finds heartbeats: an event at each R peak of an ECG, or each systolic peak of a PPG. " +
			"It takes raw or cleaned signals in any unit, at 30 to 300 bpm.",
		Params:  []engine.Param{heartbeat.KindParam, heartbeat.TempoParam},
		Inputs:  []engine.Inlet{{Name: "signal", Type: engine.TypeSignal, Help: "the waveform"}},
		Output:  engine.TypeEvents,
		Fields:  beatFields,
		Version: heartbeat.Version,
		Node: func(b *engine.Binding) (engine.Node, error) {
			n := &beatsNode{}
			var err error
			n.Detector, err = heartbeat.New(heartbeat.KindOf(b.Args), b.Args.Float("tempo"), b.In[0], 0, n.emit)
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

func (n *beatsNode) emit(b heartbeat.Beat) {
	if b.Doubt.Mimic() {
		return
	}
	fields := fieldsOf(&b)
	n.out.Emit(b.Time, fields[:]...)
}

func fieldsOf(b *heartbeat.Beat) [6]engine.Field {
	return [...]engine.Field{
		engine.Number("interval", b.Interval), engine.Number("likeness", b.Likeness),
		engine.Flag("trusted", b.Trusted), engine.Number("amplitude", b.Amplitude),
		engine.Text("doubt", string(b.Doubt)), engine.Number("noise", b.Noise),
	}
}
