package heartbeat

import "math"

// kernel describes a symmetric filter.
type kernel struct {
	shape func(u float64) float64 // of the distance from the centre, in sigmas
	sigma float64                 // seconds
	reach float64                 // seconds each way
}

func gauss(u float64) float64 { return math.Exp(-u * u / 2) }

// fourthOrderGauss has no second moment, so it leaves a cubic unchanged.
func fourthOrderGauss(u float64) float64 { return (3 - u*u) * gauss(u) }

// weights samples the kernel at a rate in hertz, scaled to pass a constant unchanged.
func (k kernel) weights(rate float64) []float64 {
	half := int(math.Ceil(k.reach * rate))
	weights := make([]float64, 2*half+1)
	sum := 0.0
	for i := range weights {
		seconds := math.Abs(float64(i-half)) / rate
		weights[i] = k.shape(seconds / k.sigma)
		sum += weights[i]
	}
	for i := range weights {
		weights[i] /= sum
	}
	return weights
}
