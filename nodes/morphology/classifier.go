package morphology

import (
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
)

// The classes.
const (
	normal           = "normal"
	ventricular      = "ventricular"
	supraventricular = "supraventricular"
	paced            = "paced"
	unknown          = "unknown"
)

// beat is what is known of one beat. Its times are slowed by the tempo.
type beat struct {
	wave     wave
	interval float64
	noise    float64
	paced    bool
}

type classifier struct {
	templates    [8]template
	dominant     int
	last         int // the template of the beat before
	timing       timing
	novelty      float64
	spread       float64
	lastDistance float64

	observe func([]float64)
}

func (c *classifier) State(s *engine.State) {
	s.Array("templates", &c.templates, 8)
	s.Field("dominant", &c.dominant)
	s.Field("last", &c.last)
	s.Field("timing", &c.timing)
	s.Field("novelty", &c.novelty)
	s.Field("spread", &c.spread)
	s.Field("last_distance", &c.lastDistance)
}

func ln(v, low, high float64) float64 { return math.Log(clamp(v, low, high)) }

func (c *classifier) classify(b *beat) (string, float64) {
	var s slopes
	s.take(&b.wave)
	width := s.shape(0).qrs().width()
	if !(width > 0 && width < 1) {
		return unknown, 0
	}
	c.timing.add(b.interval)
	tm := &c.timing
	if p := &c.templates[c.last]; p.count > 0 {
		p.pause += (math.Log(tm.interval/tm.previous) - p.pause) / min(p.count+1, timingMemory)
	}
	var matches [8]match
	own, spare := -1, -1
	nearest, usual := 2.0, 2.0
	for i := range c.templates {
		t := &c.templates[i]
		if i != c.dominant && (spare < 0 || t.use < c.templates[spare].use) {
			spare = i
		}
		if t.count == 0 {
			continue
		}
		m := s.match(&t.shape)
		matches[i] = m
		if m.distance < nearest {
			own, nearest = i, m.distance
		}
		if i == c.dominant || t.isEstablished() {
			usual = min(usual, 1-m.correlation)
		}
	}
	first := own < 0
	if !first && matches[c.dominant].distance < joinDistance/2 {
		own = c.dominant
	}
	novel := nearest > joinDistance
	if novel {
		own = spare
		c.templates[own] = template{}
		matches[own] = match{correlation: 1, gain: 1}
	}
	if first {
		c.dominant, usual = own, 0
	}
	t, d := &c.templates[own], &c.templates[c.dominant]
	m := matches[c.dominant]
	racing := tm.interval < 0.6 && own != c.dominant && tm.interval < 0.9*d.interval && width > 1.1*d.width
	onTime := tm.earliness > -0.1 && !racing
	t.add(s.shape(matches[own].shift), matches[own].distance, tm, onTime && own == c.last && (tm.interval > 0.6 || own == c.dominant))
	if !racing {
		for i := range c.templates {
			c.templates[i].votes *= 1 - 1/voteMemory
			c.templates[i].use *= 1 - 1/useMemory
		}
		t.votes += clamp(1+(tm.earliness+0.05)/0.15, 0.05, 1)
	}
	if own == c.dominant && own == c.last {
		tm.jitter += (math.Abs(tm.earliness) - tm.jitter) / 16
	}
	x := s.shape(m.shift)
	var pp, tt, lv, ls, lq, dv, ds, dq, pa, bend, abs float64
	for i := 2; i < qrsFrom+2; i++ {
		pp += x[i] * d.shape[i]
	}
	pa = pp / math.Sqrt(energy(x[2:qrsFrom+2])*energy(d.shape[2:qrsFrom+2]))
	for i := qrsFrom; i < shapeSteps; i++ {
		lv += x[i] - d.shape[i]
		ls += lv
		lq += lv * lv
		dv += d.shape[i]
		ds += dv
		dq += dv * dv
	}
	tt = (lq - ls*ls/35) / (dq - ds*ds/35)
	q := s.shape(0).qrs()
	for i := 1; i < qrsSteps; i++ {
		bend += (q[i] - q[i-1]) * (q[i] - q[i-1])
		abs += math.Abs(q[i])
	}
	var dbend, dabs float64
	dqq := d.shape.qrs()
	for i := 1; i < qrsSteps; i++ {
		dbend += (dqq[i] - dqq[i-1]) * (dqq[i] - dqq[i-1])
		dabs += math.Abs(dqq[i])
	}
	e, de := energy(q[:]), energy(dqq[:])
	rough := 0.0
	for i := 2; i < waveSteps-2; i++ {
		if i < peakStep-8 || i > peakStep+10 {
			rough += math.Abs(b.wave[i-1] - 2*b.wave[i] + b.wave[i+1])
		}
	}
	f := [...]float64{
		ln(1-m.correlation, 0.01, 1), ln(usual, 0.01, 1), ln(m.distance, 0.01, 1), ln(m.gain, 0.05, 20), ln(width, 0.01, 0.06),
		ln(width/d.width, 0.5, 3), ln(t.width/d.width, 0.5, 3), clamp(tm.earliness, -0.7, 0.4), ln(tm.interval/d.interval, 0.4, 1.5), ln(tm.interval/tm.previous, 0.4, 2),
		ln(tm.interval, 0.25, 1.5), clamp(t.earliness, -0.6, 0.3), clamp(t.pause, -0.7, 0.9), t.steady, ln(t.count, 1, 50),
		ln(nearest, 0.01, 1), ln(b.noise, 0.02, 1), c.novelty, ln(c.spread, 0.01, 1), ln(tm.jitter, 0.02, 0.3),
		clamp(pa, -1, 1), ln(tt, 0.02, 30), ln(e/bend, 0.5, 30), ln(e/bend*dbend/de, 0.2, 10), ln(abs*abs/e, 3, 22),
		ln(abs*abs/e*de/dabs/dabs, 0.4, 3), ln(rough/math.Sqrt(e), 0.02, 2), indicator(own == c.dominant), indicator(own == c.last), ln(c.lastDistance, 0.01, 1),
		clamp(t.votes/(d.votes+0.1), 0, 1), ln(d.count, 1, 30), ln((energy(x[:qrsFrom]))/e, 0.005, 2), ln(d.width, 0.01, 0.06), indicator(b.paced),
	}
	if c.observe != nil {
		c.observe(append([]float64{}, f[:]...))
	}
	evidence := weigh(f[:])
	c.novelty += (indicator(novel) - c.novelty) / 8
	if m.distance < 0.3 {
		c.spread += (m.distance - c.spread) / 12
	}
	c.lastDistance = usual
	c.last = own
	if t.merit() > d.merit() {
		c.dominant = own
	}
	switch {
	case b.paced:
		return paced, min(evidence, -3)
	case evidence > 0:
		return ventricular, evidence
	case novel && (first || b.noise > 0.2):
		return unknown, evidence
	case tm.earliness < -0.15-2*tm.jitter:
		return supraventricular, evidence
	}
	return normal, evidence
}
