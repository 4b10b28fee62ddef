package wiener

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/pulsegraph/pulsegraph/nodes/internal/buffer"
	"github.com/pulsegraph/pulsegraph/nodes/internal/cut"
	"github.com/pulsegraph/pulsegraph/nodes/wavelet"
)

const (
	// pilotSigmas is the threshold of the first estimate, in standard deviations of the noise.
	pilotSigmas = 3.5
	// A departure from the prediction is what exceeds this many times the power of the noise,
	departure = 1.5
	// taken over this many independent coefficients on each side.
	departureReach = 4
	// variability is the share of a beat's power by which it is expected to differ from others.
	variability = 0.01
)

// basis is a wavelet with the lag of each band, finest first.
type basis struct {
	*wavelet.Wavelet
	lags []int
}

func newBasis(name string, levels int) (basis, error) {
	w, err := wavelet.New(name)
	if err != nil {
		return basis{}, err
	}
	return basis{w, w.Lags(levels)}, nil
}

// inside returns the part of a band that lines up with a window of n samples.
func (b basis) inside(c *wavelet.Coefficients, level, n int) []float64 {
	return c.Details[level][b.lags[level]:][:n]
}

// filter denoises windows. It holds scratch space, and nothing else from one window to the next.
type filter struct {
	// The pilot's wavelet differs from the main one, so that their errors differ too.
	pilot, main basis
	levels      int
	block       int // samples
	meter       meter

	grid     grid
	variance [][]float64 // of the noise, by level and block
	c, guess wavelet.Coefficients
	sums     []float64
}

// newFilter returns a filter whose bands reach down to about lowest, and which measures noise in
// those that reach above about bandwidth. Both are in hertz.
func newFilter(rate, bandwidth, lowest float64) (*filter, error) {
	octavesAbove := func(frequency float64) int { return max(1, int(math.Round(math.Log2(rate/2/frequency)))) }
	levels := octavesAbove(lowest)
	pilot, err := newBasis("sym4", levels)
	if err != nil {
		return nil, err
	}
	main, err := newBasis("db2", levels)
	if err != nil {
		return nil, err
	}
	return &filter{
		pilot: pilot, main: main, levels: levels, block: max(4, int(math.Round(blockSeconds*rate))),
		meter: meter{measured: octavesAbove(bandwidth / math.Sqrt2)}, variance: make([][]float64, levels),
	}, nil
}

// lay puts the grid on a window of n samples, and reports whether that is enough to measure noise.
func (f *filter) lay(n int) bool {
	f.grid = grid{samples: n, blocks: n / f.block}
	return f.grid.blocks > blockReach
}

// denoise sets dst to the signal in x.
func (f *filter) denoise(dst, x []float64) error {
	copy(dst, x)
	if !f.lay(len(x)) {
		return nil
	}
	f.pilot.SWT(&f.guess, x, f.levels)
	f.meter.measure(f.variance, &f.guess, &f.guess, f.pilot.lags, f.grid)
	return f.shrink(dst)
}

// denoiseFrom is denoise given a prediction of x whose own noise has share times the variance of
// that in x. It weighs the two against each other, and then shrinks at the noise level that is left.
func (f *filter) denoiseFrom(dst, x, prediction, share []float64) error {
	if !f.lay(len(x)) {
		copy(dst, x)
		return nil
	}
	f.main.SWT(&f.c, floats.SubTo(dst, x, prediction), f.levels)
	f.main.SWT(&f.guess, prediction, f.levels)
	f.meter.measure(f.variance, &f.c, &f.guess, f.main.lags, f.grid)
	for level := range f.levels {
		f.weigh(level, share)
	}
	if err := f.main.InverseSWT(dst, &f.c); err != nil {
		return err
	}
	floats.Add(dst, prediction)
	f.pilot.SWT(&f.guess, dst, f.levels)
	return f.shrink(dst)
}

// weigh scales one band of the prediction's error by the part of it that is the prediction's fault.
// It replaces the variance of the error's noise by that of the corrected prediction.
func (f *filter) weigh(level int, share []float64) {
	band, predicted, lag := f.c.Details[level], f.guess.Details[level], f.main.lags[level]
	reach := departureReach << (level + 1)
	// sums[i+width] − sums[i] is the energy around coefficient i.
	width := 2*reach + 1
	sums, total := buffer.Resize(&f.sums, len(band)+width), 0.0
	clear(sums[:reach+1])
	for i, c := range band {
		total += c * c
		sums[reach+1+i] = total
	}
	for i := reach + 1 + len(band); i < len(sums); i++ {
		sums[i] = total
	}
	perSample := 1 / float64(width)
	for b, both := range f.variance[level] {
		own := both / (1 + share[(f.grid.edge(b)+f.grid.edge(b+1))/2])
		from, to := f.grid.cover(b, lag, len(band))
		kept := 0.0
		for i := from; i < to; i++ {
			excess := (sums[i+width]-sums[i])*perSample - departure*both
			excess = (excess + math.Abs(excess)) / 2 // at least 0, with no branch
			fault := excess + variability*predicted[i]*predicted[i] + (both - own)
			g := gain(fault, own)
			band[i] *= g
			kept += g
		}
		f.variance[level][b] = own * kept / float64(to-from)
	}
}

// shrink applies the Wiener step to x in place. f.guess holds its transform by the pilot's wavelet.
func (f *filter) shrink(x []float64) error {
	f.main.SWT(&f.c, x, f.levels)
	for level, band := range f.guess.Details {
		lag := f.pilot.lags[level]
		for b, v := range f.variance[level] {
			from, to := f.grid.cover(b, lag, len(band))
			cut.Below(band[from:to], band[from:to], pilotSigmas*math.Sqrt(v), 0)
		}
	}
	if err := f.pilot.InverseSWT(x, &f.guess); err != nil {
		return err
	}
	f.main.SWT(&f.guess, x, f.levels)
	for level, band := range f.c.Details {
		guess, lag := f.guess.Details[level], f.main.lags[level]
		for b, v := range f.variance[level] {
			from, to := f.grid.cover(b, lag, len(band))
			for i := from; i < to; i++ {
				band[i] *= gain(guess[i]*guess[i], v)
			}
		}
	}
	return f.main.InverseSWT(x, &f.c)
}

// gain returns the Wiener gain for two powers, and 1 where they are both 0 or have overflowed.
func gain(signal, noise float64) float64 {
	if g := signal / (signal + noise); g < 1 {
		return g
	}
	return 1
}
