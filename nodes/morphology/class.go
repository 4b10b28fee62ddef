package morphology

import "math"

// The classes.
const (
	normal           = "normal"
	ventricular      = "ventricular"
	supraventricular = "supraventricular"
	paced            = "paced"
	unknown          = "unknown"
)

// classify learns from a beat, and returns its class and the log-odds that it is ventricular.
func (p *patient) classify(b *beat) (class string, evidence float64) {
	// By design.
	const (
		sure          = 3    // log-odds, given to a class that a rule decides
		maxUnlikeness = 0.25 // of a normal beat
	)
	f, ok := p.observe(b)
	if !ok {
		return unknown, 0
	}
	evidence = f.evidence()
	switch {
	case p.templates[p.last].isWideTachycardia() && p.timing.interval < rapidInterval:
		return ventricular, max(evidence, sure)
	case b.paced && (p.run == 0 || p.timing.interval >= rapidInterval): // a pacemaker may fire into a tachycardia
		return paced, min(evidence, -sure)
	case evidence > 0:
		return ventricular, evidence
	case f[unlikeness] > math.Log(maxUnlikeness):
		return unknown, evidence
	case p.timing.isPremature():
		return supraventricular, evidence
	}
	return normal, evidence
}
