package bp

import (
	"math"
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
)

// features name the measures of a pulse that a model can use. None has the signal's unit: a
// pulse's height is left out, since oximeters change their gain unannounced.
var features = [...]string{
	logRise: "log_rise", logFall: "log_fall", "log_period", "log_width_25", "log_width_50", "log_width_75",
	"log_area_ratio", "log_rise_slope", "log_fall_slope",
	"mean_height", "notch_time", "notch_height", "diastolic_height", "b_a", "c_a", "d_a", "e_a",
}

const (
	logRise = iota
	logFall
)

// shape has a value for each of features, or NaN where it is unknown.
type shape [len(features)]float64

// State stores the features by their position, so a new one goes last and needs a new version.
func (s *shape) State(state *engine.State) {
	state.Array("features", s, 17)
}

// shapeOf reads an event of the node pulses.
func shapeOf(e *engine.Event) shape {
	log, n := math.Log, e.Number
	s := shape{
		log(n("rise")), log(n("fall")), log(n("rise") + n("fall")), log(n("width_25")), log(n("width_50")), log(n("width_75")),
		log(n("area_ratio")), log(n("rise_slope")), log(-n("fall_slope")),
		n("mean_height"), n("notch") - n("onset"), n("notch_height"), n("diastolic_height"), n("b_a"), n("c_a"), n("d_a"), n("e_a"),
	}
	for i, v := range s {
		if math.IsInf(v, 0) {
			s[i] = math.NaN()
		}
	}
	return s
}

// cycle returns the timing of s. Where that is unknown, it is a resting pulse's.
func (s *shape) cycle() Cycle {
	seconds := func(feature int, usual float64) float64 {
		if math.IsNaN(s[feature]) {
			return usual
		}
		return min(max(math.Exp(s[feature]), 0.04), 2.5)
	}
	return Cycle{seconds(logRise, 0.2), seconds(logFall, 0.6), RestingOutput}
}

// Observation is the typical pulse of the [Span] seconds up to a moment.
type Observation struct {
	Time  float64
	shape shape
}

// observation is an Observation that a node keeps, which gives it a layout and exports no method.
type observation Observation

func (o *observation) State(s *engine.State) {
	s.Field("time", &o.Time)
	s.Field("shape", &o.shape)
}

// typical returns the median of each feature, over the observations in which it is known.
func typical(observations []observation) (s shape) {
	known := make([]float64, 0, mostPulses)
	for i := range s {
		known = known[:0]
		for j := range observations {
			if v := observations[j].shape[i]; !math.IsNaN(v) {
				known = append(known, v)
			}
		}
		s[i] = median(known)
	}
	return s
}

// median reorders x. It is NaN when x is empty.
func median(x []float64) float64 {
	if len(x) == 0 {
		return math.NaN()
	}
	slices.Sort(x)
	return (x[len(x)/2] + x[(len(x)-1)/2]) / 2
}
