package quality

import (
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/internal/heartbeat"
)

// The states of a signal.
const (
	usable  = "usable"
	gap     = "gap"
	flat    = "flat"
	clipped = "clipped"
	noise   = "noise"
)

func qualitySpec() *engine.Spec {
	return &engine.Spec{
		Name: "quality",
		Help: "Says every second whether a signal can be used, and if not, why. " +
			"Give it the raw signal: a filter hides a flat or clipped line.",
		Params: []engine.Param{heartbeat.KindParam},
		Inputs: []engine.Inlet{{Name: "signal", Type: engine.TypeSignal, Help: "the raw waveform"}},
		Output: engine.TypeEvents,
		Fields: []engine.FieldDoc{
			{Name: "usable", Help: "whether beats, or their absence, can be believed"},
			{Name: "state", Help: "usable, gap (samples are missing), flat (no signal), clipped, or noise (no repeating beats can be made out)"},
			{Name: "signal", Help: "the kind of signal: ecg or ppg"},
			{Name: "held", Unit: "s", Help: "for how long the signal has kept exactly one value"},
		},
		Traits: engine.Traits{ReportsStatus: true},
		Node:   newNode,
	}
}

type node struct {
	format   engine.Format
	kind     *heartbeat.Kind
	name     string
	detector *heartbeat.Detector

	tick     float64 // time of the next event
	second   tally
	meter    heartbeat.Meter
	lastBeat float64
}

func newNode(b *engine.Binding) (engine.Node, error) {
	f := b.In[0]
	n := &node{format: f, kind: heartbeat.KindOf(b.Args), name: b.Args.Text("kind"), tick: math.Floor(f.Time(f.First)) + 1}
	var err error
	n.detector, err = heartbeat.New(n.kind, f, 0, func(b heartbeat.Beat) {
		n.meter.Add(b.Time, b.Interval, b.Likeness)
		n.lastBeat = b.Time
	})
	return n, err
}

func (n *node) State(s *engine.State) {
	s.Fields(n.detector, &n.tick, &n.second, &n.meter, &n.lastBeat)
}

func (n *node) Process(in []engine.Frame, out *engine.Frame) error {
	for x, index := in[0].Samples, in[0].Index; len(x) > 0; {
		due := n.format.Index(n.tick) - index
		if due == 0 {
			state := n.judge()
			out.Emit(n.tick, engine.Flag("usable", state == usable), engine.Text("state", state),
				engine.Text("signal", n.name), engine.Number("held", n.detector.Held()))
			n.tick, n.second = n.tick+1, tally{}
			continue
		}
		part := x[:min(due, int64(len(x)))]
		n.detector.Push(part)
		n.second.add(part)
		x, index = x[len(part):], index+int64(len(part))
	}
	return nil
}

// judge returns the state at the end of a second.
func (n *node) judge() string {
	const quiet = 0.1
	s := &n.second
	switch {
	case s.missing > 0:
		return gap
	case n.detector.Held() >= heartbeat.FlatAfter:
		return flat
	case s.clipped():
		return clipped
	case n.detector.Activity() < quiet && n.tick-n.lastBeat > 3:
		if n.kind == heartbeat.PPG {
			return flat
		}
		return usable
	case math.IsNaN(n.meter.Rate(n.tick - n.detector.Delay())):
		return noise
	}
	return usable
}
