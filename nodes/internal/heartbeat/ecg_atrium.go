package heartbeat

import (
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
)

// When the ventricles stop, the P waves may go on. They repeat as well as beats do, so they are told
// by their size, which is learnt while the beats are there. The constants of this file were tuned on
// MIT-BIH Arrhythmia, as it is and with each QRS complex and T wave cut out.

// atrium is the size of the waves before the trusted beats, and of the smaller of those beats.
type atrium struct {
	swings runningMedian // of the wave where a P wave lies
	swing  float64       // their median; 0 until there is one
	beat   float64       // the height that few trusted beats are under
}

func (a *atrium) State(s *engine.State) {
	s.Field("swings", &a.swings)
	s.Field("swing", &a.swing)
	s.Field("beat", &a.beat)
}

// learnAtrium takes a trusted beat whose R peak is at an index.
func (d *Detector) learnAtrium(q *qrs, at float64) {
	const (
		from, to   = 0.3, 0.07 // seconds before the peak
		maxShare   = 0.25      // of the beat's amplitude: at a fast rate the last T wave lies there too
		fall, rise = 0.1, 0.02 // the shares of the way that the beat's height moves to a lower and to a higher one
	)
	a := &d.atrium
	if x, _ := d.inStretch(&d.wave, int64(at)-d.samples(from), int64(at)-d.samples(to)); len(x) > 0 {
		a.swing = a.swings.add(min(slices.Max(x)-slices.Min(x), maxShare*q.amplitude))
	}
	switch {
	case a.beat == 0:
		a.beat = q.height
	case q.height < a.beat:
		a.beat += fall * (q.height - a.beat)
	default:
		a.beat += rise * (min(q.height, 2*a.beat) - a.beat)
	}
}

// isAtrial reports whether q is no larger than a P wave, and is neither the usual beat grown small
// nor a sharp one that repeats. Before any beat has been trusted only a known unit can tell.
func (d *Detector) isAtrial(q *qrs) bool {
	const (
		maxHeight = 0.45 // of the smaller beats'
		tiny      = 0.1  // likewise, whatever its amplitude
		maxSwing  = 1.7  // P waves
		maxBlunt  = 0.7  // height over amplitude; a narrow QRS complex has about 0.9, and a P wave 0.4
		clear     = 6    // times the background, from which noise cannot have made it sharp
		largestP  = 0.22 // mV
		faint     = 0.04 // mV
	)
	a := &d.atrium
	blunt := q.height < maxBlunt*q.amplitude
	if a.beat == 0 {
		return q.amplitude < faint*d.millivolt || q.amplitude < largestP*d.millivolt && blunt
	}
	small := q.height < tiny*a.beat || q.height < maxHeight*a.beat && q.amplitude < maxSwing*a.swing
	if !small || d.isShrunkenNorm(q) {
		return false
	}
	return blunt || q.height < clear*q.background || d.countMatches(q) == 0
}

// isShrunkenNorm asks the most of a wave that has just a P wave's size.
func (d *Detector) isShrunkenNorm(q *qrs) bool {
	const (
		belowP        = 0.3 // P waves
		minNarrowness = 0.8 // sharpness over height, as a share of the trusted beats'
		familiar      = 0.85
		unmistakable  = 0.965
	)
	needed := unmistakable
	if q.amplitude < belowP*d.atrium.swing {
		needed = familiar
	}
	narrowness := q.sharpness / q.height * d.trustedSize.height / d.trustedSize.sharpness
	return narrowness > minNarrowness && d.familiarity(q.candidate) > needed
}
