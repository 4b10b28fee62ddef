package morphology

import (
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
)

// Intervals in seconds, by design.
const (
	shortestInterval, longestInterval = 0.15, 3
	restingInterval                   = 0.8 // assumed until one is known
)

// Time constants in beats, by design.
const (
	periodMemory = 8
	jitterMemory = 16
)

// timing follows the intervals between beats, in seconds.
type timing struct {
	count     float64 // of the intervals so far
	interval  float64 // the latest
	previous  float64 // the one before
	period    float64 // their running mean, which bigeminy leaves at the sinus node's
	earliness float64 // log of the interval over the period: negative for an early beat
	jitter    float64 // its mean size between dominant beats
}

func (t *timing) State(s *engine.State) {
	s.Field("count", &t.count)
	s.Field("interval", &t.interval)
	s.Field("previous", &t.previous)
	s.Field("period", &t.period)
	s.Field("earliness", &t.earliness)
	s.Field("jitter", &t.jitter)
}

// measure takes the next interval. A beat with none is on time.
func (t *timing) measure(interval float64) {
	t.previous = t.interval
	if interval > 0 {
		t.interval = clamp(interval, shortestInterval, longestInterval)
		t.count++
	} else {
		t.interval = t.period
	}
	if t.count == 1 {
		t.period = t.interval
	}
	t.earliness = math.Log(t.interval / t.period)
}

// follow moves the period toward the latest interval.
func (t *timing) follow() {
	const longestPause = 2 // periods, by design
	t.period += (min(t.interval, longestPause*t.period) - t.period) / clamp(t.count, 1, periodMemory)
}

// isPremature reports whether the beat is suddenly earlier than the rhythm's own irregularity explains.
func (t *timing) isPremature() bool {
	// By design.
	const (
		margin  = 0.08 // of earliness
		jitters = 3
		sudden  = 0.9 // of the interval before
	)
	return t.earliness < -margin-jitters*t.jitter && t.interval < sudden*t.previous
}
