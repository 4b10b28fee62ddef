package wavelet

import (
	"fmt"
	"math/bits"
	"slices"
	"strings"
)

// lowPass defines a wavelet by its low-pass filters, in convolution order. An orthogonal wavelet
// leaves out the synthesis filter, which is the other reversed.
type lowPass struct {
	name                string
	analysis, synthesis []float64
}

// Names returns the names of all the wavelets.
func Names() []string {
	names := []string{"haar"}
	var reverse []string
	for _, w := range &lowPasses {
		names = append(names, w.name)
		if order, ok := strings.CutPrefix(w.name, "bior"); ok {
			reverse = append(reverse, "rbio"+order)
		}
	}
	return append(names, reverse...)
}

// filters is a low-pass and a high-pass filter, with the taps in the order of package fir.
type filters struct{ lo, hi []float64 }

// Wavelet computes transforms with one wavelet. It holds scratch space, so it allocates nothing
// once it has met its longest signal, and two goroutines cannot share it.
type Wavelet struct {
	name string

	analysis   filters
	decimated  filters // synthesis for the DWT
	stationary filters // synthesis for the SWT

	levels [2][]float64 // the approximations of successive levels, in turn
	edges  [3][]float64
}

// New returns the wavelet with one of the [Names].
func New(name string) (*Wavelet, error) {
	listed := name
	order, reverse := strings.CutPrefix(name, "rbio")
	if reverse {
		listed = "bior" + order
	} else if name == "haar" {
		listed = "db1"
	}
	at := slices.IndexFunc(lowPasses[:], func(w lowPass) bool { return w.name == listed })
	if at < 0 {
		return nil, fmt.Errorf("unknown wavelet %.40q; give one such as haar, db4, sym8, coif2, bior3.5 or rbio3.5", name)
	}
	dec, rec := lowPasses[at].analysis, lowPasses[at].synthesis
	if rec == nil {
		rec = reversed(dec)
	}
	if reverse {
		dec, rec = reversed(rec), reversed(dec)
	}

	n := len(dec)
	pair := func() filters { return filters{make([]float64, n), make([]float64, n)} }
	w := &Wavelet{name: name, analysis: pair(), decimated: pair(), stationary: pair()}
	for k := range n {
		// Each high-pass filter is the other side's low-pass filter with alternating signs.
		sign, i := float64(1-2*(k%2)), n-1-k
		w.analysis.lo[i], w.analysis.hi[i] = dec[k], -sign*rec[k]
		w.decimated.lo[i^1], w.decimated.hi[i^1] = rec[k], sign*dec[k]
		w.stationary.lo[i], w.stationary.hi[i] = rec[k]/2, sign*dec[k]/2
	}
	return w, nil
}

func reversed(x []float64) []float64 {
	x = slices.Clone(x)
	slices.Reverse(x)
	return x
}

// Name returns the name that New was given.
func (w *Wavelet) Name() string { return w.name }

func (w *Wavelet) taps() int { return len(w.analysis.lo) }

// MaxLevels returns the most levels at which the filters still fit in n samples, as PyWavelets'
// dwt_max_level does. A deeper transform can be inverted too, but says more of the extension than
// of the signal.
func (w *Wavelet) MaxLevels(n int) int {
	return max(0, bits.Len(uint(n/(w.taps()-1)))-1)
}

// Reach returns how many samples on each side can affect a sample that is transformed to that
// many levels, changed and transformed back.
func (w *Wavelet) Reach(levels int) int {
	return (1<<levels - 1) * (w.taps() - 1)
}

// Coefficients holds a transform. The zero value is ready, and its buffers are used again.
type Coefficients struct {
	Details       [][]float64 // finest first
	Approximation []float64
}

// check refuses bands that do not have the length that their level calls for.
func (c *Coefficients) check(n int, length func(level int) int) error {
	const deepest = 40 // more than any signal that fits in memory can fill
	levels := len(c.Details)
	if levels > deepest {
		return fmt.Errorf("there are %d detail bands; a wavelet transform has at most %d", levels, deepest)
	}
	for j, d := range c.Details {
		if want := length(j + 1); len(d) != want {
			return fmt.Errorf("band %d has %d values, but %d samples need %d; keep each band's length", j+1, len(d), n, want)
		}
	}
	if got, want := len(c.Approximation), length(levels); got != want {
		return fmt.Errorf("the approximation has %d values, but %d samples need %d; keep each band's length", got, n, want)
	}
	return nil
}
