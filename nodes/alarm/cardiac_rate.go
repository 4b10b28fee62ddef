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
		if p.credible == 1 && p.longest < spread*p.shortest && n.now-pulses.lastTime() < spread*p.mean {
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

const (
	// hysteresis is how far inside its limit a rate must come to end an alarm, as a ratio. By design.
	hysteresis = 1.06
	// Shares of credible beats.
	mostly, nearlyAll = 0.7, 0.9
)

// judgeSlow goes by the mean rate of the last five beats, or of four that are all nearly so slow. A pulse wave that is far faster vetoes it,
// since a lead may miss small beats.
func (n *cardiacNode) judgeSlow(h history, ofECG bool) {
	const (
		intervals, recovery = 4, 6
		nearly              = 0.9 // of the limit's interval
		pulsing             = 6   // seconds
		farFaster           = 1.5 // times
	)
	p := h.pace(intervals)
	if early := h.pace(intervals - 1); early.shortest > nearly*n.limits.slow {
		p = early
	}
	slow := p.mean > n.limits.slow && p.credible > mostly
	if !ofECG { // a pulse wave misses weak beats more easily still
		p = h.pace(intervals)
		slow = p.shortest > n.limits.slow && p.credible == 1
	}
	if slow && !(farFaster*n.steadyPulse(pulsing) < p.mean) {
		n.present[bradycardia] = true
	}
	if r := h.pace(recovery); r.mean*hysteresis < n.limits.slow && r.longest < n.limits.slow && r.credible > mostly {
		n.present[bradycardia] = false
	}
}

// judgeFast goes by the mean rate of the last 17 beats, or of fewer where few are ventricular. It then
// leaves out the longest interval, which may hold a missed beat. A pulse wave that is far slower vetoes
// beats that are in some doubt.
func (n *cardiacNode) judgeFast(h history, ofECG bool) {
	const (
		intervals, early, recovery = 16, 13, 19
		fewVentricular             = 0.2
		pulsing                    = 4   // seconds
		farSlower                  = 1.4 // times
	)
	p := h.pace(early)
	p.mean = (early*p.mean - p.longest) / (early - 1)
	if p.ventricular > fewVentricular {
		p = h.pace(intervals)
	}
	believed := p.credible > nearlyAll || ofECG && p.credible > mostly && !(n.steadyPulse(pulsing) > farSlower*p.mean)
	if p.mean < n.limits.fast && believed {
		n.present[tachycardia] = true
	}
	if r := h.pace(recovery); r.mean > n.limits.fast*hysteresis && p.mean > n.limits.fast && r.credible > mostly {
		n.present[tachycardia] = false
	}
}

func (n *cardiacNode) judgeVentricular(h history, ofECG bool) {
	const (
		recovery       = 6 // intervals
		fewVentricular = 0.2
	)
	if ofECG && n.isRun() {
		n.present[ventricularTachycardia] = true
		return
	}
	p := h.pace(recovery)
	if p.credible > mostly && (ofECG && p.ventricular < fewVentricular || p.mean > n.limits.ventricular*hysteresis) {
		n.present[ventricularTachycardia] = false
	}
}

// isRun reports whether the latest beats are ventricular and fast, and not all in doubt.
func (n *cardiacNode) isRun() bool {
	const each, mean = -4, 0.5 // the least log-odds of each beat, and of their mean
	const slack = 1.04         // on the interval: a run's first beats are slower, and a monitor's rate is right within 5 %
	beats := n.limits.run
	if len(n.beats) < beats {
		return false
	}
	total, trusted := 0.0, false
	for _, b := range n.beats[len(n.beats)-beats:] {
		if !(b.ventricular > each) {
			return false
		}
		total += b.ventricular
		trusted = trusted || b.trusted
	}
	return trusted && total > mean*float64(beats) && n.beats.pace(beats-1).mean < slack*n.limits.ventricular
}
