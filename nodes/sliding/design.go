package sliding

import (
	"fmt"
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
)

const (
	// defaultPeriods is a design's length times the width of its narrowest band. The transition of
	// a Hamming window is 3.3 over its length, so it then fits within that band.
	defaultPeriods = 4
	// fewestTaps is the shortest design in which a Hann or Blackman window leaves more than one tap.
	fewestTaps = 5
)

// design returns the taps of SciPy's firwin, for the parameters of the node fir.
func design(a engine.Args, format engine.Format) ([]float64, error) {
	rate := format.Rate
	low := a.Float("low")
	high := a.Float("high")
	if edge := max(low, high); edge >= rate/2 {
		return nil, fmt.Errorf("the edge at %g Hz is not below half the rate of %g Hz; give a lower one", edge, rate)
	}
	if !a.Has("high") {
		high = rate / 2
	}
	seconds := a.Float("seconds")
	if !a.Has("seconds") {
		for _, band := range []float64{low, high - low, rate/2 - high} {
			if band > 0 {
				seconds = max(seconds, defaultPeriods/band)
			}
		}
	}
	count := format.Samples(min(seconds, longestSeconds)) | 1
	if count < fewestTaps {
		return nil, fmt.Errorf("seconds = %g is under %d taps at %g Hz; give at least %.3g", seconds, fewestTaps, rate, fewestTaps/rate)
	}
	if err := checkLength(count, mostTaps, rate); err != nil {
		return nil, err
	}
	return windowedSinc(count, low/rate, high/rate, a), nil
}

// windowedSinc returns an odd count of taps for a band whose edges are in cycles a sample.
func windowedSinc(count int, low, high float64, a engine.Args) []float64 {
	const nyquist = 0.5
	stop := a.Flag("stop")
	unity := (low + high) / 2 // the frequency at which the gain is made 1
	switch {
	case (low == 0) != stop:
		unity = 0
	case high == nyquist || stop:
		unity = nyquist
	}
	taps := make([]float64, count)
	half := count / 2
	gain := 0.0
	for i := range taps {
		lag := float64(i - half)
		ideal := 2 * (high - low)
		impulse := 1.0
		if lag != 0 {
			ideal = (math.Sin(2*math.Pi*high*lag) - math.Sin(2*math.Pi*low*lag)) / (math.Pi * lag)
			impulse = 0
		}
		if stop {
			ideal = impulse - ideal
		}
		taps[i] = ideal * taper(a.Text("window"), a.Float("beta"), lag/float64(half))
		gain += taps[i] * math.Cos(2*math.Pi*unity*lag)
	}
	for i := range taps {
		taps[i] /= gain
	}
	return taps
}

// taper returns a window's published formula at t, which runs from −1 to 1, up to a constant factor.
func taper(window string, beta, t float64) float64 {
	switch window {
	case "rectangular":
		return 1
	case "hann":
		return 0.5 + 0.5*math.Cos(math.Pi*t)
	case "blackman":
		return 0.42 + 0.5*math.Cos(math.Pi*t) + 0.08*math.Cos(2*math.Pi*t)
	case "kaiser":
		return besselI0(beta * math.Sqrt(1-t*t))
	}
	return 0.54 + 0.46*math.Cos(math.Pi*t) // Hamming
}

// besselI0 sums the power series of the modified Bessel function until a term changes nothing.
func besselI0(x float64) float64 {
	sum := 1.0
	for k, term := 1.0, 1.0; sum+term > sum; k++ {
		term *= x * x / (4 * k * k)
		sum += term
	}
	return sum
}
