package heartbeat

import "math"

// ECG finds QRS complexes. Its envelope follows the energy between about 8 and 22 Hz.
var ECG = &Kind{
	name: "ecg", minRate: 50,
	smooth: func(t float64) float64 { return gauss(t / 0.008) }, smoothReach: 0.02,
	gather: func(t float64) float64 { return gauss(t / 0.03) }, gatherReach: 0.06,
	lag: 0.03, squared: true, early: qrsReach + 0.02,
	judge: (*Detector).judgeQRS,
}

const qrsReach = 0.06

func gauss(u float64) float64 { return math.Exp(-u * u / 2) }

func (d *Detector) judgeQRS(c *candidate) (Beat, bool) {
	if !d.isQRS(c) {
		return Beat{}, false
	}
	at, amplitude := d.rPeak(c)
	b := Beat{Time: d.time(at), Onset: math.NaN(), Amplitude: math.Abs(amplitude)}
	if b.Time-d.last.time < shortestPeriod || amplitude == 0 {
		return Beat{}, false
	}
	o := d.qrsOutline(c)
	d.accept(&b, c, &o)
	d.last.sharpness = d.sharpness(c)
	d.polarity += (math.Copysign(1, amplitude) - d.polarity) / 8
	return b, true
}

func (d *Detector) isQRS(c *candidate) bool {
	since := d.seconds(d.last.at, c.at)
	if d.tallest(c, 0.3, 0.3) > 2.5*c.height {
		return false
	}
	if d.level > 0 && c.height > 0.3*d.level {
		return since > 0.4 || d.sharpness(c) > 0.5*d.last.sharpness
	}
	return (d.level == 0 || since > 2) && d.standsOut(c, 4) && d.tallest(c, lookback, lookahead) < 2*c.height
}

// standsOut reports whether c is some times higher than the quieter part of the envelope around it.
func (d *Detector) standsOut(c *candidate, times float64) bool {
	x, below, limit := d.around(&d.envelope, c), 0, c.height/times
	for _, v := range x {
		if v < limit {
			below++
		}
	}
	return 5*below > 2*len(x)
}

// sharpness returns the steepest bend of the wave near c.
func (d *Detector) sharpness(c *candidate) float64 {
	reach := d.samples(qrsReach)
	x, _ := d.wave.span(c.at-reach, c.at+reach+1)
	bend := 0.0
	for i := 2; i < len(x); i++ {
		bend = max(bend, math.Abs(x[i]-2*x[i-1]+x[i-2]))
	}
	return bend * d.rate * d.rate
}

// rPeak returns the place and signed size of the main deflection near c. Where two opposite ones
// are of like size, it keeps to the side that the latest beats took.
func (d *Detector) rPeak(c *candidate) (at, amplitude float64) {
	reach := d.samples(qrsReach)
	x, first := d.stretch(&d.wave, c.at-reach, c.at+reach+1)
	base := (d.wave.at(c.at-2*reach) + d.wave.at(c.at-reach) + d.wave.at(c.at+reach) + d.wave.at(c.at+2*reach)) / 4
	best, score := 0, 0.0
	for i := 1; i < len(x)-1; i++ {
		v := x[i] - base
		if s := math.Abs(v) + 0.3*d.polarity*v; s > score && (x[i]-x[i-1])*(x[i]-x[i+1]) >= 0 {
			best, score, amplitude = i, s, v
		}
	}
	if score == 0 {
		return float64(c.at), 0
	}
	return float64(first) + Vertex(x, best), amplitude
}

func (d *Detector) qrsOutline(c *candidate) outline {
	at, _ := d.rPeak(c)
	return d.outline(at-0.14*d.rate, at+0.16*d.rate)
}
