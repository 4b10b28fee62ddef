package morphology

import (
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
)

// Intervals in seconds, by design.
const (
	fastInterval  = 0.6  // 100 bpm
	rapidInterval = 0.43 // 140 bpm
)

// joinDistance is the distance within which a beat joins a template, by design.
const joinDistance = 0.1

// beat is what is known of one beat. Its interval is slowed by the tempo.
type beat struct {
	wave     wave
	interval float64
	noise    float64
	paced    bool
}

// patient is all that has been learnt. None of it depends on the fitted weights.
type patient struct {
	templates [8]template
	dominant  int
	last      int // the template of the beat before
	timing    timing

	run            int     // ectopic beats in a row
	novelty        float64 // the share of the latest beats that matched no template
	lastUnlikeness float64
}

func newPatient() patient {
	return patient{timing: timing{interval: restingInterval, period: restingInterval}}
}

func (p *patient) State(s *engine.State) {
	s.Array("templates", &p.templates, 8)
	s.Field("dominant", &p.dominant)
	s.Field("last", &p.last)
	s.Field("timing", &p.timing)
	s.Field("run", &p.run)
	s.Field("novelty", &p.novelty)
	s.Field("last_unlikeness", &p.lastUnlikeness)
	if min(p.dominant, p.last) < 0 || max(p.dominant, p.last) >= len(p.templates) {
		s.Fail(engine.ErrDamaged)
	}
}

// sighting is a beat set against the templates.
type sighting struct {
	slopes
	width      float64
	own        int     // the template that it joins
	novel      bool    // it is the first of that
	ownShift   int     // at which it matches that
	ownLevels  float64 // the distance of their levels
	shift      int     // at which it matches the dominant one
	unlikeness float64 // 1 less its best correlation with a dominant or established template
	ectopic    bool
}

// observe learns from a beat, and describes it. It fails for one that has no shape.
func (p *patient) observe(b *beat) (f features, ok bool) {
	var s sighting
	s.take(&b.wave)
	s.realign(&p.templates[p.dominant].shape)
	s.width = s.shape(0).qrs().width()
	if !(s.width > 0 && energy(s.values[:]) < math.Inf(1)) {
		return f, false
	}
	p.timing.measure(b.interval)
	p.compare(&s)
	s.ectopic = p.isEctopic(&s)
	p.learn(&s)
	f = p.describe(b, &s)
	p.advance(&s)
	return f, true
}

// compare finds the template of s, or clears one for it.
func (p *patient) compare(s *sighting) {
	nearest := match{distance: math.Inf(1)}
	s.unlikeness = 1
	for i := range p.templates {
		t := &p.templates[i]
		if t.count == 0 {
			continue
		}
		m := s.match(&t.shape)
		if i == p.dominant || t.isEstablished() {
			s.unlikeness = min(s.unlikeness, 1-m.correlation)
		}
		if i == p.dominant {
			s.shift = m.shift
			if m.distance < joinDistance/2 { // so that a twin does not take half its beats
				m.distance = math.Inf(-1)
			}
		}
		if m.distance < nearest.distance {
			s.own, nearest = i, m
		}
	}
	s.novel = nearest.distance > joinDistance
	if s.novel {
		s.own, nearest.shift = p.leastUsed(), 0
		p.templates[s.own] = template{}
	}
	s.ownShift = nearest.shift
	s.ownLevels = levelsOf(s.shape(s.ownShift)[:], p.templates[s.own].shape[:]).distance()
}

// leastUsed spares the dominant template, unless that is empty.
func (p *patient) leastUsed() int {
	least := p.dominant
	if p.templates[least].count == 0 {
		return least
	}
	for i := range p.templates {
		if i != p.dominant && (least == p.dominant || p.templates[i].use < p.templates[least].use) {
			least = i
		}
	}
	return least
}

// isEctopic reports whether s outruns the dominant beat with another shape, or goes on with a run
// that began so. Such beats have no vote, and so a lasting tachycardia never becomes the norm.
func (p *patient) isEctopic(s *sighting) bool {
	// By design.
	const (
		faster     = 0.9  // of the dominant interval
		wider      = 1.05 // times the dominant width
		farWider   = 1.3
		early      = -0.2 // of earliness
		maxSlowRun = 100  // beats, after which a slow run is taken for a change of conduction
	)
	own, dominant := &p.templates[s.own], &p.templates[p.dominant]
	if own.isWideTachycardia() {
		return true
	}
	if s.own == p.dominant {
		return false
	}
	interval := p.timing.interval
	if own.count >= knownCount { // a lost beat does not end a tachycardia
		interval = min(interval, own.interval)
	}
	fast := interval < rapidInterval || interval < fastInterval && s.width > wider*dominant.width
	if fast && interval < faster*dominant.interval {
		return true
	}
	goesOn := s.own == p.last && p.run > 0 && p.run < maxSlowRun
	return s.width > farWider*dominant.width && !own.isEstablished() && (goesOn || p.timing.earliness < early)
}

// learn adds s to its template, and takes its vote.
func (p *patient) learn(s *sighting) {
	// Of earliness, by design.
	const (
		onTime   = -0.1
		fullVote = -0.05
		noVote   = -0.2
	)
	const minVote = 0.05 // by design, so that a template of early beats can still be the only one
	own, timing := &p.templates[s.own], &p.timing
	calm := !s.ectopic && timing.earliness > onTime && (timing.interval > fastInterval || s.own == p.dominant)
	own.add(s.shape(s.ownShift), timing, s.own == p.last, calm)
	if s.ectopic {
		return
	}
	for i := range p.templates {
		p.templates[i].votes *= 1 - 1.0/voteMemory
		p.templates[i].use *= 1 - 1.0/useMemory
	}
	own.votes += clamp((timing.earliness-noVote)/(fullVote-noVote), minVote, 1)
}

// advance makes s the beat before.
func (p *patient) advance(s *sighting) {
	const noveltyMemory = 8 // beats, by design
	p.run++
	if !s.ectopic {
		p.run = 0
	}
	if p.run <= 1 { // the period stays that of the rhythm before a run
		p.timing.follow()
	}
	if s.own == p.dominant && s.own == p.last {
		p.timing.jitter += (math.Abs(p.timing.earliness) - p.timing.jitter) / jitterMemory
	}
	p.novelty += (indicator(s.novel) - p.novelty) / noveltyMemory
	p.lastUnlikeness = s.unlikeness
	p.last = s.own
	if p.templates[s.own].merit() > p.templates[p.dominant].merit() {
		p.dominant = s.own
	}
}
