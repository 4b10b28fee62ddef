package heartbeat

import (
	"math"
	"slices"
)

// PPG finds the upstrokes of a pulse wave. Its envelope is the smoothed slope. The wave is smoothed
// by a kernel that leaves a cubic unchanged, so that it moves no landmark.
var PPG = &Kind{
	name:          "ppg",
	minRate:       ppgMinRate,
	smoothing:     kernel{shape: fourthOrderGauss, sigma: ppgSmoothingSigma, reach: ppgSmoothingReach},
	lag:           ppgLag,
	integration:   kernel{shape: gauss, sigma: ppgIntegrationSigma, reach: ppgIntegrationReach},
	judge:         (*Detector).judgePulse,
	mimic:         (*Detector).pulseMimic,
	plausible:     plausiblePPG,
	maxNoiseShare: ppgMaxNoiseShare,
}

const (
	ppgMinRate       = 20   // hertz, by design
	ppgMaxNoiseShare = 0.25 // tuned
)

// Times in seconds, tuned.
const (
	ppgSmoothingSigma   = 0.013
	ppgSmoothingReach   = 0.045
	ppgLag              = 0.03
	ppgIntegrationSigma = 0.025
	ppgIntegrationReach = 0.04
)

// plausiblePPG must refuse the waves of walking and running, which repeat well too. They rise no
// faster than they fall, and at a running pace only a very steady wave is taken for a pulse.
func plausiblePPG(s beatStats) bool {
	const runningPace = 60.0 / 130 // seconds a step, tuned
	// Ratios, tuned.
	const (
		highLikeness    = 0.98
		mediumLikeness  = 0.9
		lowLikeness     = 0.7
		steepRise       = 1.8
		regularInterval = 0.1
		steadyInterval  = 0.06
		steadyHeight    = 0.08
	)
	pulseShaped := s.likeness > mediumLikeness && s.contrast > steepRise
	regular := s.likeness > lowLikeness && s.intervalJitter < regularInterval
	slow := s.period > runningPace && (s.likeness > highLikeness || regular)
	steady := s.likeness > lowLikeness && s.intervalJitter < steadyInterval && s.heightJitter < steadyHeight
	return !s.brief && (pulseShaped || slow || steady)
}

func (d *Detector) pulseMimic(c *candidate, _ float64) Doubt {
	// Tuned.
	const (
		maxSpikiness = 0.42
		sharpPeriod  = 0.3 // seconds, below which a true pulse is sharp too
		fastPeriod   = 0.6 // seconds, below which the pulses may be only some of the heart's
	)
	spikiness := d.spikinesses.add(d.spikiness(c))
	switch {
	case spikiness > maxSpikiness*max(1, sharpPeriod/d.period):
		return NotAPulse
	case d.lacksOvertone(c):
		return Tone
	case d.period < fastPeriod && d.repeatsTooFast(c):
		return TooFast
	}
	return ""
}

func (d *Detector) judgePulse(c *candidate) (Beat, bool) {
	if d.isSecondaryWave(c) {
		return Beat{}, false
	}
	b, ok := d.pulse(c)
	if !ok || b.Time-d.last.time < refractoryPeriod {
		return Beat{}, false
	}
	s := sighting{candidate: c, shape: d.pulseTemplate(c), side: 1, contrast: d.riseOverFall(c)}
	if d.isRipple(&s) {
		return Beat{}, false
	}
	s.artefact = d.isMotion(&s)
	s.halved = d.mayBeHalved(c)
	d.learnSize(c)
	d.accept(&b, &s)
	return b, true
}

// isSecondaryWave reports whether c belongs to a taller upstroke, as a diastolic wave does.
func (d *Detector) isSecondaryWave(c *candidate) bool {
	// In seconds, tuned.
	const (
		diastolicBy = 0.45 // after the upstroke, by which the diastolic wave has risen
		nearBefore  = 0.5
		nearAfter   = 0.3
	)
	// Shares of a taller candidate's height, tuned.
	const (
		diastolicShare = 0.75 // where a longer rest follows
		nearShare      = 0.5
		farShare       = 0.25 // of the tallest in sight
	)
	const longerRest = 1.3 // times the time since the upstroke, tuned
	own := d.tallest(c, diastolicBy, 0)
	if c.height < nearShare*max(own.height, d.tallest(c, 0, nearAfter).height) {
		return true
	}
	if c.height < diastolicShare*own.height && d.tallest(c, 0, longerRest*d.seconds(own.at, c.at)).height < c.height {
		return true
	}
	strongest := d.tallest(c, lookback, lookahead)
	small := c.height < nearShare*d.tallest(c, nearBefore, 0).height || c.height < farShare*strongest.height
	ownUnseen := d.seconds(d.begin, c.at) < nearBefore
	return small && (ownUnseen || !d.isWeakPulse(c, &strongest))
}

// isWeakPulse reports whether c is the pulse of an early beat: a small copy of a strong upstroke,
// with a pause after it.
func (d *Detector) isWeakPulse(c, strong *candidate) bool {
	// Tuned.
	const (
		minShare    = 0.08 // of the strong one's height
		minPause    = 0.5  // seconds
		minLikeness = 0.85
		before      = 0.09 // seconds of the shape that is compared
		after       = 0.2
		slopeSpan   = 3 // steps
	)
	if c.height < minShare*strong.height || d.tallest(c, 0, minPause).height > c.height {
		return false
	}
	upstroke := func(c *candidate) template {
		return d.template(float64(c.at)-before*d.rate, float64(c.at)+after*d.rate, slopeSpan)
	}
	weak, model := upstroke(c), upstroke(strong)
	return weak.correlation(&model) > minLikeness
}

