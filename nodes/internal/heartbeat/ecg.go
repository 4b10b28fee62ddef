package heartbeat

import (
	"math"
	"slices"
)

// ECG finds QRS complexes. Its envelope follows the energy between about 10 and 28 Hz, where P and
// T waves, wander and hum have little.
var ECG = &Kind{
	name:          "ecg",
	minRate:       ecgMinRate,
	smoothing:     kernel{shape: gauss, sigma: ecgSmoothingSigma, reach: ecgSmoothingReach},
	lag:           ecgLag,
	squared:       true,
	integration:   kernel{shape: gauss, sigma: ecgIntegrationSigma, reach: ecgIntegrationReach},
	early:         qrsReach + qrsMargin,
	judge:         (*Detector).judgeQRS,
	mimic:         (*Detector).ecgMimic,
	plausible:     plausibleECG,
	maxNoiseShare: ecgMaxNoiseShare,
}

// By design.
const (
	ecgMinRate = 50   // hertz
	qrsMargin  = 0.02 // seconds: one sample at ecgMinRate
)

// Times in seconds, tuned.
const (
	ecgSmoothingSigma   = 0.008
	ecgSmoothingReach   = 0.02
	ecgLag              = 0.02
	ecgIntegrationSigma = 0.03
	ecgIntegrationReach = 0.06

	qrsReach      = 0.06 // from a candidate, within which its R peak lies
	shortInterval = 0.28 // within which two beats are rare, unless they match
)

// Ratios, tuned.
const (
	alikeQRS         = 0.85 // the correlation of two templates from which they are the same kind of beat
	ecgMaxNoiseShare = 0.6
)

// plausibleECG asks that the less regular the rhythm is, the more alike its beats are.
func plausibleECG(s beatStats) bool {
	// Ratios, tuned.
	const (
		highLikeness   = 0.97
		mediumLikeness = 0.88
		lowLikeness    = 0.65
		steadyHeight   = 0.2
		steadyInterval = 0.15
		highContrast   = 6
	)
	if s.brief {
		return s.likeness > highLikeness && s.contrast > highContrast
	}
	distinct := s.heightJitter < steadyHeight || s.contrast > highContrast
	regular := s.intervalJitter < steadyInterval
	return s.likeness > highLikeness ||
		s.likeness > mediumLikeness && distinct ||
		s.likeness > lowLikeness && regular
}

// ecgMimic looks only where beats stand little above the background, as no mimic's do. A sinusoid
// that follows a heart's beats is no tone, but a ventricular tachycardia.
func (d *Detector) ecgMimic(c *candidate, contrast float64) Doubt {
	const maxContrast = 4 // tuned
	switch {
	case contrast > maxContrast:
		return ""
	case d.trustedSize.height == 0 && d.isSinusoid(c):
		return Tone
	case d.repeatsTooFast(c):
		return TooFast
	}
	return ""
}

// qrs is a candidate with what has been measured of it.
type qrs struct {
	*candidate
	template   template
	alike      bool // it has the shape of a recent beat
	amplitude  float64
	background float64 // the envelope's height between the beats around it
}

func (d *Detector) judgeQRS(c *candidate) (Beat, bool) {
	// Tuned.
	const (
		minHeight     = 0.05 // of the usual height, unless a beat is overdue
		clearContrast = 3    // times the background
		maxSharpness  = 2
		polarityBeats = 8 // the time constant of the polarity, in beats
	)
	overdue := d.isOverdue(c)
	if !overdue && c.height < minHeight*d.usualSize.height {
		return Beat{}, false
	}
	at, amplitude := d.rPeak(c, d.polarity)
	b := Beat{Time: d.time(at), Onset: math.NaN(), Amplitude: math.Abs(amplitude)}
	if b.Time-d.last.time < refractoryPeriod {
		return Beat{}, false
	}
	q := qrs{candidate: c, template: d.qrsTemplate(at)}
	if d.isTWave(&q) || d.precedesStronger(&q) {
		return Beat{}, false
	}
	q.alike = d.likeness(&q.template) > alikeQRS
	q.background = d.background(c)
	q.amplitude = b.Amplitude
	if d.isAtrial(&q) {
		return Beat{}, false
	}

	everTrusted := d.trustedSize.height > 0
	switch {
	case (overdue || !everTrusted) && d.standsAlone(&q):
		d.lastStandalone = d.beats
	case !d.hasRhythm(everTrusted) || !d.fitsRhythm(&q) || d.isInterloper(&q):
		d.addClutter(c)
		return Beat{}, false
	}
	// A doubtful beat leaves the usual size alone, or noise could draw it down to its own.
	if d.beats == 0 || q.alike || c.height > clearContrast*q.background {
		d.learnSize(c)
	}
	b.Noise = d.noiseAround(&q)
	b.Sharpness = c.height / max(b.Amplitude, c.height/maxSharpness)
	side := math.Copysign(1, amplitude)
	d.accept(&b, &sighting{candidate: c, shape: q.template, side: side, contrast: c.height / q.background, artefact: d.isArtefact(&q)})
	if b.Backing > 0 {
		d.learnAtrium(&q, at)
	}
	d.polarity += (side - d.polarity) / polarityBeats
	return b, true
}

