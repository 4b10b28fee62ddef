package heartbeat

import (
	"fmt"
	"math"
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/internal/unit"
)

// flatAfter is for how many seconds a line must hold one value to count as no signal. By design it
// is longer than the rest between two beats of a noise-free ECG at 30 bpm.
const flatAfter = 1.9

// Times in seconds, tuned.
const (
	lookahead  = 0.8  // of candidates after the one being judged
	lookback   = 1.4  // of candidates and signal before it
	minSpacing = 0.15 // between two candidates
)

// workRate is the least that the signal is averaged down to, in hertz, by design.
const workRate = 100

// How many working samples are filtered at once, by design. They set the delay and what the stored
// block holds, so another value needs a new version of every node with a Detector.
const (
	fullBlock = 8
	slowBlock = 4 // below workRate, where a full block would wait too long
)

// Version is that of the state of every node with a Detector.
const Version = 1

// A Doubt is the reason for which a beat is not trusted.
type Doubt string

// The doubts.
const (
	TooFew    Doubt = "too_few_beats"
	Unalike   Doubt = "noise"
	Artefact  Doubt = "artefact"
	Tone      Doubt = "tone"
	TooFast   Doubt = "too_fast"
	NotAPulse Doubt = "not_a_pulse"
)

// Mimic reports whether the wave is known to be no heartbeat of its kind at all.
func (d Doubt) Mimic() bool { return d == Tone || d == TooFast || d == NotAPulse }

// Beat is one heartbeat. Times are in seconds on the format's time line.
type Beat struct {
	Time      float64 // of the R peak or the systolic peak
	Interval  float64 // since the beat before; NaN for the first of a stretch
	Likeness  float64 // correlation with the most similar of the latest beats; NaN when there is none
	Trusted   bool    // it and the beats of the last few seconds look like a heart's, and not like noise
	Doubt     Doubt   // why not
	Backing   float64 // seconds before it of the beats on which that trust rests
	Noise     float64 // the size of the waves around a QRS complex that are no beats, in usual beats; NaN for a pulse
	Sharpness float64 // of a QRS complex: its envelope over its amplitude; NaN for a pulse
	Onset     float64 // of a pulse; NaN when it lies before the stretch, and for an ECG
	Amplitude float64 // above the onset, or from the ECG's baseline
}

// State implements engine.Stateful.
func (b *Beat) State(s *engine.State) {
	s.Field("time", &b.Time)
	s.Field("interval", &b.Interval)
	s.Field("likeness", &b.Likeness)
	s.Field("trusted", &b.Trusted)
	s.Field("onset", &b.Onset)
	s.Field("amplitude", &b.Amplitude)
	if s.Version() >= 1 {
		s.Field("doubt", &b.Doubt)
		s.Field("backing", &b.Backing)
		s.Field("noise", &b.Noise)
		s.Field("sharpness", &b.Sharpness)
	} else {
		b.Noise = math.NaN()
		b.Sharpness = math.NaN()
	}
}

// Detector finds beats. A stretch is a run of samples with no gap and no flat line in it. Inside it
// time is slowed by the tempo, so that every heart looks like a human's.
type Detector struct {
	kind      *Kind
	tempo     float64
	millivolt float64       // in the signal's unit; 0 when that is unknown
	format    engine.Format // in slowed time
	found     func(Beat)

	factor    int     // input samples to a working sample
	weight    float64 // 1/factor
	rate      float64 // of the working samples, in hertz
	flatAfter int64   // input samples

	smoothing, integration []float64 // the kernels' weights

	// In working samples.
	blockSize int
	lag       int     // the kind's, rounded up
	lagExcess float64 // what that rounding added
	latency   int     // by which the envelope is behind the input
	peakHold  int64   // until a peak is a candidate
	judgeWait int64   // until it is judged
	keep      int     // of the wave and the envelope

	state
}

