package fibrillation

import "math"

// The features of a window. A form is a mean size over an RMS: it is high for a wave that never
// rests, and low for beats on a baseline.
const (
	waveForm       = iota
	slopeForm      // of the first difference
	bendForm       // of the second
	orbitForm      // of the distance from rest in the plane of wave and slope
	sharpOrbitForm // the same in the plane of slope and bend
	steadiness     // the form of the slope's RMS in each hop
	fullness       // the slope's mean size over its peak in each second, averaged
	mobility       // log of the slope's RMS over the wave's (Hjorth)
	complexity     // log of the slope's mobility over the wave's (Hjorth)
	waveEcho       // the wave's autocorrelation at half its mean period, which is -1 for a sinusoid
	slopeEcho      // the slope's
	featureCount
)

type features [featureCount]float64

// A meter measures the features of windows. It holds only scratch space.
type meter struct{ wave, slope, bend window }

func (m *meter) measure(w *window) (f features) {
	n := m.differentiate(w)
	wave, slope, bend := m.wave[:n], m.slope[:n], m.bend[:n]
	waveRMS, slopeRMS, bendRMS := normalise(wave), normalise(slope), normalise(bend)
	f[waveForm], f[slopeForm], f[bendForm] = meanSize(wave), meanSize(slope), meanSize(bend)
	f[orbitForm], f[sharpOrbitForm] = meanRadius(wave, slope), meanRadius(slope, bend)
	f[steadiness] = meanOfParts(slope, windowHops, rms)
	f[fullness] = meanOfParts(slope, windowSpan, meanOverPeak)
	f[mobility] = math.Log(slopeRMS / waveRMS)
	f[complexity] = math.Log(bendRMS/slopeRMS) - f[mobility]

	halfPeriod := math.Pi * f[waveForm] * waveRMS / (f[slopeForm] * slopeRMS)
	lag := 1
	if halfPeriod > 1 {
		lag = int(math.Round(min(halfPeriod, float64(hopLength))))
	}
	f[waveEcho], f[slopeEcho] = meanProduct(wave[lag:], wave), meanProduct(slope[lag:], slope)
	return f
}

// differentiate fills wave, slope and bend from the places where all are known, and returns their count.
func (m *meter) differentiate(w *window) (n int) {
	for i := 2; i < len(w); i++ {
		bend := w[i] - 2*w[i-1] + w[i-2]
		if !math.IsNaN(bend) {
			m.wave[n], m.slope[n], m.bend[n] = w[i-1], (w[i]-w[i-2])/2, bend
			n++
		}
	}
	return n
}

// meanProduct takes as much of y as x is long.
func meanProduct(x, y []float64) float64 {
	sum := 0.0
	for i, v := range x {
		sum += v * y[i]
	}
	return sum / float64(len(x))
}

func rms(x []float64) float64 { return math.Sqrt(meanProduct(x, x)) }

// normalise scales x to an RMS of 1, and returns the RMS that it had.
func normalise(x []float64) float64 {
	size := rms(x)
	scale := 1 / size
	for i := range x {
		x[i] *= scale
	}
	return size
}

func meanSize(x []float64) float64 {
	sum := 0.0
	for _, v := range x {
		sum += math.Abs(v)
	}
	return sum / float64(len(x))
}

func meanRadius(x, y []float64) float64 {
	sum := 0.0
	for i, v := range x {
		sum += math.Sqrt(v*v + y[i]*y[i])
	}
	return sum / float64(len(x))
}

func meanOverPeak(x []float64) float64 {
	peak := math.SmallestNonzeroFloat64
	for _, v := range x {
		if math.Abs(v) > peak {
			peak = math.Abs(v)
		}
	}
	return meanSize(x) / peak
}

// meanOfParts cuts x into equal parts, and returns the mean of a measure of each.
func meanOfParts(x []float64, parts int, measure func([]float64) float64) float64 {
	sum := 0.0
	for i := range parts {
		sum += measure(x[i*len(x)/parts : (i+1)*len(x)/parts])
	}
	return sum / float64(parts)
}
