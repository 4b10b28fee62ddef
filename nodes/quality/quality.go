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
	name     string
	isPPG    bool
	detector *heartbeat.Detector

	tick    float64 // time of the next event
	second  tally
	last    heartbeat.Beat
	clipped bool // the second before this one was
	quiet   int  // seconds in a row that were
}

func newNode(b *engine.Binding) (engine.Node, error) {
	f, kind := b.In[0], heartbeat.KindOf(b.Args)
	n := &node{format: f, name: b.Args.Text("kind"), isPPG: kind == heartbeat.PPG, tick: math.Floor(f.Time(f.First)) + 1}
	var err error
	n.detector, err = heartbeat.New(kind, f, 0, func(b heartbeat.Beat) { n.last = b })
	return n, err
}

func (n *node) State(s *engine.State) {
	s.Field("detector", n.detector)
	s.Field("tick", &n.tick)
	s.Field("second", &n.second)
	s.Field("last", &n.last)
	s.Field("clipped", &n.clipped)
	s.Field("quiet", &n.quiet)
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
	const (
		quiet   = 0.12 // the most activity, as a fraction of a beat's, on a line that has no beats
		overdue = 3.5  // seconds after which the next beat would have been reported, even at 30 bpm
		stale   = 5    // seconds after which a beat no longer speaks for the signal
	)
	railed := 0.015 // the share of a second that a cut R peak takes
	if n.isPPG {
		railed = 0.15
	}
	wasClipped, age := n.clipped, n.tick-n.last.Time
	n.clipped = n.second.atRail(n.isPPG) > railed
	if n.quiet++; n.detector.Activity() > quiet {
		n.quiet = 0
	}
	switch {
	case n.second.isGap():
		return gap
	case n.detector.Held() >= heartbeat.FlatAfter:
		return flat
	case n.clipped || wasClipped: // a slow heart has seconds with no peak to clip
		return clipped
	case n.isPPG && n.quiet >= 3 && (age > overdue || !n.last.Trusted):
		return flat
	case n.last.Trusted && age < stale, !n.isPPG && n.quiet > 0 && age > overdue:
		return usable
	}
	return noise
}
