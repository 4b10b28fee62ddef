package emd

import (
	"cmp"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/pulsegraph/pulsegraph/nodes/internal/buffer"
)

// ensemble is the scratch space of the noise-assisted methods. Each draw of noise is added once
// and subtracted once, so that it cancels in the mean and none is left in the residue.
type ensemble struct {
	source     rand.PCG
	noises     [][]float64
	parts      [][]float64
	mode, copy []float64
}

func (d *Decomposer) pairs() int { return (cmp.Or(d.Trials, defaultTrials) + 1) / 2 }

func (e *ensemble) draw(dst []float64) {
	random := rand.New(&e.source)
	for i := range dst {
		dst[i] = random.NormFloat64()
	}
}

// eemd is given parts that hold x alone.
func (d *Decomposer) eemd(parts [][]float64, x []float64, peak float64) [][]float64 {
	if !d.wantsMore(parts, peak) {
		return parts
	}
	e := &d.ensemble
	e.source.Seed(d.Seed[0], d.Seed[1])
	buffer.Resize(&e.mode, len(x))
	level := cmp.Or(d.Noise, defaultNoise) * deviation(x, peak)
	parts = parts[:0]
	for range d.pairs() {
		e.draw(e.mode)
		for _, gain := range [2]float64{level, -level} {
			e.parts = appendCopy(e.parts[:0], x)
			addScaled(e.parts[0], gain, e.mode)
			e.parts = d.plain(e.parts, peak)
			for k, imf := range e.parts[:len(e.parts)-1] {
				if k == len(parts) {
					parts = appendCopy(parts, x)
					clear(parts[k])
				}
				addScaled(parts[k], 0.5/float64(d.pairs()), imf)
			}
		}
	}
	parts = appendCopy(parts, x)
	for _, imf := range parts[:len(parts)-1] {
		subtract(parts[len(parts)-1], imf)
	}
	return parts
}

// ceemdan is given parts that hold the signal alone. The first IMF is assisted by white noise, and
// IMF k+1 by IMF k of the same noise, scaled to what is left of the signal.
func (d *Decomposer) ceemdan(parts [][]float64, peak float64) [][]float64 {
	e := &d.ensemble
	e.source.Seed(d.Seed[0], d.Seed[1])
	buffer.Resize(&e.noises, d.pairs())
	for i := range e.noises {
		buffer.Resize(&e.noises[i], len(parts[0]))
		e.draw(e.noises[i])
	}
	for k := 0; d.wantsMore(parts, peak); k++ {
		parts = appendCopy(parts, parts[k])
		imf, rest := parts[k], parts[k+1]
		clear(imf)
		level := cmp.Or(d.Noise, defaultNoise) * deviation(rest, peak)
		for _, noise := range e.noises {
			e.mode = append(e.mode[:0], noise...)
			if k > 0 {
				d.sift(e.mode, 1)
				subtract(noise, e.mode)
			}
			scale := 0.0
			if size := deviation(e.mode, 1); size > 0 {
				scale = level / size
			}
			for _, gain := range [2]float64{scale, -scale} {
				e.copy = append(e.copy[:0], rest...)
				addScaled(e.copy, gain, e.mode)
				d.sift(e.copy, peak)
				addScaled(imf, 0.5/float64(len(e.noises)), e.copy)
			}
		}
		subtract(rest, imf)
	}
	return parts
}

// deviation returns the standard deviation of x, working in units of peak lest the squares overflow.
func deviation(x []float64, peak float64) float64 {
	mean, sum := meanOf(x), 0.0
	for _, v := range x {
		v = (v - mean) / peak
		sum += float64(v * v)
	}
	return peak * math.Sqrt(sum/float64(len(x)))
}

// meanOf adds in one order. The sum of floats.Sum depends on where in memory x lies.
func meanOf(x []float64) float64 { return floats.SumCompensated(x) / float64(len(x)) }

func addScaled(dst []float64, gain float64, x []float64) {
	for i, v := range x[:len(dst)] {
		dst[i] += float64(gain * v)
	}
}
