package fibrillation_test

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
)

// A maker makes up signals in millivolts, each with sizes and rates of its own.
type maker struct {
	*rand.Rand
	rate, seconds float64
}

func newMaker(seed uint64, rate, seconds float64) maker {
	return maker{rand.New(rand.NewPCG(seed, 0)), rate, seconds}
}

// A kind is a sort of made-up signal.
type kind struct {
	name         string
	fibrillating bool
	make         func(maker) []float64
}

var kinds = []kind{
	{"flutter", true, maker.flutter},
	{"wandering sinusoid", true, maker.wandering},
	{"polymorphic wave", true, maker.polymorphic},
	{"band of noise", true, maker.band},
	{"asystole", false, maker.asystole},
	{"interference", false, maker.interference},
	{"P waves", false, maker.pWaves},
	{"atrial flutter", false, maker.atrialFlutter},
	{"atrial fibrillation", false, maker.atrialFibrillation},
	{"narrow tachycardia", false, maker.tachycardia},
}

func (m maker) between(low, high float64) float64 { return low + (high-low)*m.Float64() }

func (m maker) flat() []float64 { return make([]float64, int(m.seconds*m.rate)) }

func (m maker) sampled(f func(t float64) float64) []float64 {
	x := m.flat()
	for i := range x {
		x[i] = f(float64(i) / m.rate)
	}
	return x
}

// plus returns x with k times y added.
func plus(x []float64, k float64, y []float64) []float64 {
	x = slices.Clone(x)
	for i := range x {
		x[i] += k * y[i]
	}
	return x
}

func (m maker) sine(size, hertz float64) []float64 {
	phase := m.between(0, 2*math.Pi)
	return m.sampled(func(t float64) float64 { return size * math.Sin(2*math.Pi*hertz*t+phase) })
}

// noise has a given RMS, and all its power between two frequencies.
func (m maker) noise(rms, low, high float64) []float64 {
	const tones = 30
	x := m.flat()
	for range tones {
		z := cmplx.Rect(rms*math.Sqrt(2.0/tones), m.between(0, 2*math.Pi))
		turn := cmplx.Rect(1, 2*math.Pi*m.between(low, high)/m.rate)
		for i := range x {
			x[i] += real(z)
			z *= turn
		}
	}
	return x
}

// recorded adds a sensor's noise, hum and wander, in proportion to a size.
func (m maker) recorded(x []float64, size float64) []float64 {
	x = plus(x, size*m.between(0, 0.08), m.sampled(func(float64) float64 { return m.NormFloat64() }))
	x = plus(x, float64(m.IntN(2)), m.sine(size*m.between(0, 0.3), float64(50+10*m.IntN(2))))
	return plus(x, float64(m.IntN(2)), m.sine(size*m.between(0, 1.5), m.between(0.1, 0.5)))
}

func (m maker) flutter() []float64 {
	size := m.between(0.2, 1.5)
	return m.recorded(m.sine(size, m.between(2.9, 6.2)), size*m.Float64())
}

func (m maker) wandering() []float64 { return m.wave(m.between(4, 7), 0) }

func (m maker) polymorphic() []float64 { return m.wave(m.between(3, 7), m.between(0.1, 0.6)) }

// wave drifts in rate and size, and has two harmonics that do too.
func (m maker) wave(hertz, harmonic float64) []float64 {
	size := m.between(0.08, 0.8)
	drift, swell := m.noise(hertz*m.between(0.02, 0.16), 0.05, 1), m.noise(m.between(0, 0.45), 0.05, 1)
	shape := m.noise(1, 0.05, 1)
	x, phase := m.flat(), 0.0
	for i := range x {
		phase += 2 * math.Pi * (hertz + drift[i]) / m.rate
		overtones := math.Sin(2*phase+shape[i]) + 0.4*shape[i]*math.Sin(3*phase)
		x[i] = size * ((1+swell[i])*math.Sin(phase) + harmonic*overtones)
	}
	return m.recorded(x, 2*size*m.Float64())
}

func (m maker) band() []float64 {
	rms, middle, half := m.between(0.04, 0.5), m.between(4.5, 6.5), m.between(0.7, 2)
	return m.recorded(m.noise(rms, middle-half, middle+half), 3*rms*m.Float64())
}

func (m maker) asystole() []float64 {
	return m.recorded(m.noise(m.between(0, 0.01), 0, m.between(15, 45)), 0.2)
}

// interference is a tone too slow or too fast for a heart, or mains hum, on a line with little else.
func (m maker) interference() []float64 {
	hertz := []float64{m.between(0.1, 1.2), m.between(11, 45), 50, 60}[m.IntN(4)]
	return plus(m.sine(m.between(0.1, 1), hertz), m.Float64(), m.asystole())
}

// bump adds a Gaussian wave to x.
func (m maker) bump(x []float64, at, size, sigma float64) {
	for i := max(0, int((at-4*sigma)*m.rate)); i < min(len(x), int((at+4*sigma)*m.rate)); i++ {
		z := (float64(i)/m.rate - at) / sigma
		x[i] += size * math.Exp(-z*z/2)
	}
}

func (m maker) pWaves() []float64 {
	x, size, sigma, interval := m.flat(), m.between(0.05, 0.3), m.between(0.018, 0.04), 60/m.between(45, 140)
	for t := 0.0; t < m.seconds; t += interval {
		m.bump(x, t, size, sigma)
	}
	return m.recorded(x, 0.2*m.Float64())
}

// beats adds narrow complexes and their T waves to x, at intervals that vary by a share.
func (m maker) beats(x []float64, interval, scatter float64) []float64 {
	r, sigma := m.between(0.6, 1.5), m.between(0.008, 0.016)
	s, tWave := r*m.between(0, 0.5), r*m.between(-0.2, 0.45)
	scale := math.Sqrt(min(interval, 1))
	qt, width := m.between(0.22, 0.32)*scale, m.between(0.04, 0.07)*scale
	for t := m.between(0, interval); t < m.seconds; t += interval * m.between(1-scatter, 1+scatter) {
		m.bump(x, t, r, sigma)
		m.bump(x, t+2.5*sigma, -s, sigma)
		m.bump(x, t+qt, tWave, width)
	}
	return m.recorded(x, 0.3*m.Float64())
}

func (m maker) atrialFlutter() []float64 {
	size, hertz, second := m.between(0.05, 0.25), m.between(4, 5.8), m.between(0, 0.5)
	saw := m.sampled(func(t float64) float64 {
		return size * (math.Sin(2*math.Pi*hertz*t) + second*math.Sin(4*math.Pi*hertz*t))
	})
	return m.beats(saw, float64(2+m.IntN(5))/hertz, 0)
}

func (m maker) atrialFibrillation() []float64 {
	return m.beats(m.noise(m.between(0.02, 0.12), 4, 9), 60/m.between(45, 190), 0.35)
}

func (m maker) tachycardia() []float64 {
	return m.beats(m.flat(), 60/m.between(140, 280), 0.01)
}