// state is all that changes. Indices are of working samples unless they say otherwise.
type state struct {
	next   int64   // index of the next input sample
	value  float64 // the latest input sample
	held   int64   // how many input samples in a row have repeated it
	sum    float64 // of the working sample being made
	summed int
	block  [fullBlock]float64 // working samples that wait for the filters
	filled int

	open       bool    // a stretch is under way
	begin, end int64   // its extent so far
	origin     float64 // its first value, taken from all the others to keep their precision

	input, wave, feature, envelope trace

	peak       candidate // the highest of the last moments; its height is 0 when there is none
	candidates []candidate
	judged     int // how many of them have been

	rhythm
}

// State implements engine.Stateful.
func (d *Detector) State(s *engine.State) {
	s.Field("next", &d.next)
	s.Field("value", &d.value)
	s.Field("held", &d.held)
	s.Field("sum", &d.sum)
	s.Field("summed", &d.summed)
	s.Array("block", &d.block, 8)
	s.Field("filled", &d.filled)
	s.Field("open", &d.open)
	s.Field("begin", &d.begin)
	s.Field("end", &d.end)
	s.Field("origin", &d.origin)
	s.Field("input", &d.input)
	s.Field("wave", &d.wave)
	s.Field("feature", &d.feature)
	s.Field("envelope", &d.envelope)
	s.Field("peak", &d.peak)
	s.Field("candidates", &d.candidates)
	s.Field("judged", &d.judged)
	s.Field("rhythm", &d.rhythm)
}

// candidate is a peak of the envelope.
type candidate struct {
	at        int64
	height    float64
	sharpness float64 // the greatest size of the wave's second derivative near it
}

func (c *candidate) State(s *engine.State) {
	s.Field("at", &c.at)
	s.Field("height", &c.height)
	s.Field("sharpness", &c.sharpness)
}

// New returns a detector that calls found for each beat. It keeps extra seconds of a human
// heart's signal for [Detector.Wave].
func New(kind *Kind, tempo float64, format engine.Format, extra float64, found func(Beat)) (*Detector, error) {
	if format.Rate < kind.minRate*tempo {
		return nil, fmt.Errorf("%g Hz is too slow for the beats of a waveform of kind %q; give it the waveform itself, sampled at %g Hz or more",
			format.Rate, kind.name, kind.minRate*tempo)
	}
	format.Rate /= tempo
	format.Start *= tempo
	d := &Detector{kind: kind, tempo: tempo, millivolt: unit.Millivolt(format.Unit), format: format, found: found}
	d.factor = max(1, int(format.Rate/workRate))
	d.weight = 1 / float64(d.factor)
	d.rate = format.Rate / float64(d.factor)
	d.flatAfter = int64(format.Samples(flatAfter))
	d.smoothing = kind.smoothing.weights(d.rate)
	d.integration = kind.integration.weights(d.rate)

	d.blockSize = fullBlock
	if d.rate < workRate {
		d.blockSize = slowBlock
	}
	d.lag = int(math.Ceil(kind.lag * d.rate))
	d.lagExcess = float64(d.lag) - kind.lag*d.rate
	d.latency = len(d.smoothing)/2 + d.lag + len(d.integration)/2
	d.peakHold = int64(minSpacing * d.rate)
	d.judgeWait = d.samples(lookahead + minSpacing)
	d.keep = int(d.judgeWait+d.samples(lookback+extra)) + d.latency + d.blockSize

	d.next = format.First
	d.value = math.NaN()
	d.period = restingPeriod
	d.last.time = math.Inf(-1)
	return d, nil
}

// Delay returns the longest that a beat is reported after its time, in seconds.
func (d *Detector) Delay() float64 {
	const margin = 3 // working samples, by design
	return (float64(d.judgeWait+int64(d.latency+d.blockSize)+margin)/d.rate + d.kind.early) / d.tempo
}

// Through returns the time before which every beat has been reported.
func (d *Detector) Through() float64 {
	if !d.open {
		return d.format.Time(d.next-int64(d.summed)) / d.tempo
	}
	at := d.envelope.next() - 1
	if d.judged < len(d.candidates) {
		at = d.candidates[d.judged].at
	} else if d.peak.height > 0 {
		at = d.peak.at
	}
	return (d.time(float64(at-1)) - d.kind.early) / d.tempo
}

