package fibrillation

import (
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
)

const (
	leastPresent  = 0.6   // the share of a window that must be there, by design
	plainKurtosis = 7     // of the slope, tuned: above it there are sharp beats. A sinusoid has 1.5, and noise 3
	slowest       = 1.3   // Hz, by design: a slower wave is wander
	fastest       = 11    // Hz, by design: a faster one is muscle or a machine
	leastRMS      = 0.022 // mV, by design: that of an irregular wave of about 0.08 mV from trough to peak
)

// screen gives the log odds of a window that needs no net, or else reports that the question is
// open. Sharp beats must show in both halves, since one jolt can come in fibrillation too.
func screen(t *trace, floor float64) (logOdds float64, open bool) {
	early, late := total(t.hops[:windowHops/2]...), total(t.hops[windowHops/2:]...)
	all := total(early, late)
	switch {
	case all.count < leastPresent*windowLength || t.blind():
		return math.NaN(), false
	case early.sharp() && late.sharp(), all.waves < all.count*floor*floor, !all.inBand():
		return math.Inf(-1), false
	}
	return 0, true
}

// sums are taken over the samples whose slope is known.
type sums struct {
	count   float64
	waves   float64 // of the squared samples
	slopes  float64 // of the squared slopes
	fourths float64 // of the slopes' fourth powers
}

func (s *sums) State(state *engine.State) {
	state.Field("count", &s.count)
	state.Field("waves", &s.waves)
	state.Field("slopes", &s.slopes)
	state.Field("fourths", &s.fourths)
}

// sumsOf leaves out x[0], which has no slope.
func sumsOf(x []float64) (s sums) {
	for i := 1; i < len(x); i++ {
		slope := x[i] - x[i-1]
		if square := slope * slope; !math.IsNaN(square) {
			s.count++
			s.waves += x[i] * x[i]
			s.slopes += square
			s.fourths += square * square
		}
	}
	return s
}

func total(parts ...sums) (s sums) {
	for _, p := range parts {
		s = sums{s.count + p.count, s.waves + p.waves, s.slopes + p.slopes, s.fourths + p.fourths}
	}
	return s
}

func (s *sums) sharp() bool { return s.count*s.fourths > plainKurtosis*s.slopes*s.slopes }

// inBand reports whether the slope is that of a sinusoid which a ventricle could make.
func (s *sums) inBand() bool {
	hertz := math.Asin(math.Sqrt(s.slopes/s.waves)/2) * traceRate / math.Pi
	return hertz > slowest && hertz < fastest
}
