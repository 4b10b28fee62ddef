package rhythm

import (
	"math"
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
)

// The rhythms that beats alone can show.
const (
	regular      = "regular"
	fibrillation = "atrial_fibrillation"
	bigeminy     = "bigeminy"
	trigeminy    = "trigeminy"
	paced        = "paced"
	irregular    = "irregular"
	unknown      = "unknown"
)

// Times in seconds at a human's tempo, by design.
const (
	staleAfter  = 4  // with no beat, after which there is no rhythm, as there is no rate
	forgetAfter = 15 // with no usable interval, after which the earlier ones say nothing of the present
)

// Counts of the latest beats, by design.
const (
	shortRun     = 8  // of which most make a rhythm paced or noisy
	longRun      = 24 // in which early beats and pauses are counted
	frequentFrom = 3  // of those: more than one beat in ten
	crowdedFrom  = 8  // ventricular beats among them, which may leave no interval for the evidence
)

// tracker follows a series of beats.
type tracker struct {
	tempo float64

	last      float64 // time of the latest beat
	conducted float64 // time of the latest interval that went to the evidence
	history   history
	evidence  evidence
}

func newTracker(tempo float64) tracker {
	return tracker{tempo: tempo, last: math.Inf(-1), conducted: math.Inf(-1)}
}

func (t *tracker) State(s *engine.State) {
	s.Field("last", &t.last)
	s.Field("conducted", &t.conducted)
	s.Field("history", &t.history)
	s.Field("evidence", &t.evidence)
}

// add takes the next beat. Only an interval between two sound beats that came from the atria says
// anything about the atria.
func (t *tracker) add(beat *engine.Event) {
	const shortest = 0.1 // seconds, by design: any nearer is the same beat again
	interval := (beat.Time - t.last) * t.tempo
	if math.Abs(interval) < shortest {
		return
	}
	t.last = beat.Time
	if interval > forgetAfter {
		t.history = history{}
	}
	if (beat.Time-t.conducted)*t.tempo > forgetAfter {
		t.evidence = evidence{}
	}
	h := &t.history
	h.doubtful.push(isDoubtful(beat))
	if interval < 0 || interval > staleAfter || h.doubtful.count(2) > 0 || followsBreak(beat) {
		interval = math.NaN()
	}
	h.add(math.Log(interval), beat.Text("class"))
	if interval > 0 && (h.ventricular|h.paced).count(2) == 0 {
		t.evidence.add(h.intervals[0], h.ventricular.count(3) > 0)
		t.conducted = beat.Time
	}
}

// isDoubtful reports whether a beat may be false. One with none of these fields is sound.
func isDoubtful(beat *engine.Event) bool {
	const noisy, alike = 0.25, 0.97 // a beat's noise and likeness, tuned on electrode motion
	return beat.Number("trusted") == 0 || beat.Number("noise") > noisy && beat.Number("likeness") < alike
}

// followsBreak reports whether a beat says that its interval is unknown.
func followsBreak(beat *engine.Event) bool {
	return slices.ContainsFunc(beat.Fields, func(f engine.Field) bool { return f.Name == "interval" && math.IsNaN(f.Number) })
}

// rhythm returns the rhythm at a time, and the reason if it is unknown.
func (t *tracker) rhythm(now float64) (rhythm, reason string) {
	h := &t.history
	switch {
	case (now-t.last)*t.tempo > staleAfter:
		return unknown, "no_beats"
	case h.beats < shortRun:
		return unknown, "too_few_beats"
	case h.doubtful.count(shortRun) > shortRun/2 || h.doubtful.count(longRun) > longRun/2:
		return unknown, "noise"
	case h.paced.count(shortRun) > shortRun/2:
		return paced, ""
	}
	fibrillating, decided := t.evidence.decide()
	pattern, strict := h.pattern()
	switch {
	case strict || pattern != "" && decided && !fibrillating:
		return pattern, ""
	case fibrillating:
		return fibrillation, ""
	case h.upsets().count(longRun) >= frequentFrom && (decided || h.ventricular.count(longRun) >= crowdedFrom):
		return irregular, ""
	case !decided:
		return unknown, "too_few_beats"
	}
	return regular, ""
}
