package heartbeat

import (
	"cmp"
	"math"
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
)

// Intervals in seconds, by design.
const (
	refractoryPeriod = 0.17              // a little beyond 300 bpm
	restingPeriod    = 0.8               // assumed until one is measured
	longestPeriod    = 2.2               // a little beyond 30 bpm
	longestPause     = 2 * longestPeriod // after which trust begins afresh
)

// Tuned. Each is the length of a stored array, so another value needs a new version of every node
// with a Detector.
const (
	medianBeats    = 8 // behind the usual size and period
	templateBeats  = 6 // with which a candidate's shape is compared
	templateSlopes = 24
)

// rhythm is what the detector remembers of the latest beats. It outlasts gaps.
type rhythm struct {
	beats          int // so far
	lastStandalone int // the latest of them that needed no rhythm to support it

	heights, sharpnesses, intervals runningMedian

	usualSize   size
	trustedSize size    // the usual one when a beat was last trusted; zero before that
	period      float64 // the usual interval
	polarity    float64 // of the ECG's main deflection, from -1 to 1
	templates   [templateBeats]template
	trust       trust
	last        lastBeat
	norm        norm
	clutter     clutter
	spikinesses runningMedian
	overtone    overtone
	atrium      atrium
}

func (r *rhythm) State(s *engine.State) {
	s.Field("beats", &r.beats)
	s.Field("last_standalone", &r.lastStandalone)
	s.Field("heights", &r.heights)
	s.Field("sharpnesses", &r.sharpnesses)
	s.Field("intervals", &r.intervals)
	s.Field("usual_size", &r.usualSize)
	s.Field("trusted_size", &r.trustedSize)
	s.Field("period", &r.period)
	s.Field("polarity", &r.polarity)
	s.Array("templates", &r.templates, 6)
	s.Field("trust", &r.trust)
	s.Field("last", &r.last)
	if s.Version() >= 1 {
		s.Field("norm", &r.norm)
		s.Field("clutter", &r.clutter)
		s.Field("spikinesses", &r.spikinesses)
		s.Field("overtone", &r.overtone)
		s.Field("atrium", &r.atrium)
	}
}

type lastBeat struct {
	candidate
	time, interval float64
	inStretch      bool // it lies in the present one
}

func (b *lastBeat) State(s *engine.State) {
	s.Field("candidate", &b.candidate)
	s.Field("time", &b.time)
	s.Field("interval", &b.interval)
	s.Field("in_stretch", &b.inStretch)
}

// size is the height and the sharpness that the candidates of beats have.
type size struct{ height, sharpness float64 }

func (z *size) State(s *engine.State) {
	s.Field("height", &z.height)
	s.Field("sharpness", &z.sharpness)
}

// runningMedian holds the latest few values of something.
type runningMedian struct {
	values [medianBeats]float64
	count  int
}

func (m *runningMedian) State(s *engine.State) {
	s.Array("values", &m.values, 8)
	s.Field("count", &m.count)
}

// add takes a value and returns the lower median of those held.
func (m *runningMedian) add(v float64) float64 {
	m.values[m.count%len(m.values)] = v
	m.count++
	n := min(m.count, len(m.values))
	sorted := m.values
	slices.Sort(sorted[:n])
	return sorted[(n-1)/2]
}

// template is the shape of a beat: its slopes, less their mean and scaled to unit length. Slopes
// tell shapes apart far better than heights, in which any two humps agree.
type template [templateSlopes]float64

func (t *template) State(s *engine.State) {
	s.Array("slopes", t, 24)
}

// template samples the wave between two fractional indices. Each slope spans some of the steps, and
// at most templateSlopes of them.
func (d *Detector) template(from, to float64, span int) (t template) {
	var heights [2 * templateSlopes]float64
	step := (to - from) / float64(len(t)+span-1)
	for i := range len(t) + span {
		heights[i] = d.wave.between(from + step*float64(i))
	}
	mean := 0.0
	for i := range t {
		t[i] = heights[i+span] - heights[i]
		mean += t[i] / float64(len(t))
	}
	for i := range t {
		t[i] -= mean
	}
	t.normalise()
	return t
}

