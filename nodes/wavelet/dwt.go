package wavelet

import (
	"github.com/pulsegraph/pulsegraph/nodes/internal/fir"

	"github.com/pulsegraph/pulsegraph/nodes/internal/buffer"
)

// DWT sets dst to the decimated transform of x, as PyWavelets' wavedec does. A level turns n values
// into two bands of (n + taps − 1)/2, or (n + 1)/2 in the mode Periodization.
func (w *Wavelet) DWT(dst *Coefficients, x []float64, levels int, mode Mode) {
	for j := range buffer.Resize(&dst.Details, levels) {
		n := w.decimatedLength(len(x), 1, mode)
		approximation := &w.levels[j%2]
		if j == levels-1 {
			approximation = &dst.Approximation
		}
		w.decimate(buffer.Resize(approximation, n), buffer.Resize(&dst.Details[j], n), x, mode)
		x = *approximation
	}
	if levels == 0 {
		dst.Approximation = append(dst.Approximation[:0], x...)
	}
}

// dwtWithin transforms x, and keeps only the coefficients that the inverse needs for x[from:to].
// from is a multiple of 2^levels, and mode is not Periodization.
func (w *Wavelet) dwtWithin(dst *Coefficients, x []float64, from, to, levels int, mode Mode) {
	w.DWT(dst, x, levels, mode)
	if to-from == len(x) {
		return
	}
	trim := func(band []float64, level int) []float64 {
		return append(band[:0], band[from>>level:][:w.decimatedLength(to-from, level, mode)]...)
	}
	for j, band := range dst.Details {
		dst.Details[j] = trim(band, j+1)
	}
	dst.Approximation = trim(dst.Approximation, levels)
}

// InverseDWT fills dst, which has the length of the signal that was transformed. It fails if the
// bands' lengths do not fit that.
func (w *Wavelet) InverseDWT(dst []float64, c *Coefficients, mode Mode) error {
	length := func(level int) int { return w.decimatedLength(len(dst), level, mode) }
	if err := c.check(len(dst), length); err != nil || len(dst) == 0 {
		return err
	}
	approximation := c.Approximation
	for j := len(c.Details) - 1; j >= 0; j-- {
		y := dst
		if j > 0 {
			y = buffer.Resize(&w.levels[j%2], length(j))
		}
		w.interpolate(y, approximation, c.Details[j], mode)
		approximation = y
	}
	if len(c.Details) == 0 {
		copy(dst, approximation)
	}
	return nil
}

func (w *Wavelet) decimatedLength(n, level int, mode Mode) int {
	extra := w.taps() - 1
	if mode == Periodization {
		extra = 1
	}
	for ; level > 0 && n > 0; level-- {
		n = (n + extra) / 2
	}
	return n
}

// decimate does one level. Only the ends of x are copied to be extended.
func (w *Wavelet) decimate(lo, hi, x []float64, mode Mode) {
	const end = 24 // coefficients: all that the longest filter takes from beyond x, in whole vectors
	lead := w.taps() - 2
	if mode == Periodization {
		lead /= 2
	}
	part := func(from, to int) {
		v := mode.slice(&w.edges[0], x, 2*from-lead, 2*to-lead+w.taps()-2)
		fir.Decimate(lo[from:to], hi[from:to], v, w.analysis.lo, w.analysis.hi)
	}
	if n := len(lo); n > 4*end {
		part(0, end)
		part(end, n-end)
		part(n-end, n)
	} else if n > 0 {
		part(0, n)
	}
}

// interpolate undoes one level.
func (w *Wavelet) interpolate(y, lo, hi []float64, mode Mode) {
	f, half := w.decimated, w.taps()/2
	if mode == Periodization {
		from, to := -half/2, len(lo)+half
		lo, hi = Periodic.slice(&w.edges[0], lo, from, to), Periodic.slice(&w.edges[1], hi, from, to)
		wide := buffer.Resize(&w.edges[2], 2*(len(lo)-half+1))
		fir.Interpolate(wide, lo, hi, f.lo, f.hi)
		copy(y, wide[1-half%2:])
		return
	}
	pairs := len(y) / 2
	fir.Interpolate(y[:2*pairs], lo, hi, f.lo, f.hi)
	if len(y)%2 == 1 {
		var last [2]float64
		fir.Interpolate(last[:], lo[pairs:], hi[pairs:], f.lo, f.hi)
		y[2*pairs] = last[0]
	}
}
