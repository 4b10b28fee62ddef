package quality

import (
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
)

// tally gathers what the raw samples of one second say about gaps and clipping.
type tally struct {
	present, missing int
	endsMissing      bool
	low, high        extreme
	sum              float64

	last    float64 // the latest sample present
	step    float64 // the size of the latest change
	finest  float64 // the smallest change, which stands for the converter's resolution
	repeats int     // of last, in a row
}

func (t *tally) State(s *engine.State) {
	s.Field("present", &t.present)
	s.Field("missing", &t.missing)
	s.Field("ends_missing", &t.endsMissing)
	s.Field("low", &t.low)
	s.Field("high", &t.high)
	s.Field("sum", &t.sum)
	s.Field("last", &t.last)
	s.Field("step", &t.step)
	s.Field("finest", &t.finest)
	s.Field("repeats", &t.repeats)
}

// extreme is the lowest or the highest value so far.
type extreme struct {
	value float64
	held  int     // samples that stayed at it, beyond the two that any peak may have
	entry float64 // the largest step on to such a plateau
}

func (e *extreme) State(s *engine.State) {
	s.Field("value", &e.value)
	s.Field("held", &e.held)
	s.Field("entry", &e.entry)
}

func (t *tally) add(x []float64) {
	for _, v := range x {
		if t.endsMissing = math.IsNaN(v); t.endsMissing {
			t.missing++
			continue
		}
		t.sum += v
		switch t.present++; {
		case t.present == 1:
			t.low.value, t.high.value, t.finest = v, v, math.Inf(1)
		case v == t.last:
			if t.repeats++; t.repeats > 1 {
				t.low.stay(v, t.step)
				t.high.stay(v, t.step)
			}
		default:
			if t.step, t.repeats = math.Abs(v-t.last), 0; t.step < t.finest {
				t.finest = t.step
			}
			if v < t.low.value {
				t.low = extreme{value: v}
			} else if v > t.high.value {
				t.high = extreme{value: v}
			}
		}
		t.last = v
	}
}

func (e *extreme) stay(v, step float64) {
	if v == e.value {
		e.held, e.entry = e.held+1, max(e.entry, step)
	}
}

// isGap reports whether more is missing than the odd sample.
func (t *tally) isGap() bool { return t.endsMissing || t.missing > t.present/10 }

func (t *tally) missingShare() float64 { return float64(t.missing) / float64(t.missing+t.present) }

// atRail returns the share of the samples that sit at a limit of the converter. A rounded peak is
// flat too once it is quantised, but the signal reaches it in the finest steps. And a plateau near
// the mean is the line at which a noise-free signal rests, which for an upright one is never the top.
func (t *tally) atRail(upright bool) float64 {
	n, span := float64(t.present), t.high.value-t.low.value
	share := 0.0
	for _, e := range [...]*extreme{&t.low, &t.high} {
		abrupt := e.entry > 2.5*t.finest && e.entry*n > span
		resting := math.Abs(t.sum/n-e.value) < 0.35*span && !(upright && e == &t.high)
		if abrupt && !resting {
			share += float64(e.held) / n
		}
	}
	return share
}

// calm follows an ECG that has had nothing of a beat's size from its start. With no beat to compare
// it with, only a known unit can tell such an asystole from noise.
type calm struct {
	broken    bool
	seconds   int
	low, high float64 // of its opening
}

func (c *calm) State(s *engine.State) {
	s.Field("broken", &c.broken)
	s.Field("seconds", &c.seconds)
	s.Field("low", &c.low)
	s.Field("high", &c.high)
}

// add takes a second. millivolt is 0 when the unit is unknown.
func (c *calm) add(t *tally, swing, millivolt float64) {
	// In mV, tuned to take in P waves and to leave out the Noise Stress Test Database's noise.
	const (
		maxSwing = 0.14
		maxRange = 0.8
	)
	if t.present > 0 && c.seconds < opening {
		c.seconds++
		c.low = min(c.low, t.low.value)
		c.high = max(c.high, t.high.value)
	}
	c.broken = c.broken || swing >= maxSwing*millivolt || c.high-c.low > maxRange*millivolt
}