// isOverdue reports whether the usual size may no longer hold at c: there has been no beat for a
// while, or the signal has shrunk.
func (d *Detector) isOverdue(c *candidate) bool {
	// Tuned.
	const (
		late         = 1.5  // periods
		shrunkHeight = 0.15 // of the usual height
		comparable   = 0.5  // of the last beat's height
	)
	shrunk := d.last.height < shrunkHeight*d.usualSize.height && c.height > comparable*d.last.height
	return d.beats == 0 || d.seconds(d.last.at, c.at) > late*d.period || shrunk
}

// hasRhythm reports whether there is a rhythm to follow. Until one has been trusted, it is followed
// only for a while after a beat that stands alone.
func (d *Detector) hasRhythm(everTrusted bool) bool {
	const maxUntrusted = 12 // beats, tuned
	return d.beats > 0 && (everTrusted || d.beats <= d.lastStandalone+maxUntrusted)
}

// fitsRhythm reports whether q is high and sharp enough for its place in the rhythm.
func (d *Detector) fitsRhythm(q *qrs) bool {
	// Tuned.
	const (
		alikeDiscount = 0.6  // of the threshold, for the shape of a recent beat
		minSharpness  = 0.12 // of the usual sharpness: a P wave with no QRS is blunter still
	)
	threshold := d.threshold(q)
	if q.alike {
		threshold *= alikeDiscount
	}
	return q.height > threshold && q.sharpness > minSharpness*d.usualSize.sharpness
}

// threshold returns the height that q's place in the rhythm asks for. That is little where a beat is
// due and no other is in sight, and much where the rhythm is whole without it.
func (d *Detector) threshold(q *qrs) float64 {
	// In periods, tuned.
	const (
		wholePeriod   = 1.2 // from the last beat to the next, below which none is missing
		wholeInterval = 1.5 // the same, in lengths of the last interval
		pauseAfter    = 3
		dueAfter      = 0.7
		clearAhead    = 0.5
	)
	// Shares of the usual height, tuned.
	const (
		extraShare = 0.5
		pauseShare = 0.3
		dueShare   = 0.1
		otherShare = 0.17
		maxShare   = 0.6
	)
	// Multiples of the background, tuned.
	const (
		extraContrast = 3
		contrast      = 1.5
	)
	usual := d.usualSize.height
	since := d.seconds(d.last.at, q.at)
	until := d.untilNextBeat(q.candidate)
	whole := since+until < min(wholePeriod*d.period, wholeInterval*d.last.interval+minSpacing)
	switch {
	case since < shortInterval || whole:
		threshold := extraShare*usual + extraContrast*q.background
		if q.alike {
			return min(threshold, usual)
		}
		return threshold
	case since > pauseAfter*d.period && !q.alike:
		return pauseShare*usual + contrast*q.background
	case since > dueAfter*d.period && until > clearAhead*d.period:
		return min(dueShare*usual+contrast*q.background, maxShare*usual)
	default:
		return min(otherShare*usual+contrast*q.background, maxShare*usual)
	}
}

// untilNextBeat returns the seconds from c to the next candidate of a beat's height, or +Inf.
func (d *Detector) untilNextBeat(c *candidate) float64 {
	// Tuned.
	const (
		usualShare = 0.5 // of the usual height
		ownShare   = 0.7 // of c's
	)
	for _, next := range d.later() {
		if next.height > max(usualShare*d.usualSize.height, ownShare*c.height) {
			return d.seconds(c.at, next.at)
		}
	}
	return math.Inf(1)
}

// standsAlone reports whether q is a beat on its own evidence, as the first must be, and the first
// after the signal has shrunk. It must stand far above the background, or less far and be repeated.
func (d *Detector) standsAlone(q *qrs) bool {
	// Tuned.
	const (
		smallHeight = 0.3 // of the trusted height
		manyMatches = 3   // candidates
	)
	// Multiples of the background, tuned.
	const (
		unmatchedContrast     = 4.5
		matchedContrast       = 3
		repeatedContrast      = 1.1
		smallRepeatedContrast = 1.5
	)
	if d.hasSharperNeighbour(q.candidate) {
		return false
	}
	matches := d.countMatches(q)
	matched := matches > 0
	repeated := matches >= manyMatches
	above := func(contrast float64) bool { return q.height > contrast*q.background }
	if q.height < smallHeight*d.trustedSize.height { // so that a twitch does not end an asystole
		return (matched || q.alike) && above(unmatchedContrast) || repeated && above(smallRepeatedContrast)
	}
	return above(unmatchedContrast) || matched && above(matchedContrast) || repeated && above(repeatedContrast)
}

