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
	stroke float64 // the pulse's height, as a share of what such a beat usually gives
	swing  float64 // mV from peak to peak, of a wave of ventricular flutter or fibrillation
	fWaves float64 // seconds for which the atria fibrillate from this cycle on

	atrial, conducted, ventricular, paced bool
	sustained                             bool // it is one of a ventricular tachycardia
}

// rhythm yields the cycles of a Config in order.
type rhythm struct {
	config   *Config
	random   *rand.Rand
	due      float64 // time of the next firing
	interval float64 // since the firing before that
	run      int     // firings so far in a ventricular episode
	given    int     // firings so far of Config.BeatTimes
	drift    float64 // of fibrillation's size: noise with a memory, and a standard deviation of 1
}

func newRhythm(c *Config) *rhythm {
	period := 60 / c.BPM
	if len(c.BeatTimes) > 0 {
		return &rhythm{config: c, due: c.BeatTimes[0], interval: period}
	}
	// Cycles before time 0 let the pulse start at its settled level.
	return &rhythm{config: c, random: rand.New(rand.NewPCG(c.Seed, 0)), due: -2.5 * period, interval: period}
}

func (r *rhythm) next() cycle {
	if len(r.config.BeatTimes) > 0 {
		return r.nextGiven()
	}
	beat := cycle{time: r.due, period: 60 / r.config.BPM, size: 1, stroke: 1}
	if e := r.holds(HeartRate); e != nil {
		beat.period = 60 / e.Value
	}
	if e := r.holds(STShift); e != nil {
		beat.st = e.Value
	}
	if e := r.ventricularRhythm(); e != nil {
		r.fireVentricles(&beat, e)
	} else {
		r.fireAtria(&beat)
	}
	r.due += r.interval
	return beat
}

// holds returns the episode of a condition that holds when the next firing is due, or nil.
func (r *rhythm) holds(what Condition) *Episode { return r.config.during(what, r.due, r.interval) }

func (r *rhythm) nextGiven() cycle {
	period := min(max(r.interval, 60.0/fastestBPM), 60.0/slowestBPM)
	beat := cycle{time: r.due, period: period, size: 1, stroke: 1, conducted: true}
	r.given++
	r.due = math.Inf(1)
	if r.given < len(r.config.BeatTimes) {
		r.due = r.config.BeatTimes[r.given]
	}
	r.interval = r.due - beat.time
	return beat
}

// fireAtria completes a cycle of sinus rhythm or atrial fibrillation, and sets the interval after it.
func (r *rhythm) fireAtria(beat *cycle) {
	beat.atrial = r.holds(Asystole) == nil
	beat.conducted = beat.atrial && r.holds(Dropped) == nil
	fibrillation := r.holds(AtrialFibrillation)
	fibrillates := beat.atrial && fibrillation != nil
	if e := r.holds(Ventricular); e == nil {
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
	if fibrillates {
		r.fibrillateAtria(beat, fibrillation)
		return
	}
	r.interval = beat.period
	if !r.config.Steady {
		breath := math.Sin(2 * math.Pi * breathing * r.due)
		beat.size += breathSwing * breath
		r.interval *= 1 + min(beat.period, 1)*(sinusSwing*breath+jitter*r.random.NormFloat64())
	}
}
