package heartbeat

import (
	"fmt"
	"math"
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
)

// Times in seconds.
const (
	// FlatAfter is how long a line must hold one value to count as no signal. It is longer than the
	// rest between two beats of a noise-free ECG at 30 bpm.
	FlatAfter = 1.9

	lookahead = 0.8  // of candidates after the one being judged
	lookback  = 1.4  // of candidates and signal before it
	apart     = 0.15 // the least between two candidates
	workRate  = 100  // in hertz: the least that the signal is averaged down to
)

// Kind is the kind of signal, and holds all that differs between the kinds.
type Kind struct {
	name    string
	minRate float64

	smooth, gather           func(t float64) float64 // shapes of the kernels for the wave and the envelope
	smoothReach, gatherReach float64                 // seconds
	lag                      float64                 // seconds each way of the difference that feeds the envelope
	early                    float64                 // the most seconds by which a beat precedes its candidate
	squared                  bool                    // the envelope is of the squared second difference, not of the slope

	judge     func(d *Detector, c *candidate) (Beat, bool)
	plausible func(e evidence) bool // whether beats look like a heart's
	doubt     float64               // the share of the recent past in which they may have failed to
}

// KindParam is the parameter that names a Kind.
var KindParam = engine.Param{
	Name: "kind", Type: engine.ParamText, Default: "ecg", Choices: []string{"ecg", "ppg"},
	Help: "the kind of signal; ppg serves any pulse wave that rises with the pulse, such as arterial pressure",
}

// KindOf returns the Kind that KindParam names.
func KindOf(args engine.Args) *Kind {
	if args.Text(KindParam.Name) == PPG.name {
		return PPG
	}
	return ECG
}

// Beat is one heartbeat. Times are in seconds on the format's time line.
type Beat struct {
	Time      float64 // of the R peak or the systolic peak
	Interval  float64 // since the beat before; NaN for the first of a stretch
	Likeness  float64 // correlation with the most similar of the latest beats; NaN when there is none
	Trusted   bool    // it and the beats of the last few seconds look like a heart's, and not like noise
	Onset     float64 // of a pulse; NaN when it lies before the stretch, and for an ECG
	Amplitude float64 // above the onset, or from the ECG's baseline
}

// Detector finds beats. A stretch is a run of samples with no gap and no flat line in it.
type Detector struct {
	kind           *Kind
	format         engine.Format
	factor         int     // input samples to a working sample
	share          float64 // 1/factor
	rate           float64 // of the working samples
	blockSize      int     // how many of them are filtered at once
	smooth, gather []float64
	lag, latency   int     // in working samples; latency is how far the envelope is behind the input
	inner          float64 // by how much of a sample lag is too long
	hold, wait     int64   // working samples until a peak is a candidate, and until it is judged
	keep           int     // working samples of the wave and the envelope
	flatAfter      int64   // input samples
	found          func(Beat)

	state
}

// state is all that changes. Indices are of working samples unless they say otherwise.
type state struct {
	next   int64   // index of the next input sample
	value  float64 // the latest input sample
	held   int64   // how many input samples in a row have repeated it
	sum    float64 // of the working sample being made
	summed int
	block  [2 * lanes]float64 // working samples that wait for the filters
	filled int

	open       bool    // a stretch is under way
	begin, end int64   // its extent so far
	origin     float64 // its first value, taken from all the others to keep their precision

	input, wave, feature, envelope trace

	top        candidate // the highest peak of the last moments; its height is 0 when there is none
	candidates []candidate
	judged     int // how many of them have been

	rhythm
}

// candidate is a peak of the envelope.
type candidate struct {
	at                int64
	height, sharpness float64
}