// isRipple reports whether s is tiny beside the trusted pulses, and neither of a known shape nor repeated.
func (d *Detector) isRipple(s *sighting) bool {
	// Tuned.
	const (
		tiny        = 0.15 // of the trusted height
		minLikeness = 0.93
		forgetAfter = 30 // seconds with no pulse, after which the size of the old ones says nothing
	)
	if s.height >= tiny*d.trustedSize.height || d.seconds(d.last.at, s.at) > forgetAfter || d.resemblance(&s.shape) >= minLikeness {
		return false
	}
	for i := range d.candidates[:d.judged] {
		if other := d.pulseTemplate(&d.candidates[i]); s.shape.correlation(&other) >= minLikeness {
			return false
		}
	}
	return true
}

// isMotion reports whether the baseline has lurched for long enough to hide a pulse, or s is out of step
// or of another size, and far less like the pulses before it than they were like each other.
func (d *Detector) isMotion(s *sighting) bool {
	// Tuned.
	const (
		maxLurch    = 10       // trusted heights, which is about three pulses
		early, late = 0.7, 1.3 // periods
		maxRatio    = 1.6      // of its height to the usual one, either way
		maxLikeness = 0.85
		times       = 4 // the usual unlikeness
	)
	if d.norm.beats == 0 || !d.last.inStretch {
		return false
	}
	periods := d.seconds(d.last.at, s.at) / d.period
	lurch := math.Abs(d.wave.at(s.at) - d.wave.at(d.last.at))
	if periods > late && lurch > maxLurch*max(d.trustedSize.height, d.usualSize.height) {
		return true
	}
	ratio := s.height / d.usualSize.height
	expected := periods > early && max(ratio, 1/ratio) < maxRatio
	cutShort := d.seconds(s.at, d.end) < pulseAfter
	likeness := d.resemblance(&s.shape)
	return !expected && !cutShort && likeness < maxLikeness && 1-likeness > times*(1-d.trust.likeness)
}

// mayBeHalved reports whether a sizeable upstroke was refused about midway between the last pulse and c.
// That may be a diastolic wave, or a pulse that the swing of an arm has made small.
func (d *Detector) mayBeHalved(c *candidate) bool {
	const from, to, minShare = 0.4, 0.6, 0.25 // of the interval, and of c's height; tuned on spc2015
	interval := d.seconds(d.last.at, c.at)
	return d.tallest(c, to*interval, -from*interval).height > minShare*c.height
}

// The seconds on each side of an upstroke that make a pulse's shape, tuned.
const (
	pulseBefore = 0.2
	pulseAfter  = 0.5
)

func (d *Detector) pulseTemplate(c *candidate) template {
	const slopeSpan = 3 // steps, tuned
	return d.template(float64(c.at)-pulseBefore*d.rate, float64(c.at)+pulseAfter*d.rate, slopeSpan)
}

// riseOverFall returns the slope of the upstroke c over that of the steepest fall after it.
func (d *Detector) riseOverFall(c *candidate) float64 {
	// Tuned.
	const (
		fallWithin = 0.5 // seconds
		maxRatio   = 10
	)
	slopes, _ := d.inStretch(&d.envelope, c.at, c.at+d.samples(fallWithin))
	return c.height / max(-slices.Min(slopes), c.height/maxRatio)
}

// pulse locates the onset and the peak on either side of the upstroke c.
func (d *Detector) pulse(c *candidate) (Beat, bool) {
	// Tuned.
	const (
		longestHalf = 0.4  // seconds from the steepest point to either
		onsetSlack  = 0.02 // of c's height
		peakSlack   = 0.1  // of c's height
	)
	reach := d.samples(longestHalf)
	x, first := d.inStretch(&d.wave, c.at-reach, c.at+reach+1)
	steepest := int(c.at - first)
	if steepest < 0 || steepest >= len(x) {
		return Beat{}, false
	}
	onset := turningPoint(x, steepest, -1, onsetSlack*c.height)
	peak := turningPoint(x, steepest, 1, peakSlack*c.height)
	wander := peak == len(x)-1 && onset == 0 // a breath rises for longer than any pulse
	cutShort := first+int64(peak) >= d.end-1
	if wander || cutShort || peak == steepest {
		return Beat{}, false
	}
	b := Beat{Time: d.time(float64(first) + Vertex(x, peak)), Noise: math.NaN(), Sharpness: math.NaN(), Onset: math.NaN(), Amplitude: math.NaN()}
	if first+int64(onset) > d.begin {
		b.Onset = d.time(float64(first) + Vertex(x, onset))
		b.Amplitude = x[peak] - x[onset]
	}
	return b, true
}

// turningPoint follows x up from i (step 1) or down backwards (step -1), and returns the furthest
// it gets before it turns back by more than slack.
func turningPoint(x []float64, i, step int, slack float64) int {
	best := i
	for ; i >= 0 && i < len(x); i += step {
		if gain := (x[i] - x[best]) * float64(step); gain > 0 {
			best = i
		} else if gain < -slack {
			break
		}
	}
	return best
}
