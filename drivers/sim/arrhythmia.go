package sim

import (
	"cmp"
	"math"
)

// These are by design: each is a usual value of its rhythm, and none is fitted to recordings.
const (
	tachycardiaBPM    = 180
	tachycardiaStroke = 0.5 // share of a lone ventricular beat's pulse

	flutterBPM   = 280
	flutterSwing = 2 // mV from peak to peak

	fibrillationSwing  = 1    // mV from peak to peak
	fibrillationPeriod = 0.19 // seconds
	periodSpread       = 0.2  // standard deviation of the logarithm of a fibrillation wave's period
	swingSpread        = 0.35 // the same, of its size
	swingMemory        = 0.7  // correlation of one wave's size with the next's

	irregularity   = 0.22 // standard deviation of the logarithm of an interval in atrial fibrillation
	refractory     = 0.6  // the shortest such interval, as a share of the mean
	greatestStroke = 1.3  // the tallest pulse after a long one, as a share of the usual
)

// ventricularRhythm returns the gravest episode in which the ventricles do not follow the atria, or nil.
func (r *rhythm) ventricularRhythm() *Episode {
	if r.holds(Asystole) != nil {
		return nil
	}
	for _, what := range []Condition{VentricularFibrillation, VentricularFlutter, VentricularTachycardia, LostCapture, Paced} {
		if e := r.holds(what); e != nil {
			return e
		}
	}
	return nil
}

// fireVentricles completes a cycle of such an episode, and sets the interval after it.
func (r *rhythm) fireVentricles(beat *cycle, e *Episode) {
	sinus := beat.period
	switch e.What {
	case VentricularFibrillation:
		r.drift = swingMemory*r.drift + math.Sqrt(1-swingMemory*swingMemory)*r.random.NormFloat64()
		beat.swing = cmp.Or(e.Value, fibrillationSwing) * math.Exp(swingSpread*r.drift)
		beat.period = fibrillationPeriod * math.Exp(periodSpread*r.random.NormFloat64())
	case VentricularFlutter:
		beat.swing = flutterSwing
		beat.period = 60 / cmp.Or(e.Value, flutterBPM)
	case VentricularTachycardia:
		beat.conducted, beat.ventricular, beat.sustained = true, true, true
		beat.stroke = tachycardiaStroke
		beat.period = 60 / cmp.Or(e.Value, tachycardiaBPM)
	default:
		beat.paced, beat.conducted = true, e.What == Paced
		beat.period = 60 / cmp.Or(e.Value, 60/sinus)
	}
	if beat.swing != 0 {
		beat.time += beat.period / 4 // the crest, a quarter of the way through the wave
	}
	r.interval = beat.period
	if !r.config.Steady && !beat.paced {
		r.interval *= 1 + jitter*r.random.NormFloat64()
	}
	after := *r
	after.due += r.interval
	if after.ventricularRhythm() == nil {
		r.interval = max(r.interval, sinus) // the sinus node takes over after a pause
	}
}

// fibrillateAtria completes a cycle of atrial fibrillation, and draws the interval after it.
func (r *rhythm) fibrillateAtria(beat *cycle, e *Episode) {
	beat.atrial = false
	beat.period = 60 / cmp.Or(e.Value, 60/beat.period)
	beat.stroke = min(r.interval/beat.period, greatestStroke) // the heart fills for as long as it rests
	share := math.Exp(irregularity*r.random.NormFloat64() - irregularity*irregularity/2)
	r.interval = beat.period * max(share, refractory)
	beat.fWaves = r.due + r.interval - beat.time
}
