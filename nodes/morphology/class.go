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

// classifier weighs what has been learnt of a patient.
type classifier struct {
	patient
	margin float64 // by which the evidence for the latest ordinary beats lay under usualEvidence
}

func (c *classifier) State(s *engine.State) {
	s.Field("patient", &c.patient)
	s.Field("margin", &c.margin)
}

// classify learns from a beat, and returns its class and the log-odds that it is ventricular.
func (c *classifier) classify(b *beat) (class string, evidence float64) {
	// By design.
	const (
		sure          = 3    // log-odds, given to a class that a rule decides
		maxUnlikeness = 0.25 // of a normal beat
	)
	const likely = -0.4 // log-odds, tuned on all of MIT-BIH Arrhythmia: a new patient has more misses than false ones
	f, ok := c.observe(b)
	if !ok {
		return unknown, 0
	}
	evidence = c.adapt(f.evidence(), b.noise)
	switch {
	case c.templates[c.last].isWideTachycardia() && c.timing.interval < rapidInterval:
		return ventricular, max(evidence, sure)
	case b.paced && (c.run == 0 || c.timing.interval >= rapidInterval): // a pacemaker may fire into a tachycardia
		return paced, min(evidence, -sure)
	case evidence > likely:
		return ventricular, evidence
	case f[unlikeness] > math.Log(maxUnlikeness):
		return unknown, evidence
	case c.timing.isPremature():
		return supraventricular, evidence
	}
	return normal, evidence
}

// adapt raises the evidence for an early beat in a quiet signal whose ordinary beats are far from
// ventricular. There a small departure says more than the weights allow, which also serve restless signals.
func (c *classifier) adapt(evidence, noise float64) float64 {
	// Tuned on all of MIT-BIH Arrhythmia.
	const (
		ordinary      = -2 // log-odds
		usualEvidence = -6
		maxRise       = 2
		early         = -0.04       // of earliness
		memory        = 100         // beats
		quiet, noisy  = 0.125, 0.25 // of the detector's noise
	)
	rise := clamp(c.margin, 0, maxRise) * clamp((noisy-noise)/(noisy-quiet), 0, 1)
	if evidence < ordinary {
		c.margin += (usualEvidence - evidence - c.margin) / memory
	}
	if c.run == 0 && c.timing.earliness > early {
		return evidence
	}
	return evidence + rise
}
