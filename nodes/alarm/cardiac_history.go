package alarm

import (
	"math"
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
)

// heldBeats is how many beats of an input are remembered, by design: more than any rule looks at.
const heldBeats = 20

// beat is what the alarms need to know of a beat or a pulse.
type beat struct {
	time        float64
	interval    float64 // NaN after a break
	trusted     bool
	credible    bool    // it is trusted, or plainly of a shape that repeats
	ventricular float64 // the evidence that it is, in log-odds
}

func (b *beat) State(s *engine.State) {
	s.Field("time", &b.time)
	s.Field("interval", &b.interval)
	s.Field("trusted", &b.trusted)
	s.Field("credible", &b.credible)
	s.Field("ventricular", &b.ventricular)
}

// history is the latest beats of one input, the oldest first.
type history []beat

// add takes a beat. An irregular rhythm may never be trusted for a rate, so likeness is evidence too.
func (h *history) add(e *engine.Event) *beat {
	// Tuned.
	const (
		plainlyAlike = 0.9
		overlap      = 1 // log-odds, since a run of artefacts misleads two leads alike
	)
	if len(*h) == heldBeats {
		*h = slices.Delete(*h, 0, 1)
	}
	b := beat{time: e.Time, interval: e.Number("interval"), trusted: e.Number("trusted") != 0, ventricular: e.Number("ventricular")}
	b.credible = b.trusted || e.Number("likeness") > plainlyAlike
	if e.Number("leads") > 1 {
		b.ventricular -= overlap
	}
	*h = append(*h, b)
	return &(*h)[len(*h)-1]
}

// lastTime returns the time of the latest beat, or -Inf.
func (h history) lastTime() float64 {
	if len(h) == 0 {
		return math.Inf(-1)
	}
	return h[len(h)-1].time
}

// pace sums up some intervals in a row.
type pace struct {
	mean, longest, shortest float64 // seconds; NaN when there are too few intervals
	credible, ventricular   float64 // the shares of their beats that are
}

// pace sums up the latest intervals. One across a break is left out, so that a gap restarts no count.
func (h history) pace(intervals int) pace {
	p := pace{shortest: math.Inf(1)}
	n := 0
	for _, b := range slices.Backward(h) {
		if math.IsNaN(b.interval) {
			continue
		}
		p.mean += b.interval
		p.longest = max(p.longest, b.interval)
		p.shortest = min(p.shortest, b.interval)
		if b.credible {
			p.credible++
		}
		if b.ventricular > 0 {
			p.ventricular++
		}
		n++
		if n == intervals {
			p.mean /= float64(n)
			p.credible /= float64(n)
			p.ventricular /= float64(n)
			return p
		}
	}
	return pace{mean: math.NaN(), longest: math.NaN(), shortest: math.NaN()}
}

// since returns the beats after a time.
func (h history) since(t float64) history {
	first := len(h)
	for first > 0 && h[first-1].time > t {
		first--
	}
	return h[first:]
}
