package bp

import (
	"math"
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
)

// Span is the seconds of pulses behind one estimate: about two breaths, which change the shape too.
const Span = 10

const (
	fewestPulses, mostPulses = 3, 32

	pace  = 1   // the least seconds between two observations
	brief = 6   // seconds within which a recording may end before any pulse is trusted
	alike = 0.8 // the least likeness of a usable pulse
)

// The inputs of the node.
const (
	pulseInput = iota
	qualityInput
	cuffInput
)

// Observe returns what the node bp bases its estimates on, given the events of pulses and quality
// for a whole recording, and the time at which that ends. quality may be nil.
func Observe(pulses, quality []engine.Event, end float64) []Observation {
	var o observer
	var all []Observation
	engine.Merge([]engine.Frame{pulseInput: {Events: pulses}, qualityInput: {Events: quality}}, func(input int, e *engine.Event) {
		if input == qualityInput {
			o.judge(e)
		} else if seen, ok := o.take(e); ok {
			all = append(all, seen)
		}
	})
	if seen, ok := o.flush(end); ok {
		all = append(all, seen)
	}
	return all
}

// observer turns pulses into observations.
type observer struct {
	begun, observed bool
	first, latest   float64 // times of the first pulse, and of the latest observation
	unusable        bool
	recent          []observation // of single usable pulses

	opening []observation // of all pulses, for as long as the recording could be a brief one
	repeats bool          // one of those is like another
}

func (o *observer) State(s *engine.State) {
	s.Field("begun", &o.begun)
	s.Field("observed", &o.observed)
	s.Field("first", &o.first)
	s.Field("latest", &o.latest)
	s.Field("unusable", &o.unusable)
	s.Field("recent", &o.recent)
	s.Field("opening", &o.opening)
	s.Field("repeats", &o.repeats)
}

func (o *observer) judge(quality *engine.Event) { o.unusable = !quality.Flag("usable") }

// take returns an observation when one is due.
func (o *observer) take(pulse *engine.Event) (Observation, bool) {
	now := pulse.Time
	if !o.begun {
		o.begun, o.first = true, now
	}
	one, repeats := observation{now, shapeOf(pulse)}, pulse.Number("likeness") >= alike
	if o.undecided(now) && len(o.opening) < mostPulses {
		o.opening, o.repeats = append(o.opening, one), o.repeats || repeats
	} else {
		o.opening = nil
	}
	if o.unusable || !repeats || !pulse.Flag("trusted") || math.IsNaN(one.shape[logRise]+one.shape[logFall]) {
		return Observation{}, false
	}
	stale := 0
	for stale < len(o.recent) && (o.recent[stale].Time <= now-Span || len(o.recent)-stale >= mostPulses) {
		stale++
	}
	o.recent = append(slices.Delete(o.recent, 0, stale), one)
	if len(o.recent) < fewestPulses || o.observed && now < o.latest+pace {
		return Observation{}, false
	}
	o.observed, o.latest = true, now
	return Observation{now, typical(o.recent)}, true
}

// undecided reports whether a recording that ended now would be judged by its opening.
func (o *observer) undecided(now float64) bool {
	return o.begun && !o.observed && now < o.first+brief
}

// flush observes a recording that ended too soon for its pulses to be trusted, if they repeat.
func (o *observer) flush(end float64) (Observation, bool) {
	if !o.undecided(end) || !o.repeats || len(o.opening) == 0 {
		return Observation{}, false
	}
	return Observation{o.opening[len(o.opening)-1].Time, typical(o.opening)}, true
}
