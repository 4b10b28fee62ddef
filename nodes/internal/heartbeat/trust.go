package heartbeat

import (
	"math"
	"slices"
)

// evidence is what the beats of the last few seconds say about whether a heart made them.
type evidence struct {
	period   float64 // the mean interval
	likeness float64 // the median likeness
	jitter   float64 // the mean change from one interval to the next, as a fraction of the period
	flicker  float64 // the median change from one height to the next, likewise
	contrast float64 // the median of a QRS complex over its background, or of a pulse's steepest rise over its steepest fall
}

// witness judges the beats of the last few seconds.
type witness struct {
	beats  []testimony
	doubt  float64 // the share of the recent past in which they did not look like a heart's
	trusts bool
}

type testimony struct{ time, interval, likeness, height, contrast float64 }

func (w *witness) forget() { w.beats, w.trusts = w.beats[:0], false }

// hear takes the next beat. Noise looks like a heart now and then, so after much of it a few good
// seconds are not enough to be trusted.
func (w *witness) hear(kind *Kind, t testimony) {
	const memory, flawless = 12, 0.995 // seconds, and a likeness
	e, enough := w.add(t)
	if !enough {
		return
	}
	step, plausible := t.interval/memory, kind.plausible(e)
	switch {
	case !plausible:
		w.doubt += step * (1 - w.doubt)
	case e.likeness > flawless:
		w.doubt -= min(4*step, 1) * w.doubt
	default:
		w.doubt -= step * w.doubt
	}
	w.trusts = plausible && w.doubt < kind.doubt
}

// add returns false while there are too few beats to judge by.
func (w *witness) add(t testimony) (evidence, bool) {
	const window, fewest, most = 5, 3, 24 // seconds, and beats
	w.beats = append(w.beats, t)
	for len(w.beats) > most || len(w.beats) > fewest && w.beats[0].time < t.time-window {
		w.beats = slices.Delete(w.beats, 0, 1)
	}
	var likeness, flicker, contrast [most]float64
	var span, jitter, jump, height float64
	for i, b := range w.beats {
		likeness[i], contrast[i] = b.likeness, b.contrast
		span, height = span+b.interval, height+b.height
		if i > 0 {
			change := math.Abs(b.interval - w.beats[i-1].interval)
			jitter, jump = jitter+change, max(jump, change)
			flicker[i-1] = math.Abs(b.height - w.beats[i-1].height)
		}
	}
	n := len(w.beats)
	if n < 2 || span < 1.5 {
		return evidence{}, false
	}
	period, changes := span/float64(n), float64(n-1)
	if n >= 8 { // a step in the rate is no irregularity
		jitter, changes = jitter-jump, changes-1
	}
	return evidence{
		period: period, likeness: median(likeness[:n]), contrast: median(contrast[:n]),
		jitter: jitter / changes / period, flicker: median(flicker[:n-1]) * float64(n) / height,
	}, true
}

// median reorders x.
func median(x []float64) float64 {
	slices.Sort(x)
	return (x[len(x)/2] + x[(len(x)-1)/2]) / 2
}
