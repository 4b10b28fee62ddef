package fibrillation

import (
	"math"

	"gonum.org/v1/gonum/dsp/fourier"
)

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
	peakFrequency  // log of the strongest frequency above wander
	concentration  // the share of the power that is near it
	firstBand      // log of the share of the power in each of the bands
	featureCount   = firstBand + len(bands)
)

type features [featureCount]float64

// bands are in hertz, tuned: wander and motion; flutter; the edges of beats; muscle.
var bands = [...][2]float64{{0, 1.5}, {2.6, 4}, {7.5, 11}, {11, 16}}

const (
	fftLength  = 256   // by design: the first power of two that holds a window
	taperSpan  = 0.3   // s, by design, over which each end of a window fades
	lowestPeak = 1.5   // Hz, tuned: the slowest flutter
	peakWidth  = 1.4   // the ratio within which a frequency is near the peak, by design
	leastShare = 0.003 // of the power, tuned: added to each band's, so that a clean signal is no outlier
)

// A meter measures the features of windows. It holds only scratch space.
type meter struct {
	fft               *fourier.FFT
	wave, slope, bend [fftLength]float64
	spectrum          [fftLength/2 + 1]complex128
}

func newMeter() *meter { return &meter{fft: fourier.NewFFT(fftLength)} }

func (m *meter) measure(w *window) (f features) {
	n := m.differentiate(w)
	wave, slope, bend := m.wave[:n], m.slope[:n], m.bend[:n]
	waveRMS, slopeRMS, bendRMS := normalise(wave), normalise(slope), normalise(bend)
	f[waveForm], f[slopeForm], f[bendForm] = meanSize(wave), meanSize(slope), meanSize(bend)
	f[orbitForm], f[sharpOrbitForm] = meanRadius(wave, slope), meanRadius(slope, bend)
	f[steadiness] = meanOfParts(slope, windowLength/hopLength, rms)
	f[fullness] = meanOfParts(slope, windowSpan, meanOverPeak)
	f[mobility] = math.Log(slopeRMS / waveRMS)
	f[complexity] = math.Log(bendRMS/slopeRMS) - f[mobility]

	m.transform(w)
	total, peak := m.power(0, traceRate/2), m.peak()
	f[peakFrequency] = math.Log(peak)
	f[concentration] = m.power(peak/peakWidth, peak*peakWidth) / total
	for i, band := range bands {
		f[firstBand+i] = math.Log(m.power(band[0], band[1])/total + leastShare)
	}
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

// transform takes the spectrum of w, with 0 for what is missing. It overwrites wave.
func (m *meter) transform(w *window) {
	const taperLength = taperSpan * traceRate
	clear(m.wave[:])
	for i, v := range w {
		if !math.IsNaN(v) {
			m.wave[i] = v * float64(min(i+1, len(w)-i, taperLength))
		}
	}
	m.fft.Coefficients(m.spectrum[:], m.wave[:])
}

// line returns the place in the spectrum of a frequency.
func line(hertz float64) int { return min(int(hertz*fftLength/traceRate), fftLength/2) }

func squared(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }

func (m *meter) power(low, high float64) (sum float64) {
	for _, z := range m.spectrum[line(low):line(high)] {
		sum += squared(z)
	}
	return sum
}

func (m *meter) peak() (hertz float64) {
	best := line(lowestPeak)
	for k := best; k < len(m.spectrum); k++ {
		if squared(m.spectrum[k]) > squared(m.spectrum[best]) {
			best = k
		}
	}
	return float64(best) * traceRate / fftLength
}

func rms(x []float64) float64 {
	sum := 0.0
	for _, v := range x {
		sum += v * v
	}
	return math.Sqrt(sum / float64(len(x)))
}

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
