package noise

import (
	"errors"
	"fmt"
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
)

// Add sets dst to x plus noise, which is centred and scaled so that the SNR over the whole slice is
// exactly snr dB. A NaN in x stays, and one in noise adds nothing. dst has the length of x, and may
// be x or noise. noise may be longer.
func Add(dst, x, noise []float64, snr float64) error {
	if len(noise) < len(x) {
		return fmt.Errorf("the noise has %d samples and the signal %d; give a longer noise or a shorter signal", len(noise), len(x))
	}
	var signal, added moments
	for i, v := range x {
		if !math.IsNaN(v) {
			signal.add(v, math.Inf(1))
			added.add(noise[i], math.Inf(1))
		}
	}
	switch {
	case signal.variance == 0:
		return errors.New("the signal is flat or missing, so it has no SNR; choose another channel or stretch")
	case added.variance == 0:
		return errors.New("the noise is flat over the signal's length; give a longer signal or another noise")
	}
	scale := amplitude(snr) * math.Sqrt(signal.variance/added.variance*signal.count/added.count)
	for i, v := range x {
		if !math.IsNaN(noise[i]) {
			v += scale * (noise[i] - added.mean)
		}
		dst[i] = v
	}
	return nil
}

// amplitude returns the size of the noise beside a signal of size 1.
func amplitude(snr float64) float64 { return math.Pow(10, -snr/20) }

// moments is a running mean and variance. All samples weigh the same until there are memory of
// them. From then on the old ones fade, with that time constant.
type moments struct{ count, mean, variance float64 }

func (m *moments) State(s *engine.State) {
	s.Field("count", &m.count)
	s.Field("mean", &m.mean)
	s.Field("variance", &m.variance)
}

func (m *moments) add(v, memory float64) {
	if math.IsNaN(v) {
		return
	}
	m.count = min(m.count+1, memory)
	d, weight := v-m.mean, 1/m.count
	m.mean += weight * d
	m.variance = (1 - weight) * (m.variance + weight*d*d)
}
