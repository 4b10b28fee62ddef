package morphology

import "github.com/pulsegraph/pulsegraph/engine"

// Time constants in beats, by design.
const (
	shapeMemory  = 12
	timingMemory = 24
	voteMemory   = 40
	useMemory    = 600
)

// knownCount is the beats from which a template's means are believed, by design.
const knownCount = 4

// template is the running mean of the beats of one shape.
type template struct {
	shape shape
	width float64 // of the shape, in seconds
	count float64 // of its beats
	use   float64 // the same, fading slowly: the least used template gives way to a new one
	votes float64 // its beats that were on time, fading fast

	// Means over its beats.
	interval  float64 // before the latest, in seconds
	earliness float64 // of the latest
	steady    float64 // the share of the latest that were on time and followed one of their own
	rapid     float64 // the share of all that followed one of their own within rapidInterval
}

func (t *template) State(s *engine.State) {
	s.Array("shape", &t.shape, 48)
	s.Field("width", &t.width)
	s.Field("count", &t.count)
	s.Field("use", &t.use)
	s.Field("votes", &t.votes)
	s.Field("interval", &t.interval)
	s.Field("earliness", &t.earliness)
	s.Field("steady", &t.steady)
	s.Field("rapid", &t.rapid)
}

// add takes in a beat. follows says that the one before was of t too, and calm that it is of an ordinary rhythm.
func (t *template) add(s *shape, timing *timing, follows, calm bool) {
	t.count++
	t.use++
	weight := 1 / min(t.count, shapeMemory)
	for i, v := range s {
		t.shape[i] += weight * (v - t.shape[i])
	}
	t.width = t.shape.qrs().width()
	t.interval += weight * (timing.interval - t.interval)
	weight = 1 / min(t.count, timingMemory)
	t.earliness += weight * (timing.earliness - t.earliness)
	t.steady += weight * (indicator(follows && calm) - t.steady)
	t.rapid += (indicator(follows && timing.interval < rapidInterval) - t.rapid) / t.count
}

// isEstablished reports whether t has made a rhythm of its own, as paced beats do beside conducted
// ones, and as the beats of a new lead or posture soon do.
func (t *template) isEstablished() bool {
	// By design.
	const (
		minSteadyBeats = 10
		minSteady      = 0.6
		minEarliness   = -0.05
	)
	return t.count*t.steady > minSteadyBeats && t.steady > minSteady && t.earliness > minEarliness
}

// isWideTachycardia reports whether t is wide and has hardly been seen at an ordinary rate. That
// needs no dominant beat to compare with, and so serves a stream that begins in the tachycardia.
func (t *template) isWideTachycardia() bool {
	const (
		minWidth = 0.025 // seconds, tuned on the tachycardias of Challenge 2015: a QRS complex of about 0.12 s
		minRapid = 0.7   // by design: the detector may lose some beats
	)
	return t.count >= knownCount && t.width > minWidth && t.rapid > minRapid
}

// merit is highest for the dominant template. By design, half the votes do for one that is a fifth narrower.
func (t *template) merit() float64 { return t.votes / (t.width * t.width * t.width) }

func indicator(b bool) float64 {
	if b {
		return 1
	}
	return 0
}
