package sim

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
)

const (
	defaultRate  = 250
	defaultBPM   = 72
	slowestBPM   = 20
	fastestBPM   = 300
	fastestRate  = 1e6
	longest      = 1e9 // seconds
	largestWaves = 10  // mV, of fibrillation
)

func kinds() []string {
	return []string{"ecg", "ppg", "pulse", "doppler", "bumps", "blocks", "heavisine"}
}

// Config describes a simulation. The zero value is an endless, noise-free ECG at 250 Hz and 72 bpm.
type Config struct {
	Kind     string  // "ecg" (mV), "ppg", "pulse" (at the wrist), "doppler", "bumps", "blocks" or "heavisine"
	Rate     float64 // hertz; 0 means 250
	Duration float64 // seconds; 0 means endless
	Seed     uint64

	BPM    float64 // mean heart rate; 0 means 72
	TWave  float64 // height of the T wave in mV, beside an R wave of 1.2; negative inverts it; 0 means 0.3
	Steady bool    // no breathing and no variability: every beat is like the last

	// BeatTimes, in rising seconds, replaces the heart's own rhythm and the scenario's, unless it is empty.
	// These beats have no P waves, so that nothing but their timing tells one rhythm from another.
	BeatTimes []float64

	SNR    *float64 // of added white noise in dB, the signal's mean left out; nil adds none
	Wander float64  // peak of the baseline wander, in the signal's unit
	Hum    float64  // peak of the 50 Hz mains hum, in the signal's unit

	Scenario []Episode // where two of one kind overlap, the later in the list holds
	Repeat   float64   // the scenario starts again after this many seconds; 0 plays it once
}

// Episode is something that happens to the patient between two times, in seconds. A rhythm
// changes with the first beat that is due after each.
type Episode struct {
	What     Condition
	From, To float64 // a To of 0 means one beat for Dropped and Ventricular, and else no end
	Value    float64
}

// Condition is what happens in an Episode.
type Condition int

// The conditions.
const (
	HeartRate   Condition = iota // the rate steps to Value bpm
	Asystole                     // there are no beats
	Dropped                      // a P wave has no QRS complex and no pulse; with a To, it is ventricular standstill
	Ventricular                  // beats are early and wide, with a weak pulse; a Value of n makes it every nth
	STShift                      // the ST segment moves by Value mV
	LeadOff                      // the noisy signal is a flat 0, while the truth and the beats go on

	VentricularTachycardia  // wide beats at Value bpm, with no P waves and weak pulses; 0 means 180
	VentricularFlutter      // nearly a sine at Value waves a minute, with no beats or pulses; 0 means 280
	VentricularFibrillation // uneven waves of about Value mV from peak to peak, with no beats or pulses; 0 means 1
	AtrialFibrillation      // uneven intervals and pulses at a mean of Value bpm, with f waves for P waves; 0 keeps the rate
	Paced                   // a spike and a wide beat at Value bpm; 0 keeps the rate
	LostCapture             // spikes alone at Value bpm; 0 keeps the rate
)

func (c Config) withDefaults() Config {
	c.Kind, c.Rate = cmp.Or(c.Kind, "ecg"), cmp.Or(c.Rate, defaultRate)
	c.BPM, c.TWave = cmp.Or(c.BPM, defaultBPM), cmp.Or(c.TWave, 0.3)
	c.Scenario = slices.Clone(c.Scenario)
	c.BeatTimes = slices.Clone(c.BeatTimes)
	return c
}

func (c *Config) check() error {
	switch {
	case !slices.Contains(kinds(), c.Kind):
		return engine.Unknown("kind", c.Kind, kinds())
	case !(c.Rate >= 1 && c.Rate <= fastestRate):
		return fmt.Errorf("a rate of %g Hz is out of range; give one from 1 to %.0f Hz", c.Rate, fastestRate)
	case !(c.Duration >= 0 && c.Duration <= longest):
		return fmt.Errorf("a duration of %g s is out of range; give up to %g s, or 0 for no end", c.Duration, longest)
	case c.Duration == 0 && testSignal(c.Kind) != nil:
		return errors.New(c.Kind + " is stretched over the whole duration, so it cannot be endless; give a duration")
	case c.Hum != 0 && c.Rate <= 2*mains:
		return fmt.Errorf("%d Hz hum does not fit a rate of %g Hz; give a rate above %d Hz, or no hum", mains, c.Rate, 2*mains)
	}
	for _, e := range append([]Episode{{What: HeartRate, Value: c.BPM}}, c.Scenario...) {
		if err := e.check(); err != nil {
			return err
		}
	}
	before := -float64(longest)
	for _, t := range c.BeatTimes {
		if !(t > before) {
			return fmt.Errorf("a beat at %g s is out of order; give times that rise", t)
		}
		before = t
	}
	return nil
}

func (e *Episode) check() error {
	isRate := e.What == HeartRate || e.Value != 0 && e.What.takesRate()
	switch {
	case isRate && !(e.Value >= slowestBPM && e.Value <= fastestBPM):
		return fmt.Errorf("a heart rate of %g bpm is out of range; give one from %d to %d", e.Value, slowestBPM, fastestBPM)
	case e.What == VentricularFibrillation && !(e.Value >= 0 && e.Value <= largestWaves):
		return fmt.Errorf("fibrillation of %g mV is out of range; give up to %d mV", e.Value, largestWaves)
	}
	return nil
}

// takesRate reports whether the condition's Value is in bpm.
func (c Condition) takesRate() bool {
	return slices.Contains([]Condition{HeartRate, VentricularTachycardia, VentricularFlutter, AtrialFibrillation, Paced, LostCapture}, c)
}

// during returns the episode of a condition that holds at time t, or nil. One that lasts a single
// beat holds when it began in the last interval seconds.
func (c *Config) during(what Condition, t, interval float64) *Episode {
	for i := len(c.Scenario) - 1; i >= 0; i-- {
		e := &c.Scenario[i]
		if e.What != what || t < e.From {
			continue
		}
		since, length := t-e.From, e.To-e.From
		if c.Repeat > 0 {
			since = math.Mod(since, c.Repeat)
		}
		switch {
		case e.To != 0:
		case what == Dropped || what == Ventricular:
			length = interval
		case c.Repeat > 0:
			length = c.Repeat - e.From
		default:
			return e
		}
		if since < length {
			return e
		}
	}
	return nil
}
