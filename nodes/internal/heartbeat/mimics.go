package heartbeat

import (
	"math"
	"math/cmplx"

	"github.com/pulsegraph/pulsegraph/engine"
)

// Some waves repeat as well as a heart's do, and give no rate or a wrong one: a tone, an animal's
// heart that is too fast for the tempo, and an ECG that is taken for a pulse wave.

// isSinusoid reports whether the wave around c bends in proportion to its height, as only a sinusoid
// does. It needs no period, and so serves an ECG, whose candidates fall anywhere on a tone.
func (d *Detector) isSinusoid(c *candidate) bool {
	// Tuned, to leave ventricular flutter alone.
	const (
		reach          = 0.7  // seconds each side of c
		fastLag        = 0.04 // seconds
		slowLag        = 0.17 // seconds, over which a slow tone bends by more than its noise
		minCorrelation = 0.99
	)
	x, _ := d.inStretch(&d.wave, c.at-d.samples(reach), c.at+d.samples(reach))
	for _, lag := range [...]float64{fastLag, slowLag} {
		k := int(d.samples(lag))
		var fit line
		for i := k; i < len(x)-k; i++ {
			fit.add(x[i], 2*x[i]-x[i-k]-x[i+k])
		}
		if fit.correlation() > minCorrelation {
			return true
		}
	}
	return false
}

// overtone is the second harmonic of the latest cycles as a fraction of the first, and in phase
// with it. A pulse has one, while noise on a tone averages out.
type overtone struct {
	cos, sin float64
	size     float64 // the mean whatever its phase
	cycles   int
}

func (o *overtone) State(s *engine.State) {
	s.Field("cos", &o.cos)
	s.Field("sin", &o.sin)
	s.Field("size", &o.size)
	s.Field("cycles", &o.cycles)
}

// lacksOvertone takes in the cycle around c, and reports whether the latest are a tone's.
func (d *Detector) lacksOvertone(c *candidate) bool {
	// Tuned.
	const (
		before      = 0.6 // periods
		memory      = 6   // cycles: the time constant of the mean
		minOvertone = 0.08
		maxScatter  = 0.2 // of size, beyond which an irregular pulse has averaged out
	)
	o := &d.overtone
	n := d.samples(d.period)
	from := c.at - d.samples(before*d.period)
	x, _ := d.inStretch(&d.wave, from, from+n)
	if d.intervals.count > 0 && len(x) == int(n) {
		o.cycles = min(o.cycles+1, memory)
		ratio := secondHarmonic(x)
		size := cmplx.Abs(ratio)
		if !(size < 1) {
			ratio = 0
			size = 1
		}
		o.cos += (real(ratio) - o.cos) / float64(o.cycles)
		o.sin += (imag(ratio) - o.sin) / float64(o.cycles)
		o.size += (size - o.size) / float64(o.cycles)
	}
	return o.cycles > 0 && math.Hypot(o.cos, o.sin) < minOvertone && o.size < maxScatter
}

// secondHarmonic returns that of one cycle over its first, with the phase that it has when the first has none.
func secondHarmonic(cycle []float64) complex128 {
	var first, second complex128
	phasor, turn := complex(1, 0), cmplx.Rect(1, -2*math.Pi/float64(len(cycle)))
	for _, v := range cycle {
		term := complex(v-cycle[0], 0) * phasor
		first += term
		second += term * phasor
		phasor *= turn
	}
	return second / first * cmplx.Rect(1, -cmplx.Phase(first))
}

// repeatsTooFast reports whether the wave around c repeats within the refractory period.
func (d *Detector) repeatsTooFast(c *candidate) bool {
	// Tuned.
	const (
		reach      = 0.35 // seconds each side of c
		slopeSpan  = 0.02 // seconds, which is blind to 50 Hz and nearly so to 60
		maxRepeats = 0.65 // correlation
	)
	x, _ := d.inStretch(&d.wave, c.at-d.samples(reach), c.at+d.samples(reach))
	span := int(d.samples(slopeSpan))
	turned := false // the wave has been opposite to itself at a shorter lag
	for lag := 1; lag <= int(d.samples(refractoryPeriod)); lag++ {
		var fit line
		for i := 0; i+lag+span < len(x); i++ {
			fit.add(x[i+span]-x[i], x[i+lag+span]-x[i+lag])
		}
		r := fit.correlation()
		if turned && r > maxRepeats {
			return true
		}
		turned = turned || r < 0
	}
	return false
}

// spikiness returns how sharply the wave bends in the cycle before the upstroke c, against both the
// upstroke's slope and the mean bend. A QRS complex bends far more than a pulse, and noise bends everywhere.
func (d *Detector) spikiness(c *candidate) float64 {
	// In seconds, by design.
	const (
		lag   = 0.02
		after = 0.2 // of c
	)
	const noisyBends = 2.4 // mean bends that the largest reaches in noise, tuned
	k := int(d.samples(lag))
	x, _ := d.inStretch(&d.wave, c.at-d.samples(min(max(d.period, restingPeriod), lookback)-after), c.at+d.samples(after))
	var most, sum float64
	for i := k; i < len(x)-k; i++ {
		bend := math.Abs(x[i-k] - 2*x[i] + x[i+k])
		most = max(most, bend)
		sum += bend
	}
	if sum == 0 {
		return 0
	}
	mean := sum / float64(len(x)-2*k)
	seconds := float64(k) / d.rate
	return (most - noisyBends*mean) / c.height * (lag * lag) / (seconds * seconds)
}

// line gathers pairs of values, to correlate them.
type line struct{ n, x, y, xx, xy, yy float64 }

func (l *line) add(x, y float64) {
	l.n++
	l.x += x
	l.y += y
	l.xx += x * x
	l.xy += x * y
	l.yy += y * y
}

// correlation is NaN when either value is constant.
func (l *line) correlation() float64 {
	return (l.n*l.xy - l.x*l.y) / (math.Sqrt(l.n*l.xx-l.x*l.x) * math.Sqrt(l.n*l.yy-l.y*l.y))
}
