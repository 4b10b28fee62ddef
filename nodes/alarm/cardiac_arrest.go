package alarm

import (
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
)

// The constants of this file were tuned on two thirds of Challenge 2015, MIT-BIH Arrhythmia, vfdb and cudb.

// lead is what one ECG lead says of a heart that may have stopped.
type lead struct {
	heard       float64 // time of its latest quality event
	still       bool    // that second showed a live line, with nothing on it of a beat's size
	due         float64 // when it will have been seen still for long enough; +Inf until it is heard from
	swing       float64 // of its seconds with a credible beat; 0 until there is one
	clear       float64 // time of its latest second that was usable and had such a beat
	flagged     bool    // its latest verdict was fibrillation
	probability float64 // of fibrillation, in that verdict
	judged      float64 // time of that verdict
}

func newLead() lead {
	return lead{heard: math.Inf(-1), due: math.Inf(1), clear: math.Inf(-1), judged: math.Inf(-1)}
}

func (l *lead) State(s *engine.State) {
	s.Field("heard", &l.heard)
	s.Field("still", &l.still)
	s.Field("due", &l.due)
	s.Field("swing", &l.swing)
	s.Field("clear", &l.clear)
	s.Field("flagged", &l.flagged)
	s.Field("probability", &l.probability)
	s.Field("judged", &l.judged)
}

// takeQuality counts a second toward an asystole. One with waves of a beat's size restarts the count,
// and one that cannot be seen holds it.
func (n *cardiacNode) takeQuality(l *lead, e *engine.Event) {
	const (
		stillShare = 0.3 // of a beat's swing
		memory     = 4   // beats: the time constant of that swing
	)
	after := n.limits.asystole
	if math.IsInf(l.due, 1) {
		l.due = e.Time - 1 + after
	} else {
		l.due += max(0, e.Time-1-l.heard)
	}
	l.heard = e.Time
	usable, swing := e.Flag("usable"), e.Number("swing")
	recent := n.beats.since(e.Time - 1)
	blind := leadOff(e) || e.Number("held") > movingLine
	l.still = !blind && (usable || swing < stillShare*l.swing)
	switch {
	case blind:
		l.due++
		n.renewed = n.present[asystole]
	case !l.still && len(recent) > 0:
		l.postpone(recent.lastTime() + after)
	case !l.still:
		l.postpone(e.Time + after - 0.5) // from the middle of that second
	}
	if usable && len(recent) > 0 && recent[0].credible && swing > stillShare*l.swing {
		l.clear = e.Time
		l.swing += (swing - l.swing) / memory
	}
}

func (l *lead) postpone(until float64) {
	if !math.IsInf(l.due, 1) {
		l.due = max(l.due, until)
	}
}

// proof is the evidence that the leads have ever shown a heart. Without it, a lull in electrode motion
// would be an asystole.
type proof struct {
	beats    int
	trusted  float64 // the share of them, and later of the last few hundred
	flawless int     // trusted beats in a row that were near copies; it stays once it is enough
}

// enoughFlawless is how many such beats only a heart makes.
const enoughFlawless = 3

func (p *proof) State(s *engine.State) {
	s.Field("beats", &p.beats)
	s.Field("trusted", &p.trusted)
	s.Field("flawless", &p.flawless)
}

func (p *proof) add(e *engine.Event) {
	const (
		memory   = 500   // beats
		nearCopy = 0.985 // likeness
	)
	trusted := 0.0
	if e.Number("trusted") != 0 {
		trusted = 1
	}
	p.beats = min(p.beats+1, memory)
	p.trusted += (trusted - p.trusted) / float64(p.beats)
	if trusted == 1 && e.Number("likeness") > nearCopy {
		p.flawless = min(p.flawless+1, enoughFlawless)
	} else if p.flawless < enoughFlawless {
		p.flawless = 0
	}
}

// holds is also true of a stream that has had next to no waves at all.
func (p *proof) holds() bool {
	const (
		few    = 10 // beats
		mostly = 0.4
	)
	return p.beats <= few || p.trusted > mostly || p.flawless == enoughFlawless
}

// checkAsystole raises the alarm if it fell due before a time, on a lead that could be seen then.
func (n *cardiacNode) checkAsystole(before float64, out *engine.Frame) {
	if n.present[asystole] || n.fibrillating() || !n.proof.holds() && !n.present[fibrillation] {
		return
	}
	const likely = 0.5 // the probability of a fine fibrillation, which is about to be flagged
	first := math.Inf(1)
	for i := range n.leads {
		l := &n.leads[i]
		if t := max(l.due, l.heard); l.still && !l.flagged && !(l.probability > likely) && l.due < before && t-l.heard < freshFor {
			first = min(first, t)
		}
	}
	if !math.IsInf(first, 1) {
		n.arrest(asystole)
		n.show(first, out)
	}
}

