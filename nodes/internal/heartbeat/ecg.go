package heartbeat

import (
	"math"
	"slices"
)

// ECG finds QRS complexes. Its envelope follows the energy between about 10 and 28 Hz, where P and
// T waves, wander and hum have little.
var ECG = &Kind{
	name: "ecg", minRate: 50,
	smooth: func(t float64) float64 { return gauss(t / 0.008) }, smoothReach: 0.02,
	gather: func(t float64) float64 { return gauss(t / 0.03) }, gatherReach: 0.06,
	lag: 0.02, squared: true, early: qrsReach + 0.02,
	judge: (*Detector).judgeQRS,
	doubt: 0.6,
	// The less regular the rhythm, the more alike its beats must be.
	plausible: func(e evidence) bool {
		return e.likeness > 0.97 || e.likeness > 0.88 && (e.flicker < 0.2 || e.contrast > 6) ||
			e.likeness > 0.65 && e.jitter < 0.15
	},
}

const (
	qrsReach = 0.06 // seconds from a candidate within which its R peak lies
	crowded  = 0.28 // seconds within which two beats are rare, unless they are twins
	trial    = 12   // beats for which an untrusted rhythm is followed
	alikeQRS = 0.85 // the correlation of two outlines from which they are the same kind of beat
)

func gauss(u float64) float64 { return math.Exp(-u * u / 2) }

func (d *Detector) judgeQRS(c *candidate) (Beat, bool) {
	since := d.seconds(d.last.at, c.at)
	shrunk := d.last.height < 0.15*d.level && c.height > 0.5*d.last.height
	overdue := d.beats == 0 || since > 1.5*d.period || shrunk
	if !overdue && c.height < 0.05*d.level {
		return Beat{}, false
	}
	at, amplitude := d.rPeak(c)
	b := Beat{Time: d.time(at), Onset: math.NaN(), Amplitude: math.Abs(amplitude)}
	o := d.qrsOutline(at)
	if b.Time-d.last.time < shortestPeriod || d.isTWave(c, &o) || d.yields(c, &o) {
		return Beat{}, false
	}
	alike, background := d.likeness(&o) > alikeQRS, d.background(c)
	// Until a rhythm has been trusted, it is followed only for a while after a beat that leads.
	proven := d.proven.level > 0
	if (overdue || !proven) && d.leads(c, &o, alike, background) {
		d.lastLead = d.beats
	} else if d.beats == 0 || !proven && d.beats > d.lastLead+trial || !d.fits(c, alike, background) {
		return Beat{}, false
	}
	// A doubtful beat leaves the level alone, or noise could draw it down to its own size.
	if d.beats == 0 || alike || c.height > 3*background {
		d.learn(c)
	}
	d.accept(&b, c, &o, c.height/background)
	d.polarity += (math.Copysign(1, amplitude) - d.polarity) / 8
	return b, true
}

// fits reports whether c is high enough for its place in the rhythm. Little is asked where a beat
// is due and no other is in sight, and much where the rhythm is whole without it.
func (d *Detector) fits(c *candidate, alike bool, background float64) bool {
	since, until := d.seconds(d.last.at, c.at), math.Inf(1)
	for _, next := range d.later() {
		if next.height > max(0.5*d.level, 0.7*c.height) {
			until = d.seconds(c.at, next.at)
			break
		}
	}
	var need float64
	switch {
	case since < crowded || since+until < min(1.2*d.period, 1.5*d.last.interval+apart):
		if need = 0.5*d.level + 3*background; alike {
			need = min(need, d.level)
		}
	case since > 3*d.period && !alike:
		need = 0.3*d.level + 1.5*background
	case since > 0.7*d.period && until > 0.5*d.period:
		need = min(0.1*d.level+1.5*background, 0.6*d.level)
	default:
		need = min(0.17*d.level+1.5*background, 0.6*d.level)
	}
	if alike {
		need *= 0.6
	}
	return c.height > need && c.sharpness > 0.12*d.sharpness // a P wave with no QRS is blunter still
}

