package alarm

import "math"

// The constants of this file were tuned on two thirds of Challenge 2015 and MIT-BIH Arrhythmia.

// steadyPulse returns the mean interval of a pulse wave that has been credible and even for the last
// seconds, or NaN.
func (n *cardiacNode) steadyPulse(seconds float64) float64 {
	const (
		fewest = 3   // intervals
		spread = 1.4 // of the longest over the shortest
	)
	for _, pulses := range n.pulses {
		p := pulses.pace(max(fewest, len(pulses.since(n.now-seconds))))
		if p.credible > 0.99 && p.longest < spread*p.shortest && n.now-pulses.lastTime() < spread*p.mean {
			return p.mean
		}
	}
	return math.NaN()
}

// judgeRate raises and ends the conditions of rate. The ECG decides, and a pulse wave stands in when
// no lead has shown a beat for a while.
func (n *cardiacNode) judgeRate() {
	const standIn = 6 // seconds
	if n.present[asystole] || n.present[fibrillation] {
		return
	}
	witness, ofECG := n.beats, true
	if !n.hasCredibleBeat(n.now - standIn) {
		ofECG = false
		witness = n.pulses[0]
		if n.pulses[1].pace(heldBeats/2).credible > witness.pace(heldBeats/2).credible || n.now-witness.lastTime() > standIn {
			witness = n.pulses[1]
		}
	}
	if witness.lastTime() != n.now || ofECG && !n.proof.holds() {
		return
	}
	n.judgeSlow(witness, ofECG)
	n.judgeFast(witness, ofECG)
	n.judgeVentricular(witness, ofECG)
}

func (n *cardiacNode) hasCredibleBeat(after float64) bool {
	for _, b := range n.beats.since(after) {
		if b.credible {
			return true
		}
	}
	return false
}

// hysteresis is how far inside its limit a rate must come to end an alarm, as a ratio. By design.
const hysteresis = 1.06

func (n *cardiacNode) judgeSlow(h history, ofECG bool) {
	p := h.pace(int(P[2]))
	pulse := n.steadyPulse(P[3])
	slow := p.mean > n.limits.slow && p.credible > P[4]
	if !ofECG {
		slow = p.shortest > n.limits.slow && p.credible > 0.99
	}
	if slow && !(pulse < p.mean/P[5]) {
		n.present[bradycardia] = true
	}
	if r := h.pace(6); r.mean*hysteresis < n.limits.slow && r.longest < n.limits.slow && r.credible > 0.5 {
		n.present[bradycardia] = false
	}
}

func (n *cardiacNode) judgeFast(h history, ofECG bool) {
	p := h.pace(int(P[6]))
	pulse := n.steadyPulse(P[7])
	if p.ventricular > P[11] {
		p = h.pace(16)
	} else if P[10] > 0 {
		p.mean = (p.mean*P[6] - p.longest - p.shortest*(P[10]-1)) / (P[6] - P[10])
	}
	if p.mean < n.limits.fast && p.credible > P[8] && !(pulse > p.mean*P[9] && p.credible < 0.9) && (ofECG || p.credible > 0.9) {
		n.present[tachycardia] = true
	}
	if r := h.pace(19); r.mean > n.limits.fast*hysteresis && p.mean > n.limits.fast && r.credible > 0.5 {
		n.present[tachycardia] = false
	}
}

func (n *cardiacNode) judgeVentricular(h history, ofECG bool) {
	run := h[max(0, len(h)-n.limits.run):]
	ventricular := 0
	for _, b := range run {
		if b.ventricular > 0 {
			ventricular++
		}
	}
	if ventricular == n.limits.run && h.pace(n.limits.run-1).mean < n.limits.ventricular {
		n.present[ventricularTachycardia] = true
	} else if p := h.pace(n.limits.run); p.credible > 0.7 && (ofECG && ventricular <= 1 || p.mean > n.limits.ventricular*hysteresis) {
		n.present[ventricularTachycardia] = false
	}
}
