package wiener

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/pulsegraph/pulsegraph/nodes/internal/buffer"
	"github.com/pulsegraph/pulsegraph/nodes/internal/order"
	"github.com/pulsegraph/pulsegraph/nodes/wavelet"
)

const (
	// blockSeconds is how long the noise level is taken to hold still.
	blockSeconds = 1.0 / 16
	// A noise level is the median over this many blocks on each side: enough to outvote a QRS
	// complex, and few enough to follow a burst of muscle noise.
	blockReach = 5
	// significant is how many standard errors a level must stray before it is believed.
	significant = 2.5
	// leakage is the share of a signal's mean power in a band that is spread thinly enough to pass
	// for noise. A band must exceed the one before it by more than that.
	leakage = 0.07
)

// grid cuts a window into blocks of nearly equal length.
type grid struct {
	samples, blocks int
}

// edge returns the first sample of a block.
func (g grid) edge(block int) int { return block * g.samples / g.blocks }

// cover returns the part of an SWT band, of length n, that belongs to a block. The outer blocks take
// what overhangs the window.
func (g grid) cover(block, lag, n int) (from, to int) {
	from, to = lag+g.edge(block), lag+g.edge(block+1)
	if block == 0 {
		from = 0
	}
	if block == g.blocks-1 {
		to = n
	}
	return from, to
}

// meter measures noise in the bands of a window. It holds scratch space.
type meter struct {
	measured int // how many bands, from the finest, hold so little signal that noise shows in them

	selector order.Selector
	powers   []float64
}

// measure sets variance[level][block] for the noise in c, which accompanies a signal. Each band
// takes the level of the band before it unless it plainly differs, so white noise is measured where
// it is clearest. The bands beyond the measured ones continue the last: muscle noise is flat there.
func (m *meter) measure(variance [][]float64, c, signal *wavelet.Coefficients, lags []int, g grid) {
	for level, band := range c.Details {
		v := buffer.Resize(&variance[level], g.blocks)
		if level > 0 {
			copy(v, variance[level-1])
		}
		if level >= m.measured {
			continue
		}
		powers, freedom := m.blockPowers(band[lags[level]:], level, g)
		leak := 0.0
		if x := signal.Details[level]; level > 0 {
			leak = leakage * floats.Dot(x, x) / float64(len(x))
		} else {
			clear(v)
			floats.AddConst(m.selector.Median(powers), v)
		}
		width := min(2*blockReach+1, g.blocks)
		standardError := math.Sqrt(math.Pi / (freedom * float64(width))) // of the median's logarithm
		for b := range v {
			from := min(max(b-blockReach, 0), g.blocks-width)
			revised := revise(v[b], m.selector.Median(powers[from:from+width]), significant*standardError)
			v[b] = min(revised, max(v[b], revised-leak))
		}
	}
}

// blockPowers returns a band's power in each block, scaled so that under noise their median is its
// variance, and the degrees of freedom of each.
func (m *meter) blockPowers(band []float64, level int, g grid) (powers []float64, freedom float64) {
	// A block's power is about χ², whose median Wilson and Hilferty's formula gives.
	freedom = 1 + math.Ldexp(float64(g.samples)/float64(g.blocks), -level-1)
	root := 1 - 2/(9*freedom)
	median := root * root * root
	for b := range buffer.Resize(&m.powers, g.blocks) {
		x := band[g.edge(b):g.edge(b+1)]
		m.powers[b] = floats.Dot(x, x) / (float64(len(x)) * median)
	}
	return m.powers, freedom
}

// revise moves a level toward a measurement of it: not at all while the logarithm of their ratio is
// within doubt, and nearly all the way when it is far beyond.
func revise(level, measurement, doubt float64) float64 {
	r := math.Log(measurement / level)
	if math.Abs(r) <= doubt {
		return level
	}
	if math.IsNaN(r) {
		return measurement
	}
	return measurement * math.Exp(-doubt*doubt/r)
}