// hasSharperNeighbour reports whether a candidate since the last beat is far sharper than c.
func (d *Detector) hasSharperNeighbour(c *candidate) bool {
	const sharper = 2 // times c's sharpness, tuned
	for _, other := range d.candidates {
		sinceLastBeat := d.beats == 0 || other.at > d.last.at
		if sinceLastBeat && other.sharpness > sharper*c.sharpness {
			return true
		}
	}
	return false
}

// isTWave reports whether q is too soon after the last beat, and too blunt beside it, to be another.
// The QT interval grows with the root of the interval before it (Bazett).
func (d *Detector) isTWave(q *qrs) bool {
	// In seconds, tuned.
	const (
		correctedQT = 0.38 // from the R wave, at an interval of 1 s
		minPeriod   = 0.8  // below which the QT limit shrinks no further
		latestT     = 0.45
	)
	// Shares of the last beat's, tuned.
	const (
		earlySharpness  = 0.5 // within the QT limit of the usual period
		earlyNarrowness = 0.7
		lateSharpness   = 0.7 // within that of the last interval
		lateNarrowness  = 0.6
		latestSharpness = 0.2 // until latestT
	)
	if d.beats == 0 {
		return false
	}
	since := d.seconds(d.last.at, q.at)
	sharpness := q.sharpness / d.last.sharpness
	narrowness := sharpness * d.last.height / q.height
	if since < correctedQT*math.Sqrt(max(d.period, minPeriod)) {
		if sharpness < earlySharpness {
			return true
		}
		return narrowness < earlyNarrowness && q.template.correlation(d.lastTemplate()) < alikeQRS
	}
	withinLastQT := since < correctedQT*math.Sqrt(d.last.interval)
	if withinLastQT && narrowness < lateNarrowness && sharpness < lateSharpness {
		return true
	}
	return since < latestT && sharpness < latestSharpness
}

// precedesStronger reports whether a stronger candidate follows too closely for both to be beats.
func (d *Detector) precedesStronger(q *qrs) bool {
	later := d.later()
	for i := range later {
		next := &later[i]
		if d.seconds(q.at, next.at) > shortInterval {
			break
		}
		stronger := next.height*next.sharpness > q.height*q.sharpness
		if stronger && !d.matches(q, next) && !d.outranks(q, next) {
			return true
		}
	}
	return false
}

// countMatches returns how many of the other candidates match q.
func (d *Detector) countMatches(q *qrs) int {
	n := 0
	for i := range d.candidates {
		if other := &d.candidates[i]; other != q.candidate && d.matches(q, other) {
			n++
		}
	}
	return n
}

// matches reports whether q has the size and shape of another candidate.
func (d *Detector) matches(q *qrs, other *candidate) bool {
	const minRatio = 0.7 // of the lower height to the higher, tuned
	if min(q.height, other.height) < minRatio*max(q.height, other.height) {
		return false
	}
	at, _ := d.rPeak(other, d.polarity)
	t := d.qrsTemplate(at)
	return q.template.correlation(&t) > alikeQRS
}

// background returns the height of the envelope between the beats around c.
func (d *Detector) background(c *candidate) float64 {
	const (
		percentile = 40 // tuned
		maxPicked  = 64 // values, by design: it bounds the cost of the sort
	)
	x, _ := d.inStretch(&d.envelope, c.at-d.samples(lookback), c.at+d.judgeWait)
	if len(x) == 0 {
		return math.Inf(1)
	}
	var picked [maxPicked]float64
	stride := len(x)/maxPicked + 1
	n := 0
	for i := 0; i < len(x); i += stride {
		picked[n] = x[i]
		n++
	}
	slices.Sort(picked[:n])
	return picked[n*percentile/100]
}

// rPeak returns the place and signed size of the main deflection near c. Where two opposite ones
// are of like size, it leans to the side of polarity.
func (d *Detector) rPeak(c *candidate, polarity float64) (at, amplitude float64) {
	// Shares of a deflection's size, tuned.
	const (
		polarityBonus = 0.3
		flankWeight   = 0.25 // so that a flank serves only when there is no peak
	)
	reach := d.samples(qrsReach)
	x, first := d.inStretch(&d.wave, c.at-reach, c.at+reach+1)
	baseline := (d.wave.at(c.at-2*reach) + d.wave.at(c.at-reach) + d.wave.at(c.at+reach) + d.wave.at(c.at+2*reach)) / 4
	best := 0
	bestScore := 0.0
	for i, v := range x {
		v -= baseline
		score := math.Abs(v) + polarityBonus*polarity*v
		onFlank := i == 0 || i == len(x)-1 || (x[i]-x[i-1])*(x[i]-x[i+1]) < 0
		if onFlank {
			score *= flankWeight
		}
		if score > bestScore {
			best = i
			bestScore = score
			amplitude = v
		}
	}
	return float64(first) + Vertex(x, best), amplitude
}

func (d *Detector) qrsTemplate(peak float64) template {
	// Tuned.
	const (
		before    = 0.14 // seconds
		after     = 0.16 // seconds
		slopeSpan = 1    // steps
	)
	return d.template(peak-before*d.rate, peak+after*d.rate, slopeSpan)
}
