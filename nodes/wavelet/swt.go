package wavelet

import (
	"math"

	"github.com/pulsegraph/pulsegraph/nodes/internal/buffer"
	"github.com/pulsegraph/pulsegraph/nodes/internal/fir"
)

// SWT sets dst to the stationary transform of x, whose ends are mirrored. The scale is that of
// PyWavelets' swt: under an orthogonal wavelet, white noise keeps its σ in every band.
//
// A band has every coefficient whose filter touches x, since the inverse needs them all to be exact
// at the ends. That is Reach(level) more than x has samples, unless x is empty: see [Wavelet.Lags].
func (w *Wavelet) SWT(dst *Coefficients, x []float64, levels int) {
	w.swtWithin(dst, x, 0, len(x), levels)
}

// swtWithin transforms x[from:to], which it extends by its real neighbours as far as they go.
func (w *Wavelet) swtWithin(dst *Coefficients, x []float64, from, to, levels int) {
	buffer.Resize(&dst.Details, levels)
	if from == to || levels == 0 {
		for j := range dst.Details {
			buffer.Resize(&dst.Details[j], 0)
		}
		dst.Approximation = append(dst.Approximation[:0], x[from:to]...)
		return
	}
	f, reach := w.analysis, w.Reach(levels)
	x = Symmetric.slice(&w.levels[1], x, from-reach, to+reach)
	for j := range dst.Details {
		approximation := &w.levels[j%2]
		if j == levels-1 {
			approximation = &dst.Approximation
		}
		// The deeper levels need the approximation over a wider range than the inverse needs the detail.
		n, spare := to-from+w.Reach(j+1), reach-w.Reach(j+1)
		lo, unwanted := buffer.Resize(approximation, spare+n+spare), buffer.Resize(&w.edges[0], spare)
		fir.Split(lo[:spare], unwanted, x, f.lo, f.hi, 1<<j)
		fir.Split(lo[spare:spare+n], buffer.Resize(&dst.Details[j], n), x[spare:], f.lo, f.hi, 1<<j)
		fir.Split(lo[spare+n:], unwanted, x[spare+n:], f.lo, f.hi, 1<<j)
		x = lo
	}
}

// InverseSWT fills dst, which has the length of the signal that was transformed. It fails if the
// bands' lengths do not fit that.
func (w *Wavelet) InverseSWT(dst []float64, c *Coefficients) error {
	length := func(level int) int {
		if len(dst) == 0 {
			return 0
		}
		return len(dst) + w.Reach(level)
	}
	if err := c.check(len(dst), length); err != nil {
		return err
	}
	approximation := c.Approximation
	for j := len(c.Details) - 1; j >= 0; j-- {
		y := dst
		if j > 0 {
			y = buffer.Resize(&w.levels[j%2], length(j))
		}
		fir.Merge(y, approximation, c.Details[j], w.stationary.lo, w.stationary.hi, 1<<j)
		approximation = y
	}
	if len(c.Details) == 0 {
		copy(dst, approximation)
	}
	return nil
}

// Lags line up the detail bands of the SWT with the signal: the energy of the filter that gives
// Details[j][lags[j]+i] is centred on sample i. For a symmetric wavelet lags[j] is about half of
// Reach(j+1).
func (w *Wavelet) Lags(levels int) (lags []int) {
	var c Coefficients
	reach := w.Reach(levels)
	impulse := make([]float64, 2*reach+1)
	impulse[reach] = 1
	w.swtWithin(&c, impulse, reach, reach+1, levels)
	for _, band := range c.Details {
		var energy, moment float64
		for i, v := range band {
			energy, moment = math.FMA(v, v, energy), math.FMA(float64(i)*v, v, moment)
		}
		lags = append(lags, int(math.Round(moment/energy)))
	}
	return lags
}
