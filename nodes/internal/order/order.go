// Package order finds medians and other order statistics by selection, in linear time.
package order

import (
	"math"
	"math/bits"
	"slices"

	"github.com/pulsegraph/pulsegraph/nodes/internal/buffer"
)

// Masks that a value's bits pass through as it is read.
const (
	asIs      = ^uint64(0)
	magnitude = asIs >> 1
)

// small is the length below which sorting beats another split.
const small = 8

// Selector holds scratch space, so that it allocates only when it meets a longer input than
// before. The zero value is ready. No method changes x, which must hold no NaN.
type Selector struct {
	less, more []float64
}

// Median returns the middle value of x, the mean of the middle two, or 0 when x is empty.
func (s *Selector) Median(x []float64) float64 { return s.median(x, asIs) }

// MedianAbs returns the median of the absolute values of x.
func (s *Selector) MedianAbs(x []float64) float64 { return s.median(x, magnitude) }

// Sigma returns the standard deviation of zero-mean Gaussian noise that has the same median
// absolute value as x. A few large values among the noise barely move it.
func (s *Selector) Sigma(x []float64) float64 { return s.MedianAbs(x) / 0.6745 }

// Nth returns the value that sorting would put at x[n].
func (s *Selector) Nth(x []float64, n int) float64 {
	v, _ := s.ranks(x, asIs, n, n)
	return v
}

func (s *Selector) median(x []float64, mask uint64) float64 {
	if len(x) == 0 {
		return 0
	}
	a, b := s.ranks(x, mask, (len(x)-1)/2, len(x)/2)
	if a == b {
		return a
	}
	return float64(a/2) + float64(b/2)
}

// ranks returns the values of rank i and j, where j is i or i+1. An order that defeats the choice
// of pivots uses up the rounds and is sorted instead.
func (s *Selector) ranks(x []float64, mask uint64, i, j int) (a, b float64) {
	if len(s.less) < len(x) {
		buffer.Resize(&s.less, len(x))
		buffer.Resize(&s.more, len(x))
	}
	for rounds := 2 * bits.Len(uint(len(x))); rounds > 0 && len(x) > small; rounds-- {
		p := pivot(x, mask)
		below, above := split(s.less, s.more, x, p, mask)
		upper := len(x) - above
		switch {
		case j < below:
			x = s.less[:below]
		case i >= upper:
			x, i, j = s.more[:above], i-upper, j-upper
		case i < below:
			return slices.Max(s.less[:below]), p
		case j >= upper:
			return p, slices.Min(s.more[:above])
		default:
			return p, p
		}
	}
	rest := s.less[:len(x)]
	for k, v := range x {
		rest[k] = masked(v, mask)
	}
	slices.Sort(rest)
	return rest[i], rest[j]
}

// pivot returns the median of three values, taken at uneven steps so that they do not keep time
// with a periodic signal.
func pivot(x []float64, mask uint64) float64 {
	n := len(x)
	a, b, c := masked(x[n/7], mask), masked(x[n/2], mask), masked(x[n-1-n/5], mask)
	return max(min(a, b), min(max(a, b), c))
}

func masked(v float64, mask uint64) float64 {
	return math.Float64frombits(math.Float64bits(v) & mask)
}

// split copies the masked values under the pivot to less and those over it to more, in order, and
// counts them. Both are at least as long as x, and either may be x itself.
func split(less, more, x []float64, pivot float64, mask uint64) (below, above int) {
	done, below, above := splitVectors(less, more, x, pivot, mask)
	for _, v := range x[done:] {
		v = masked(v, mask)
		less[below], more[above] = v, v
		below += count(v < pivot)
		above += count(v > pivot)
	}
	return below, above
}

// count compiles to no branch, which on noise would be mispredicted half the time.
func count(b bool) int {
	if b {
		return 1
	}
	return 0
}
