package morphology

import (
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
)

// template is the running mean of the beats of one shape.
type template struct {
	shape shape
	count float64 // of its beats
	use   float64 // the same, fading slowly: the least used template gives way to a new one
	votes float64 // its beats that were on time, fading fast

	// Means over its latest beats.
	width     float64 // seconds
	interval  float64 // before them, in seconds
	earliness float64 // log of that over the period
	pause     float64 // log of the interval after them over the one before
	steady    float64 // the share that were on time and followed one of their own
	scatter   float64 // their distance from the shape
}

func (t *template) State(s *engine.State) {
	s.Array("shape", &t.shape, 48)
	s.Field("count", &t.count)
	s.Field("use", &t.use)
	s.Field("votes", &t.votes)
	s.Field("width", &t.width)
	s.Field("interval", &t.interval)
	s.Field("earliness", &t.earliness)
	s.Field("pause", &t.pause)
	s.Field("steady", &t.steady)
	s.Field("scatter", &t.scatter)
}

var (
	joinDistance = 0.1
	shapeMemory  = 12.0
	timingMemory = 24.0
	voteMemory   = 40.0
	useMemory    = 600.0
	widthPower   = 3.0
	wideWidth    = 0.024
)

func (t *template) add(s *shape, distance float64, timing *timing, steady bool) {
	t.count++
	t.use++
	weight := 1 / min(t.count, shapeMemory)
	for i, v := range s {
		t.shape[i] += weight * (v - t.shape[i])
	}
	t.width = t.shape.qrs().width()
	t.scatter += weight * (distance - t.scatter)
	t.interval += weight * (timing.interval - t.interval)
	weight = 1 / min(t.count, timingMemory)
	t.earliness += weight * (timing.earliness - t.earliness)
	t.steady += weight * (indicator(steady) - t.steady)
}

// isEstablished reports whether t has made a rhythm of its own, as paced beats do beside conducted ones.
func (t *template) isEstablished() bool {
	return t.count*t.steady > 10 && t.steady > 0.6 && t.earliness > -0.05
}

// merit is highest for the dominant template.
func (t *template) merit() float64 { return t.votes / (t.width * t.width * t.width) }

func indicator(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

// timing follows the intervals, in seconds.
type timing struct {
	interval, previous float64
	period             float64 // their running mean
	earliness          float64 // log of the interval over the period before it
	jitter             float64 // the mean size of that between dominant beats
	count              float64
}

func (t *timing) State(s *engine.State) {
	s.Field("interval", &t.interval)
	s.Field("previous", &t.previous)
	s.Field("period", &t.period)
	s.Field("earliness", &t.earliness)
	s.Field("jitter", &t.jitter)
	s.Field("count", &t.count)
}

func (t *timing) add(interval float64) {
	t.previous = t.interval
	if !(interval > 0) {
		t.interval, t.earliness = t.period, 0
		if t.count == 0 {
			t.interval, t.previous = 0.8, 0.8
		}
		return
	}
	t.interval = clamp(interval, 0.15, 3)
	if t.count == 0 {
		t.period = t.interval
	}
	t.count++
	t.earliness = math.Log(t.interval / t.period)
	t.period += (min(t.interval, 2*t.period) - t.period) / min(t.count, 8)
}
