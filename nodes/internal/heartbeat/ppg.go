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
	return pulseShaped || slow || steady
}

func (d *Detector) judgePulse(c *candidate) (Beat, bool) {
	// Tuned.
	const (
		smallHeight   = 0.15 // of the usual height
		smallLikeness = 0.93 // the correlation that so small a pulse needs
		forgetAfter   = 30   // seconds with no pulse, after which the size of the old ones says nothing
	)
	if d.isSecondaryWave(c) {
		return Beat{}, false
	}
	b, ok := d.pulse(c)
	if !ok || b.Time-d.last.time < refractoryPeriod {
		return Beat{}, false
	}
	t := d.pulseTemplate(c)
	small := c.height < smallHeight*d.usualSize.height && b.Time-d.last.time < forgetAfter
	if small && d.likeness(&t) < smallLikeness {
		return Beat{}, false
	}
	d.learnSize(c)
	d.accept(&b, c, &t, d.riseOverFall(c))
	return b, true
}

// isSecondaryWave reports whether c is small beside its neighbours, as a diastolic wave is beside
// the upstroke before it.
func (d *Detector) isSecondaryWave(c *candidate) bool {
	// Tuned.
	const (
		nearBefore = 0.5  // seconds
		nearAfter  = 0.3  // seconds
		nearShare  = 0.5  // of the tallest candidate that near
		farShare   = 0.25 // of the tallest in sight
	)
	return c.height < nearShare*d.tallest(c, nearBefore, nearAfter) ||
		c.height < farShare*d.tallest(c, lookback, lookahead)
}

func (d *Detector) pulseTemplate(c *candidate) template {
	// Tuned.
	const (
		before    = 0.2 // seconds
		after     = 0.5 // seconds
		slopeSpan = 3   // steps
	)
	return d.template(float64(c.at)-before*d.rate, float64(c.at)+after*d.rate, slopeSpan)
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
	b := Beat{Time: d.time(float64(first) + Vertex(x, peak)), Onset: math.NaN(), Amplitude: math.NaN()}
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
