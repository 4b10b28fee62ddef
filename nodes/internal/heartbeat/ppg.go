package heartbeat

import (
	"math"
	"slices"
)

// PPG finds the upstrokes of a pulse wave. Its envelope is the smoothed slope. The wave is smoothed
// by a kernel that leaves a cubic unchanged, so that it moves no landmark.
var PPG = &Kind{
	name: "ppg", minRate: 20,
	smooth: func(t float64) float64 { u := t / 0.013; return (3 - u*u) * gauss(u) }, smoothReach: 0.045,
	gather: func(t float64) float64 { return gauss(t / 0.025) }, gatherReach: 0.04,
	lag:   0.03,
	judge: (*Detector).judgePulse,
	// Walking and running make waves that repeat well too. They rise no faster than they fall, and
	// at a running pace only a very steady wave is taken for a pulse.
	plausible: func(e evidence) bool {
		const runningPace = 60.0 / 130 // seconds a step
		return e.likeness > 0.9 && e.contrast > 1.8 ||
			e.period > runningPace && (e.likeness > 0.98 || e.likeness > 0.7 && e.jitter < 0.1) ||
			e.likeness > 0.7 && e.jitter < 0.06 && e.flicker < 0.08
	},
	doubt: 0.25,
}

func (d *Detector) judgePulse(c *candidate) (Beat, bool) {
	const forgetAfter = 30 // seconds with no pulse, after which the size of the old ones says nothing
	// A diastolic wave is under half the upstroke before it.
	if c.height < 0.5*d.tallest(c, 0.5, 0.3) || c.height < 0.25*d.tallest(c, lookback, lookahead) {
		return Beat{}, false
	}
	b, ok := d.pulse(c)
	if !ok || b.Time-d.last.time < shortestPeriod {
		return Beat{}, false
	}
	o := d.outline(float64(c.at)-0.2*d.rate, float64(c.at)+0.5*d.rate, 3)
	if c.height < 0.15*d.level && b.Time-d.last.time < forgetAfter && d.likeness(&o) < 0.93 {
		return Beat{}, false
	}
	slopes, _ := d.stretch(&d.envelope, c.at, c.at+d.samples(0.5))
	d.learn(c)
	d.accept(&b, c, &o, c.height/max(-slices.Min(slopes), c.height/10))
	return b, true
}

// pulse locates the onset and the peak on either side of the upstroke c.
func (d *Detector) pulse(c *candidate) (Beat, bool) {
	const longestHalf = 0.4 // seconds from the steepest point to either
	reach := d.samples(longestHalf)
	x, first := d.stretch(&d.wave, c.at-reach, c.at+reach+1)
	steepest := int(c.at - first)
	if steepest < 0 || steepest >= len(x) {
		return Beat{}, false
	}
	foot, peak := turn(x, steepest, -1, 0.02*c.height), turn(x, steepest, 1, 0.1*c.height)
	wanders := peak == len(x)-1 && foot == 0 // a breath rises for longer than any pulse
	if wanders || peak == steepest || first+int64(peak) >= d.end-1 {
		return Beat{}, false
	}
	b := Beat{Time: d.time(float64(first) + Vertex(x, peak)), Onset: math.NaN(), Amplitude: math.NaN()}
	if first+int64(foot) > d.begin {
		b.Onset, b.Amplitude = d.time(float64(first)+Vertex(x, foot)), x[peak]-x[foot]
	}
	return b, true
}

// turn follows x up from i (step 1) or down backwards (step -1), and returns the furthest it gets
// before it turns back by more than slack.
func turn(x []float64, i, step int, slack float64) int {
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