// New returns a detector that calls found for each beat. It keeps extra seconds of the signal for
// [Detector.Wave].
func New(kind *Kind, format engine.Format, extra float64, found func(Beat)) (*Detector, error) {
	if format.Rate < kind.minRate {
		return nil, fmt.Errorf("%g Hz is too slow for the beats of a waveform of kind %q; give it the waveform itself, sampled at %g Hz or more",
			format.Rate, kind.name, kind.minRate)
	}
	d := &Detector{kind: kind, format: format, factor: max(1, int(format.Rate/workRate)), found: found}
	d.share, d.rate, d.blockSize = 1/float64(d.factor), format.Rate/float64(d.factor), len(d.block)
	if d.rate < workRate {
		d.blockSize = lanes
	}
	d.smooth, d.gather = kernel(d.rate, kind.smoothReach, kind.smooth), kernel(d.rate, kind.gatherReach, kind.gather)
	d.lag = int(math.Ceil(kind.lag * d.rate))
	d.inner = float64(d.lag) - kind.lag*d.rate
	d.latency = len(d.smooth)/2 + d.lag + len(d.gather)/2
	d.hold, d.wait = int64(apart*d.rate), d.samples(lookahead+apart)
	d.keep = int(d.wait+d.samples(lookback+extra)) + d.latency + d.blockSize
	d.flatAfter = int64(format.Samples(FlatAfter))
	d.next, d.value = format.First, math.NaN()
	d.period, d.last.time = restingPeriod, math.Inf(-1)
	return d, nil
}

// State implements engine.Stateful.
func (d *Detector) State(s *engine.State) { s.Fields(&d.state) }

// Delay returns the longest that a beat is reported after its time, in seconds.
func (d *Detector) Delay() float64 {
	return float64(d.wait+int64(d.latency+d.blockSize)+3)/d.rate + d.kind.early
}

// Through returns the time before which every beat has been reported.
func (d *Detector) Through() float64 {
	if !d.open {
		return d.format.Time(d.next - int64(d.summed))
	}
	at := d.envelope.next() - 1
	if d.judged < len(d.candidates) {
		at = d.candidates[d.judged].at
	} else if d.top.height > 0 {
		at = d.top.at
	}
	return d.time(float64(at-1)) - d.kind.early
}

// Held returns for how many seconds the input has kept one value.
func (d *Detector) Held() float64 { return float64(d.held) / d.format.Rate }

// Wave returns the smoothed signal between two times, as far as it is still held, with the time of
// its first sample and its rate. It is valid until the next Push.
func (d *Detector) Wave(from, to float64) (x []float64, start, rate float64) {
	x, first := d.stretch(&d.wave, int64(math.Floor(d.index(from))), int64(math.Ceil(d.index(to)))+1)
	return x, d.time(float64(first)), d.rate
}

// stretch returns the part of a trace's span that lies within the stretch.
func (d *Detector) stretch(t *trace, from, to int64) ([]float64, int64) {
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
	if c := &d.candidates[d.judged]; !d.isCutOff(c) {
		if beat, ok := d.kind.judge(d, c); ok {
			d.found(beat)
		}
	}
	d.judged++
}

// isCutOff reports whether c is the jump to a flat line that a lead makes as it comes off.
func (d *Detector) isCutOff(c *candidate) bool {
	const reach = 0.1 // seconds
	if since := d.seconds(c.at, d.end); since < 3*reach || d.Held() < since-reach {
		return false
	}
	x, _ := d.wave.span(c.at-d.samples(reach), c.at+d.samples(reach)+1)
	return math.Abs(x[len(x)-1]-x[0]) > (slices.Max(x)-slices.Min(x))/2
}

// later returns the candidates after the one being judged.
func (d *Detector) later() []candidate { return d.candidates[d.judged+1:] }

// tallest returns the greatest height among the candidates within some seconds of c, c left out.
func (d *Detector) tallest(c *candidate, before, after float64) float64 {
	height := 0.0
	for _, o := range d.candidates {
		if t := d.seconds(c.at, o.at); t != 0 && t >= -before && t <= after {
			height = max(height, o.height)
		}
	}
	return height
}