// normalise scales t to unit length.
func (t *template) normalise() {
	if energy := t.correlation(t); energy > 0 {
		scale := 1 / math.Sqrt(energy)
		for i := range t {
			t[i] *= scale
		}
	}
}

func (t *template) correlation(with *template) float64 {
	sum := 0.0
	for i := range t {
		sum += t[i] * with[i]
	}
	return sum
}

// likeness compares a template with several beats, so that a rhythm of two or three shapes is
// still like itself.
func (r *rhythm) likeness(t *template) float64 {
	if r.beats == 0 {
		return math.NaN()
	}
	best := -1.0
	for i := range min(r.beats, len(r.templates)) {
		best = max(best, t.correlation(&r.templates[i]))
	}
	return best
}

// resemblance is the likeness, or the familiarity if that is more.
func (r *rhythm) resemblance(t *template) float64 {
	if r.norm.beats == 0 {
		return r.likeness(t)
	}
	return max(r.likeness(t), r.norm.familiarity(t))
}

func (r *rhythm) lastTemplate() *template { return &r.templates[(r.beats-1)%len(r.templates)] }

// learnSize counts c among the candidates that set the usual size of a beat.
func (r *rhythm) learnSize(c *candidate) {
	r.usualSize.height = r.heights.add(c.height)
	r.usualSize.sharpness = r.sharpnesses.add(c.sharpness)
}

// sighting is a candidate that is taken as a beat, with what its kind has measured of it.
type sighting struct {
	*candidate
	shape    template
	side     float64 // see norm
	contrast float64 // see beatStats
	artefact bool    // it may well be noise
	halved   bool    // the beats may be only every second one, so trust must be earned slowly
}

// accept records a beat, and fills in how it stands to those before.
func (d *Detector) accept(b *Beat, s *sighting) {
	elapsed := b.Time - d.last.time
	interval := min(elapsed, longestPeriod)
	b.Likeness = d.likeness(&s.shape)
	b.Interval = math.NaN()
	follows := d.last.inStretch || d.hidesNoBeat(elapsed)
	if follows {
		b.Interval = elapsed
		d.period = d.intervals.add(interval)
		d.norm.learnPace(d.lastTemplate(), &s.shape, elapsed, d.period)
	}
	mimic := d.kind.mimic(d, s.candidate, s.contrast)
	switch {
	case elapsed > longestPause:
		d.trust.reset()
	case follows:
		d.trust.update(d.kind, mimic != "", s.halved, beatFeatures{
			time: b.Time, interval: b.Interval, likeness: b.Likeness, height: s.height, contrast: s.contrast,
		})
	}
	b.Doubt = cmp.Or(mimic, d.doubt(s))
	b.Trusted = b.Doubt == ""
	if b.Trusted && d.trust.trusted {
		b.Backing = d.trust.span()
		d.trustedSize = d.usualSize
		d.norm.learnShape(&s.shape, s.side)
	}
	d.templates[d.beats%len(d.templates)] = s.shape
	d.beats++
	d.last = lastBeat{candidate: *s.candidate, time: b.Time, interval: interval, inStretch: true}
}

// hidesNoBeat reports whether two trusted beats with a gap between them are too near for another
// to have been lost in it.
func (d *Detector) hidesNoBeat(elapsed float64) bool {
	const maxPeriods = 1.3 // by design: beyond sinus arrhythmia, and short of an early beat with a pause
	return d.trust.trusted && elapsed < maxPeriods*d.period
}

// doubt returns why a beat is not to be trusted, if it is not. One that is plainly the norm again
// need not wait until an artefact has left the last few seconds.
func (d *Detector) doubt(s *sighting) Doubt {
	// Tuned.
	const (
		plainly  = 0.93 // familiarity
		maxRatio = 2.5  // of its height to the trusted one, either way
	)
	ratio := s.height / d.trustedSize.height
	isNorm := !s.halved && d.norm.distinct() && d.norm.familiarity(&s.shape) > plainly && max(ratio, 1/ratio) < maxRatio
	switch {
	case s.artefact:
		return Artefact
	case d.trust.trusted || isNorm:
		return ""
	case d.trust.span() < minTrustSpan:
		return TooFew
	}
	return Unalike
}