// leads reports whether c is a beat on its own evidence, as the first must be, and the first after
// the signal has shrunk. It must stand far above the background, or less far and have twins.
func (d *Detector) leads(c *candidate, o *outline, alike bool, background float64) bool {
	if p := d.proven; d.last.linked && c.height < 0.15*p.level && c.sharpness/c.height < 0.9*p.sharpness/p.level {
		return false // P waves go on when the ventricles stop
	}
	twins := 0
	for i := range d.candidates {
		other := &d.candidates[i]
		if other.sharpness > 2*c.sharpness && (d.beats == 0 || other.at > d.last.at) {
			return false
		}
		if other != c && d.areTwins(c, o, other) {
			twins++
		}
	}
	if c.height < 0.3*d.proven.level { // so that a twitch does not end an asystole
		return c.height > 4.5*background && (twins >= 1 || alike) || twins >= 3 && c.height > 1.5*background
	}
	return c.height > 4.5*background || twins >= 1 && c.height > 3*background || twins >= 3 && c.height > 1.1*background
}

// isTWave reports whether c is too soon after the last beat, and too blunt beside it, to be another.
// The QT interval grows with the root of the interval before it (Bazett).
func (d *Detector) isTWave(c *candidate, o *outline) bool {
	if d.beats == 0 {
		return false
	}
	since := d.seconds(d.last.at, c.at)
	sharpness := c.sharpness / d.last.sharpness
	narrowness := sharpness * d.last.height / c.height
	if since < 0.38*math.Sqrt(max(d.period, 0.8)) {
		return sharpness < 0.5 || narrowness < 0.7 && o.correlation(d.lastOutline()) < alikeQRS
	}
	return since < 0.38*math.Sqrt(d.last.interval) && narrowness < 0.6 && sharpness < 0.7 ||
		since < 0.45 && sharpness < 0.2
}

// yields reports whether a stronger candidate follows too closely for both to be beats.
func (d *Detector) yields(c *candidate, o *outline) bool {
	for i, next := range d.later() {
		if d.seconds(c.at, next.at) > crowded {
			break
		}
		if next.height*next.sharpness > c.height*c.sharpness && !d.areTwins(c, o, &d.later()[i]) {
			return true
		}
	}
	return false
}

// areTwins reports whether c, whose outline is o, has the size and shape of another candidate.
func (d *Detector) areTwins(c *candidate, o *outline, other *candidate) bool {
	if min(c.height, other.height) < 0.7*max(c.height, other.height) {
		return false
	}
	at, _ := d.rPeak(other)
	p := d.qrsOutline(at)
	return o.correlation(&p) > alikeQRS
}

// background returns the height of the envelope between the beats around c: its 40th percentile.
func (d *Detector) background(c *candidate) float64 {
	x, _ := d.stretch(&d.envelope, c.at-d.samples(lookback), c.at+d.wait)
	var picked [64]float64
	n := 0
	for i := 0; i < len(x); i += len(x)/len(picked) + 1 {
		picked[n] = x[i]
		n++
	}
	if n == 0 {
		return math.Inf(1)
	}
	slices.Sort(picked[:n])
	return picked[2*n/5]
}

// rPeak returns the place and signed size of the main deflection near c. Where two opposite ones
// are of like size, it keeps to the side that the latest beats took.
func (d *Detector) rPeak(c *candidate) (at, amplitude float64) {
	reach := d.samples(qrsReach)
	x, first := d.stretch(&d.wave, c.at-reach, c.at+reach+1)
	base := (d.wave.at(c.at-2*reach) + d.wave.at(c.at-reach) + d.wave.at(c.at+reach) + d.wave.at(c.at+2*reach)) / 4
	best, bestScore := 0, 0.0
	for i, v := range x {
		v -= base
		score := math.Abs(v) + 0.3*d.polarity*v
		if i == 0 || i == len(x)-1 || (x[i]-x[i-1])*(x[i]-x[i+1]) < 0 {
			score /= 4 // a flank serves only when there is no peak
		}
		if score > bestScore {
			best, bestScore, amplitude = i, score, v
		}
	}
	return float64(first) + Vertex(x, best), amplitude
}

func (d *Detector) qrsOutline(peak float64) outline {
	return d.outline(peak-0.14*d.rate, peak+0.16*d.rate, 1)
}
