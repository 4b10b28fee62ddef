package quality

import (
	"cmp"
	"math"
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/internal/heartbeat"
	"github.com/pulsegraph/pulsegraph/nodes/internal/unit"
)

// Times in seconds, by design.
const (
	opening = 5   // at the start, for which a verdict of noise waits for beats that would overturn it
	poll    = 0.1 // between two looks at whether the beats of a second are all known
)

func qualitySpec() *engine.Spec {
	return &engine.Spec{
		Name: "quality",
		Help: "Says whether each second of a signal can be used, and if not, why. An event is dated at the end of its second. " +
			"Give it the signal unfiltered: a filter hides a flat or clipped line.",
		Params: []engine.Param{heartbeat.KindParam, heartbeat.TempoParam, {
			Name: "wait", Type: engine.ParamFlag, Default: true,
			Help: "wait for the beats of each second; false judges at once, by beats that are a second older",
		}, {
			Name: "source", Type: engine.ParamText, Help: "the signal's name in the events, if not its kind",
		}},
		Inputs: []engine.Inlet{{Name: "signal", Type: engine.TypeSignal, Help: "the raw or mended waveform"}},
		Output: engine.TypeEvents,
		Fields: []engine.FieldDoc{
			{Name: "usable", Help: "whether beats, or their absence, can be believed"},
			{Name: "state", Help: "usable, gap (samples are missing), flat (no signal), clipped, or noise (no repeating beats can be made out)"},
			{Name: "signal", Help: "the kind of signal, ecg or ppg, or the param source"},
			{Name: "held", Unit: "s", Help: "for how long the signal has kept exactly one value"},
			{Name: "missing", Help: "the share of the second's samples that are"},
			{Name: "reason", Help: "for the state noise: noise, artefact, too_few_beats, no_beats, tone, too_fast (for the tempo) or not_a_pulse (as an ECG is not)"},
			{Name: "swing", Help: "the size of the second's sharpest wave, in the signal's unit: about that of a narrow R wave"},
		},
		Traits:  engine.Traits{ReportsStatus: true},
		Version: heartbeat.Version,
		Node:    func(b *engine.Binding) (engine.Node, error) { return newNode(b) },
	}
}

type node struct {
	format    engine.Format
	name      string
	millivolt float64 // in the signal's unit; 0 when that is unknown
	isPPG     bool
	wait      bool
	detector  *heartbeat.Detector
	beatsOut  *engine.Frame // where its beats go too, if anywhere

	tick    float64 // the end of the second that is being tallied
	second  tally
	last    heartbeat.Beat // the latest of the seconds that have been reported
	clipped bool           // the second before this one was
	quiet   int            // seconds in a row that were

	waiting []second         // tallied and not yet reported
	beats   []heartbeat.Beat // after last
	calm    calm
	opened  float64 // the time at which the opening ends
}

func newNode(b *engine.Binding) (*node, error) {
	f, kind := b.In[0], heartbeat.KindOf(b)
	start := f.Time(f.First)
	n := &node{
		format: f, name: cmp.Or(b.Args.Text("source"), b.Args.Text("kind")), millivolt: unit.Millivolt(f.Unit), isPPG: kind == heartbeat.PPG, wait: b.Args.Flag("wait"),
		tick: math.Floor(start) + 1, opened: start + opening, calm: calm{low: math.Inf(1), high: math.Inf(-1)},
	}
	var err error
	n.detector, err = heartbeat.New(kind, b.Args.Float("tempo"), f, 0, n.found)
	if err == nil && n.wait {
		b.Delay = n.detector.Delay() + poll
		b.Opening = opening
	}
	return n, err
}

func (n *node) found(b heartbeat.Beat) {
	n.beats = append(n.beats, b)
	if n.beatsOut != nil {
		b.Emit(n.beatsOut)
	}
}

func (n *node) State(s *engine.State) {
	s.Field("detector", n.detector)
	s.Field("tick", &n.tick)
	s.Field("second", &n.second)
	s.Field("last", &n.last)
	s.Field("clipped", &n.clipped)
	s.Field("quiet", &n.quiet)
	if s.Version() < 1 {
		n.opened = math.Inf(-1)
		n.calm.broken = true
		return
	}
	s.Field("waiting", &n.waiting)
	s.Field("beats", &n.beats)
	s.Field("opened", &n.opened)
	s.Field("calm", &n.calm)
}

// Process looks at its beats only at fixed samples, so that the frames change nothing.
func (n *node) Process(in []engine.Frame, out *engine.Frame) error {
	stride := int64(n.format.Samples(poll))
	for x, index := in[0].Samples, in[0].Index; len(x) > 0; {
		untilTick := n.format.Index(n.tick) - index
		if untilTick == 0 {
			n.endSecond()
			n.report(false, out)
			continue
		}
		untilPoll := stride - (index%stride+stride)%stride
		part := x[:min(untilTick, untilPoll, int64(len(x)))]
		n.detector.Push(part)
		n.second.add(part)
		x = x[len(part):]
		index += int64(len(part))
		if int64(len(part)) == untilPoll {
			n.report(false, out)
		}
	}
	if in[0].Status == engine.Ended {
		n.detector.Flush()
		n.report(true, out)
	}
	through := min(in[0].Through, n.tick)
	if len(n.waiting) > 0 {
		through = n.waiting[0].end
	}
	out.Through = max(out.Through, through)
	return nil
}

// endSecond sums up what the samples alone say of the second that ends now.
func (n *node) endSecond() {
	// Shares, tuned.
	const (
		maxQuiet  = 0.12  // of a beat's size: the most activity on a line that has no beats
		ecgRailed = 0.015 // of a second, which a cut R peak takes
		ppgRailed = 0.15
	)
	railed := ecgRailed
	if n.isPPG {
		railed = ppgRailed
	}
	wasClipped := n.clipped
	n.clipped = n.second.atRail(n.isPPG) > railed
	n.quiet++
	activity, swing := n.detector.Activity()
	n.calm.add(&n.second, swing, n.millivolt)
	if activity > maxQuiet && (n.isPPG || n.calm.broken) {
		n.quiet = 0
	}
	s := second{end: n.tick, held: n.detector.Held(), missing: n.second.missingShare(), quiet: n.quiet, swing: swing}
	switch {
	case n.second.isGap():
		s.fault = gap
	case n.detector.Flat():
		s.fault = flat
	case n.clipped || wasClipped: // a slow heart has seconds with no peak to clip
		s.fault = clipped
	}
	n.waiting = append(n.waiting, s)
	n.tick++
	n.second = tally{}
}

// report puts out the seconds that can be judged, which at the end is all of them.
func (n *node) report(ended bool, out *engine.Frame) {
	for len(n.waiting) > 0 && (ended || !n.wait || n.settled(&n.waiting[0])) {
		s := &n.waiting[0]
		state, reason := n.judge(s)
		out.Emit(s.end, engine.Flag("usable", state == usable), engine.Text("state", state), engine.Text("signal", n.name),
			engine.Number("held", s.held), engine.Number("missing", s.missing), engine.Text("reason", reason),
			engine.Number("swing", s.swing))
		n.waiting = slices.Delete(n.waiting, 0, 1)
	}
}

// settled reports whether nothing that is yet to come could change the verdict on a second.
func (n *node) settled(s *second) bool {
	through := n.detector.Through()
	lost := n.waiting[len(n.waiting)-1].fault != ""
	return through >= s.end && (through >= n.opened || lost || n.last.Trusted || n.firstTrusted() != nil)
}
