package spline

import (
	"math/bits"
	"slices"
)

// Scan finds the maxima and minima of x and returns how many there are. A step of at most flat
// counts as level, and a level top or bottom is one extremum, at its middle.
func (e *Envelopes) Scan(x []float64, flat float64) int {
	words := (len(x) + 62) / 64
	e.rise, e.fall = slices.Grow(e.rise[:0], words)[:words], slices.Grow(e.fall[:0], words)[:words]
	slopes(e.rise, e.fall, x, flat)

	k, n := e.knots[:cap(e.knots)], guard
	last, rising := -1, uint64(0) // the latest step that was not level, and its direction
	for w, rise := range e.rise {
		if len(k) < n+64+guard {
			k = slices.Grow(k, 64+2*guard)
			k = k[:cap(k)]
		}
		base, moving := 64*w, rise|e.fall[w]
		if w > 0 && last == base-1 && moving == 1<<64-1 {
			for turns := rise ^ (rise<<1 | rising); turns != 0; turns &= turns - 1 {
				at := base + bits.TrailingZeros64(turns)
				k[n].at, k[n].y = at, x[at]
				n++
			}
			last, rising = base+63, rise>>63
			continue
		}
		for ; moving != 0; moving &= moving - 1 {
			bit := bits.TrailingZeros64(moving)
			up := rise >> bit & 1
			if up != rising && last >= 0 {
				at := (last + 1 + base + bit) / 2
				k[n].at, k[n].y = at, x[at]
				n++
			}
			last, rising = base+bit, up
		}
	}
	e.knots = slices.Grow(k[:0], n+guard)[:n+guard]
	return n - guard
}

// Extremum returns the position of the i-th extremum that Scan found.
func (e *Envelopes) Extremum(i int) int { return e.knots[guard+i].at }

// Swing returns the distance from the lowest to the highest of the extrema that Scan found.
func (e *Envelopes) Swing() float64 {
	low, high := e.knots[guard].y, e.knots[guard].y
	for _, k := range e.knots[guard : len(e.knots)-guard] {
		if k.y < low {
			low = k.y
		}
		if k.y > high {
			high = k.y
		}
	}
	return high - low
}
