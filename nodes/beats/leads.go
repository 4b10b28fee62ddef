package beats

import (
	"math"
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/internal/heartbeat"
)

// leadInputs has the name of each input of combine_leads: one letter.
const leadInputs = "abcdefghijkl"

// Times in seconds at a human's tempo, by design.
const (
	sameBeat   = 0.15 // within which the leads show one beat
	ownBeat    = 0.25 // within which a beat of other leads is still the last one
	awaitLead  = 1.2  // for the next beat of a lead that has missed one
	leadSilent = 3    // with no beat, after which a lead has no say
)

func leadsSpec() *engine.Spec {
	var inputs []engine.Inlet
	for _, name := range leadInputs {
		inputs = append(inputs, engine.Inlet{
			Name: string(name), Type: engine.TypeEvents, Optional: true, Needs: []string{"interval"}, Help: "the beats of one lead",
		})
	}
	return &engine.Spec{
		Name: "combine_leads",
		Help: "Makes one series of beats from those of up to 12 ECG leads: x:combine_leads{ b = y, c = z }. " +
			"Where the leads disagree, each counts for as much as its beats are clear at that moment. " +
			"A beat has the time and the fields of the first lead that trusts it.",
		Inputs: inputs,
		Output: engine.TypeEvents,
		Params: []engine.Param{heartbeat.TempoParam},
		Fields: append(slices.Clone(heartbeat.Fields),
			engine.FieldDoc{Name: "leads", Help: "how many leads show it"},
			engine.FieldDoc{Name: "class", Help: "if the beats come from classify_beats, the class on which the leads settle"},
			engine.FieldDoc{Name: "ventricular", Help: "likewise, the sum of their evidence"}),
		Yields:  true,
		Version: heartbeat.Version,
		Node: func(b *engine.Binding) (engine.Node, error) {
			n := &leadsNode{tempo: b.Args.Float("tempo"), last: math.Inf(-1)}
			for i := range n.leads {
				n.leads[i].last.Time = math.Inf(-1)
			}
			b.Delay = awaitLead / n.tempo
			return n, nil
		},
	}
}

type leadsNode struct {
	tempo  float64
	fields []engine.Field // scratch

	leads [len(leadInputs)]lead
	last  float64 // time of the last beat that was put out
}

// lead is what is known of one input.
type lead struct {
	waiting []leadBeat // on which there is no decision yet
	last    leadBeat   // the latest on which there is
	period  float64    // the mean of its latest intervals; 0 before the first
}

// leadBeat is a beat with its class, if it has one.
type leadBeat struct {
	heartbeat.Beat
	class       string
	ventricular float64 // log-odds
}

func (b *leadBeat) State(s *engine.State) {
	s.Field("beat", &b.Beat)
	s.Field("class", &b.class)
	s.Field("ventricular", &b.ventricular)
}

// add takes in another lead's sight of the same beat. The leads' evidence for a ventricular beat adds up.
func (b *leadBeat) add(other *leadBeat) {
	if other.Trusted && !b.Trusted {
		b.Beat = other.Beat
	}
	const rarity = 2    // log-odds against any beat being ventricular, which each lead's evidence includes; tuned
	const likely = -0.4 // log-odds, as for one lead
	b.ventricular += other.ventricular + rarity
	switch {
	case b.class == "":
	case b.class == "paced" || other.class == "paced":
		b.class = "paced"
	case b.ventricular > likely && (b.class != "unknown" || other.class != "unknown"):
		b.class = "ventricular"
	case b.class == "unknown" && other.class != "ventricular", b.class == "ventricular":
		b.class = other.class
	}
}

func (n *leadsNode) State(s *engine.State) {
	s.Array("leads", &n.leads, 12)
	s.Field("last", &n.last)
}

func (l *lead) State(s *engine.State) {
	s.Field("waiting", &l.waiting)
	s.Field("last", &l.last)
	s.Field("period", &l.period)
}

func (n *leadsNode) Process(in []engine.Frame, out *engine.Frame) error {
	through := math.Inf(-1)
	for i := range in {
		through = max(through, in[i].Through)
		for k := range in[i].Events {
			n.leads[i].waiting = append(n.leads[i].waiting, beatOf(&in[i].Events[k]))
		}
	}
	known := through
	if slices.ContainsFunc(in, func(f engine.Frame) bool { return f.Status == engine.Ended }) {
		known = math.Inf(1)
	}
	first := n.earliest()
	for ; n.canDecide(first, known); first = n.earliest() {
		n.decide(first, out)
	}
	out.Through = max(out.Through, min(first, through))
	return nil
}