// arrest makes one condition the only one, and forgets the beats before it.
func (n *cardiacNode) arrest(condition int) {
	n.present = [conditions]bool{}
	n.present[condition] = true
	n.beats = n.beats[:0]
	n.renewed = false
	for i := range n.pulses {
		n.pulses[i] = n.pulses[i][:0]
	}
}

func (n *cardiacNode) takeBeat(e *engine.Event) {
	const (
		smallShare  = 0.35 // of the usual amplitude, under which a wave may be a P wave
		memory      = 8    // beats: the time constant of that amplitude
		recovered   = 4    // credible intervals in a row, which end fibrillation
		compression = 0.24 // the sharpness under which a wave may be a chest compression; tuned on all of cudb
	)
	amplitude := e.Number("amplitude")
	if n.present[asystole] && amplitude < smallShare*n.size && (n.renewed || e.Number("trusted") == 0) {
		return
	}
	if (n.present[asystole] || n.present[fibrillation]) && e.Number("sharpness") < compression {
		return
	}
	n.proof.add(e)
	previous := n.beats.lastTime()
	b := n.beats.add(e)
	if n.present[asystole] && b.interval >= n.limits.asystole { // the pause has had its alarm
		b.interval = math.NaN()
	}
	if b.credible {
		n.postpone(e.Time + n.limits.asystole)
	}
	if b.credible && amplitude > 0 && !n.present[asystole] {
		n.size += (amplitude - n.size) / memory
	}
	if b.credible && e.Time-previous < n.limits.asystole { // a lone beat does not end it
		n.present[asystole] = false
		n.renewed = false
	}
	if n.beats.pace(recovered).credible == 1 && !n.fibrillating() {
		n.present[fibrillation] = false
	}
	n.judgeRate()
}

func (n *cardiacNode) postpone(until float64) {
	for i := range n.leads {
		n.leads[i].postpone(until)
	}
}

func (n *cardiacNode) takePulse(pulses *history, e *engine.Event) {
	const recovered = 4 // credible intervals in a row, which end an arrest that no ECG shows any more
	b := pulses.add(e)
	heard := max(n.leads[0].heard, n.leads[1].heard)
	if b.credible && b.interval < n.limits.asystole-transit {
		// The ECG's clock counts. A pulse far from it comes from a sensor whose own is off, and says
		// only that there is a pulse now.
		t := e.Time
		if !math.IsInf(heard, -1) && math.Abs(t-heard) > outOfStep {
			t = heard
		}
		n.postpone(t + n.limits.asystole - transit)
	}
	if p := pulses.pace(recovered); p.credible == 1 && p.longest < n.limits.asystole-transit {
		n.present[asystole] = false
		n.present[fibrillation] = n.present[fibrillation] && n.fibrillating()
	}
	n.judgeRate()
}

func (n *cardiacNode) takeFibrillation(l *lead, e *engine.Event) {
	l.flagged = e.Flag("fibrillating")
	l.probability = e.Number("probability")
	l.judged = e.Time
	if n.fibrillating() && !n.present[fibrillation] && !n.beatsOn() {
		n.arrest(fibrillation)
	}
}

// fibrillating reports whether a lead shows fibrillation now.
func (n *cardiacNode) fibrillating() bool {
	for i := range n.leads {
		if l := &n.leads[i]; l.flagged && n.now-l.judged < freshFor && !math.IsNaN(l.probability) {
			return true
		}
	}
	return false
}

// beatsOn reports whether a lead or a pulse plainly shows a heart that is not in fibrillation.
func (n *cardiacNode) beatsOn() bool {
	const (
		unlikely = 0.05 // the probability of fibrillation
		pulsing  = 4    // seconds
	)
	for i := range n.leads {
		if l := &n.leads[i]; !l.flagged && l.probability < unlikely && n.now-l.clear < freshFor && n.now-l.judged < freshFor {
			return true
		}
	}
	return n.steadyPulse(pulsing) > 0 || n.isSteadyTachycardia()
}

// isSteadyTachycardia reports whether an alarm already names even beats that are too slow for flutter.
func (n *cardiacNode) isSteadyTachycardia() bool {
	const (
		intervals = 6
		spread    = 1.2  // of the longest over the shortest
		flutter   = 0.28 // seconds, about 215 a minute
	)
	p := n.beats.pace(intervals)
	even := p.credible == 1 && p.longest < spread*p.shortest && n.now-n.beats.lastTime() < spread*p.mean
	return n.present[ventricularTachycardia] && even && p.mean*n.limits.tempo > flutter
}
