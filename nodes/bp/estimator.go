package bp

import (
	"math"
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
)

// CuffSpan is the seconds of pulses that a cuff reading stands for.
const CuffSpan = 60

const (
	remembered    = 30 // observations, a Span apart, kept for a reading that comes late
	fewestAnchors = 3  // observations that a reading needs, even if it must wait for them
	cuffError     = 4  // mmHg: how far one reading is from the mean of its minute
)

// Estimate is a pressure worked out from pulses.
type Estimate struct {
	Pressure
	Time        float64
	Uncertainty float64 // the expected root-mean-square error of the systolic pressure, in mmHg
	Calibrated  bool    // it rests on a cuff reading
}

// Estimates returns what the node bp makes of a recording's observations. cuff stands for the first
// [CuffSpan] seconds, and is ignored unless it is plausible. m must have a Population.
func (m *Model) Estimates(observations []Observation, cuff Pressure) []Estimate {
	var e estimator
	var all []Estimate
	e.read(CuffSpan/2, cuff)
	for i := range observations {
		if estimate := e.estimate(m, &observations[i]); estimate.Plausible() {
			all = append(all, estimate)
		}
	}
	return all
}

// estimator follows one person's pressure.
type estimator struct {
	history    []observation
	calibrated bool
	anchor     anchor
}

func (e *estimator) State(s *engine.State) {
	s.Field("history", &e.history)
	s.Field("calibrated", &e.calibrated)
	s.Field("anchor", &e.anchor)
}

// anchor is a cuff reading and the pulse shape that goes with it.
type anchor struct {
	time    float64
	reading Pressure
	around  []observation // gathered until the shape is settled
	settled bool
	shape   shape
}

func (a *anchor) State(s *engine.State) {
	s.Field("time", &a.time)
	s.Field("systolic", &a.reading.Systolic)
	s.Field("diastolic", &a.reading.Diastolic)
	s.Field("around", &a.around)
	s.Field("settled", &a.settled)
	s.Field("shape", &a.shape)
}

// hear takes observations in order of time, a Span apart.
func (a *anchor) hear(o *observation) {
	switch {
	case a.settled || o.Time < a.time-CuffSpan/2:
	case o.Time <= a.time+CuffSpan/2 || len(a.around) < fewestAnchors:
		a.around = append(a.around, *o)
	default:
		a.settled, a.shape, a.around = true, typical(a.around), a.around[:0]
	}
}

// read takes a cuff reading, unless it is implausible, or is the one in use or older than it.
func (e *estimator) read(time float64, reading Pressure) {
	isNew := time > e.anchor.time || time == e.anchor.time && reading != e.anchor.reading
	if !reading.Plausible() || e.calibrated && !isNew {
		return
	}
	e.calibrated, e.anchor = true, anchor{time: time, reading: reading, around: e.anchor.around[:0]}
	for i := range e.history {
		e.anchor.hear(&e.history[i])
	}
}

// remember reports whether o was kept, which it is if it shares no pulse with the one kept before.
func (e *estimator) remember(o *Observation) bool {
	if n := len(e.history); n > 0 && o.Time < e.history[n-1].Time+Span {
		return false
	}
	e.history = append(slices.Delete(e.history, 0, max(0, len(e.history)+1-remembered)), observation(*o))
	if e.calibrated {
		e.anchor.hear((*observation)(o))
	}
	return true
}

func (e *estimator) estimate(m *Model, o *Observation) Estimate {
	e.remember(o)
	if !e.calibrated {
		return Estimate{m.Population.pressure(&o.shape), o.Time, m.Population.Error, false}
	}
	a := &e.anchor
	estimate := Estimate{a.reading, o.Time, m.uncertainty(math.Abs(o.Time - a.time)), true}
	if a.settled && m.Change != nil {
		estimate.Pressure = m.Change.pressure(&o.shape, a)
	}
	return estimate
}

// uncertainty lets the pressure walk at random from a reading of some age, in seconds, until the
// reading says no more than the population does.
func (m *Model) uncertainty(age float64) float64 {
	if m.Change == nil {
		return m.Population.Error
	}
	walked := m.Change.Error * m.Change.Error * age / m.Change.Age
	return math.Sqrt(cuffError*cuffError + 1/(1/walked+1/(m.Population.Error*m.Population.Error)))
}