// earliest returns the time of the first waiting beat, or +Inf.
func (n *leadsNode) earliest() float64 {
	first := math.Inf(1)
	for i := range n.leads {
		if waiting := n.leads[i].waiting; len(waiting) > 0 {
			first = min(first, waiting[0].Time)
		}
	}
	return first
}

// canDecide reports whether each lead with a say has shown the beat at a time, or one after it.
func (n *leadsNode) canDecide(at, through float64) bool {
	if through <= at+sameBeat/n.tempo {
		return false
	}
	for i := range n.leads {
		if l := &n.leads[i]; len(l.waiting) == 0 && n.hasSay(l, at) {
			return through > at+awaitLead/n.tempo
		}
	}
	return true
}

func (n *leadsNode) hasSay(l *lead, at float64) bool { return at-l.last.Time < leadSilent/n.tempo }

// decide weighs the leads that show a beat at a time against those that do not.
func (n *leadsNode) decide(at float64, out *engine.Frame) {
	var beat leadBeat
	var odds float64
	var leads int
	var follows, repeated bool
	for i := range n.leads {
		l := &n.leads[i]
		if len(l.waiting) == 0 || l.waiting[0].Time > at+sameBeat/n.tempo {
			if n.hasSay(l, at) {
				odds -= l.denial(at + awaitLead/n.tempo)
			}
			continue
		}
		repeated = repeated || math.Abs(l.last.Time-n.last) <= sameBeat/n.tempo
		period := l.period
		b := l.take()
		if leads == 0 {
			beat = b
		} else {
			beat.add(&b)
		}
		odds += clarity(&b.Beat, period)
		leads++
		follows = follows || !math.IsNaN(b.Interval)
	}
	beat.Interval = beat.Time - n.last
	if odds < 0 || beat.Interval <= 0 || beat.Interval < ownBeat/n.tempo && !repeated {
		return
	}
	if !follows || math.IsInf(beat.Interval, 1) {
		beat.Interval = math.NaN()
	}
	n.last = beat.Time
	common := beat.Fields()
	n.fields = append(append(n.fields[:0], common[:]...), engine.Number("leads", float64(leads)))
	if beat.class != "" {
		n.fields = append(n.fields, engine.Text("class", beat.class), engine.Number("ventricular", beat.ventricular))
	}
	out.Emit(beat.Time, n.fields...)
}

func (l *lead) take() leadBeat {
	const memory = 6 // beats: the time constant of the period, by design
	l.last = l.waiting[0]
	l.waiting = slices.Delete(l.waiting, 0, 1)
	if interval := l.last.Interval; interval > 0 && l.period == 0 {
		l.period = interval
	} else if interval > 0 {
		l.period += (min(interval, 2*l.period) - l.period) / memory
	}
	return l.last
}

// The weights below are in log-odds. They are rounded from a logistic regression on the beats that only
// one lead shows, in two thirds of MIT-BIH Arrhythmia, as it is and with electrode motion added.

// clarity is the evidence of a beat for itself.
func clarity(b *heartbeat.Beat, period float64) float64 {
	const noiseWeight, shapeWeight, trustWeight = 1, 0.8, 1.3
	const flawless, onTimeWeight = 0.97, 2.5 // by design: to outweigh a lead that has run into its rail
	evidence := noiseWeight*smallness(b.Noise) + shapeWeight*smallness(1-b.Likeness)
	if b.Trusted {
		evidence += trustWeight
	}
	if b.Trusted && b.Likeness > flawless && agree(b.Interval, period) {
		evidence += onTimeWeight
	}
	return evidence
}

// denial is the evidence of a lead against a beat that it does not show: much when its next beat, by
// some time, is clear and leaves no hole in its rhythm.
func (l *lead) denial(by float64) float64 {
	const base, noiseWeight, shapeWeight, holeWeight = 1.2, 1.3, 0.65, 1.7
	next, hole := &l.last, 1.0
	if len(l.waiting) > 0 && l.waiting[0].Time <= by {
		next = &l.waiting[0]
		hole = min(max((next.Time-l.last.Time)/l.period-1, 0), 1)
	}
	return max(0, base+noiseWeight*smallness(next.Noise)+shapeWeight*smallness(1-next.Likeness)-holeWeight*hole)
}

// smallness returns the negative logarithm of a fraction, within bounds, and 0 for an unknown one.
func smallness(fraction float64) float64 {
	const least = 0.02
	if math.IsNaN(fraction) {
		return 0
	}
	return -math.Log(min(max(fraction, least), 1))
}

func beatOf(e *engine.Event) leadBeat {
	return leadBeat{Beat: heartbeat.BeatOf(e), class: e.Text("class"), ventricular: e.Number("ventricular")}
}
