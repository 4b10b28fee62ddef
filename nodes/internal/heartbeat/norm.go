package heartbeat

import (
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
)

// sameKind is the correlation from which a beat is of the norm's kind, tuned.
const sameKind = 0.8

// norm is this heart's commonest trusted beat, and the pace of such beats. An artefact pushes the
// latest beats out of memory within seconds, and leaves the norm as it was.
type norm struct {
	shape     template
	side      float64 // 1 if an ECG's shape is centred on a peak, and -1 if on a trough
	beats     int     // that the shape is the mean of
	streak    int     // trusted beats in a row that were nearly its copies; it stays once it is distinctStreak
	strangers int     // trusted beats in a row that were unlike it

	intervals runningMedian // between two beats of its kind
	period    float64       // their median, in seconds; 0 while there is none
	jitter    float64       // their mean distance from it, as a fraction
	unpaired  int           // beats since the last of them
}

func (n *norm) State(s *engine.State) {
	s.Field("shape", &n.shape)
	s.Field("side", &n.side)
	s.Field("beats", &n.beats)
	s.Field("streak", &n.streak)
	s.Field("strangers", &n.strangers)
	s.Field("intervals", &n.intervals)
	s.Field("period", &n.period)
	s.Field("jitter", &n.jitter)
	s.Field("unpaired", &n.unpaired)
}

// familiarity returns the correlation of a shape with the norm, or NaN while there is none.
func (n *norm) familiarity(t *template) float64 {
	if n.beats == 0 {
		return math.NaN()
	}
	return t.correlation(&n.shape)
}

// distinctStreak is how many near copies in a row only a heart makes, tuned.
const distinctStreak = 4

// distinct reports whether the norm is surely a heart's. Noise that was trusted for a while leaves one too.
func (n *norm) distinct() bool { return n.streak >= distinctStreak }

// learnShape takes a trusted beat.
func (n *norm) learnShape(t *template, side float64) {
	// In beats, tuned.
	const (
		memory       = 12 // the time constant of the mean
		maxStrangers = 8  // after which the heart is taken to have a new shape
	)
	const nearCopy = 0.96 // correlation, tuned
	familiarity := n.familiarity(t)
	if familiarity > nearCopy {
		n.streak = min(n.streak+1, distinctStreak)
	} else if !n.distinct() {
		n.streak = 0
	}
	if familiarity < sameKind {
		n.strangers++
		if n.strangers < maxStrangers {
			return
		}
		n.beats = 0
		n.streak = 0
	}
	n.strangers = 0
	n.side = side
	n.beats = min(n.beats+1, memory)
	for i := range n.shape {
		n.shape[i] += (t[i] - n.shape[i]) / float64(n.beats)
	}
	n.shape.normalise()
}

// learnPace takes the interval between beats of two shapes. Where beats of the norm's kind never
// come in pairs, as in bigeminy, the usual period of all beats serves.
func (n *norm) learnPace(before, after *template, interval, usual float64) {
	// Tuned.
	const (
		maxUnpaired  = 12  // beats
		memory       = 16  // beats: the time constant of the jitter
		maxDeviation = 0.3 // of the period, so that one pause is no irregular rhythm
	)
	if !(n.familiarity(before) > sameKind && n.familiarity(after) > sameKind) {
		n.unpaired++
		if n.unpaired > maxUnpaired {
			n.period = usual
		}
		return
	}
	n.unpaired = 0
	if n.period > 0 {
		n.jitter += (min(math.Abs(interval/n.period-1), maxDeviation) - n.jitter) / memory
	}
	n.period = n.intervals.add(interval)
}
