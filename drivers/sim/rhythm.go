package sim

import (
	"math"
	"math/rand/v2"
)

const (
	breathing   = 0.25  // hertz
	sinusSwing  = 0.025 // share by which breathing moves an interval
	jitter      = 0.01  // standard deviation of an interval, as a share of it
	breathSwing = 0.05  // share by which breathing moves a beat's size
	prematurity = 0.3   // share of an interval by which a ventricular beat is early
)

// cycle is one firing of the heart's pacemaker, and what came of it.
type cycle struct {
	time   float64 // of the R wave
	period float64 // the prevailing interval, which sets the width of the waves
	size   float64
	st     float64

	atrial, conducted, ventricular bool
}

// rhythm yields the cycles of a Config in order.
type rhythm struct {
	config   *Config
	random   *rand.Rand
	due      float64 // time of the next firing
	interval float64 // since the firing before that
	run      int     // firings so far in a ventricular episode
}

func newRhythm(c *Config) *rhythm {
	period := 60 / c.BPM
	// Cycles before time 0 let the pulse start at its settled level.
	return &rhythm{config: c, random: rand.New(rand.NewPCG(c.Seed, 0)), due: -2.5 * period, interval: period}
}

func (r *rhythm) next() cycle {
	c, t := r.config, r.due
	holds := func(what Condition) *Episode { return c.during(what, t, r.interval) }
	beat := cycle{time: t, period: 60 / c.BPM, size: 1}
	if e := holds(HeartRate); e != nil {
		beat.period = 60 / e.Value
	}
	if e := holds(STShift); e != nil {
		beat.st = e.Value
	}
	beat.atrial = holds(Asystole) == nil
	beat.conducted = beat.atrial && holds(Dropped) == nil
	if e := holds(Ventricular); e == nil {
		r.run = 0
	} else {
		beat.ventricular = beat.conducted && r.run%max(1, int(e.Value)) == 0
		r.run++
	}
	if beat.ventricular {
		// The pacemaker keeps its own time, so a compensatory pause follows.
		beat.time -= prematurity * min(r.interval, beat.period)
		beat.atrial = false
	}
	r.interval = beat.period
	if !c.Steady {
		breath := math.Sin(2 * math.Pi * breathing * t)
		beat.size += breathSwing * breath
		r.interval *= 1 + min(beat.period, 1)*(sinusSwing*breath+jitter*r.random.NormFloat64())
	}
	r.due += r.interval
	return beat
}