// Held returns for how many seconds the input has kept one value.
func (d *Detector) Held() float64 { return float64(d.held) / d.format.Rate / d.tempo }

// Flat reports whether the input has kept one value for so long that it counts as no signal.
func (d *Detector) Flat() bool { return d.held >= d.flatAfter }

// Wave returns the smoothed signal between two times, as far as it is still held, with the time of
// its first sample and its rate. It is valid until the next Push.
func (d *Detector) Wave(from, to float64) (x []float64, start, rate float64) {
	x, first := d.inStretch(&d.wave, int64(math.Floor(d.index(from*d.tempo))), int64(math.Ceil(d.index(to*d.tempo)))+1)
	return x, d.time(float64(first)) / d.tempo, d.rate * d.tempo
}

// Activity returns the mean size of the envelope over the last second, as a fraction of a usual
// beat's, and its greatest, in the signal's unit. The first is +Inf until a beat has been trusted.
func (d *Detector) Activity() (share, swing float64) {
	const window = 1 // second, by design: quality reports that often
	x, _ := d.inStretch(&d.envelope, d.envelope.next()-d.samples(window), d.envelope.next())
	sum := 0.0
	for _, v := range x {
		sum += math.Abs(v)
		swing = max(swing, v)
	}
	if d.trustedSize.height == 0 || len(x) == 0 {
		return math.Inf(1), swing
	}
	return sum / float64(len(x)) / d.trustedSize.height, swing
}

// inStretch returns the part of a trace's span that lies within the stretch.
func (d *Detector) inStretch(t *trace, from, to int64) ([]float64, int64) {
	return t.span(max(from, d.begin), min(to, d.end))
}

func (d *Detector) samples(seconds float64) int64 { return max(1, int64(math.Round(seconds*d.rate))) }

func (d *Detector) seconds(from, to int64) float64 { return float64(to-from) / d.rate }

// time returns the time of a working sample, which is the middle of the input samples behind it.
func (d *Detector) time(i float64) float64 {
	return d.format.Start + (i*float64(d.factor)+float64(d.factor-1)/2)/d.format.Rate
}

func (d *Detector) index(t float64) float64 { return (t - d.time(0)) * d.rate }

func (d *Detector) judgeNext() {
	for d.seconds(d.candidates[0].at, d.candidates[d.judged].at) > lookback {
		d.candidates = append(d.candidates[:0], d.candidates[1:]...)
		d.judged--
	}
	if c := &d.candidates[d.judged]; !d.isLeadOffStep(c) {
		if beat, ok := d.kind.judge(d, c); ok {
			d.found(d.inRealTime(beat))
		}
	}
	d.judged++
}

func (d *Detector) inRealTime(b Beat) Beat {
	b.Time /= d.tempo
	b.Interval /= d.tempo
	b.Backing /= d.tempo
	b.Onset /= d.tempo
	return b
}

// isLeadOffStep reports whether c is the jump to a flat line that a lead makes as it comes off.
func (d *Detector) isLeadOffStep(c *candidate) bool {
	// Tuned.
	const (
		reach    = 0.1       // seconds each side of c that the jump may take
		minAfter = 3 * reach // seconds of signal after c
		minStep  = 0.5       // of the wave's range within reach
	)
	after := d.seconds(c.at, d.end)
	if after < minAfter || d.Held()*d.tempo < after-reach {
		return false
	}
	x, _ := d.wave.span(c.at-d.samples(reach), c.at+d.samples(reach)+1)
	return math.Abs(x[len(x)-1]-x[0]) > minStep*(slices.Max(x)-slices.Min(x))
}

// later returns the candidates after the one being judged.
func (d *Detector) later() []candidate { return d.candidates[d.judged+1:] }

// tallest returns the highest other candidate within some seconds of c. Its height is 0 when there is none.
func (d *Detector) tallest(c *candidate, before, after float64) (best candidate) {
	for _, other := range d.candidates {
		if t := d.seconds(c.at, other.at); t != 0 && t >= -before && t <= after && other.height > best.height {
			best = other
		}
	}
	return best
}
