package tone

import (
	"math"
	"slices"
)

// tracks are the tones that are being removed. Places beyond its length keep their buffers.
type tracks []track

// add begins to track a candidate whose window ends before an index.
func (ts *tracks) add(c *candidate, end int64) {
	*ts = slices.Grow(*ts, 1)[:len(*ts)+1]
	(*ts)[len(*ts)-1].start(c, end)
}

// keep drops the tracks for which stays is false. It asks in order, once for each.
func (ts *tracks) keep(stays func(*track) bool) {
	all, kept := *ts, 0
	for i := range all {
		if !stays(&all[i]) {
			continue
		}
		if kept != i {
			all[kept], all[i] = all[i], all[kept]
		}
		kept++
	}
	*ts = all[:kept]
}

// addTo adds a multiple of all the tones to x, whose first sample has the given index.
func (ts tracks) addTo(x []float64, first int64, times float64) {
	for i := range ts {
		ts[i].addTo(x, first, times)
	}
}

// distance returns the hertz from a frequency to the nearest track, but for one, which may be nil.
func (ts tracks) distance(frequency float64, except *track) float64 {
	least := math.Inf(1)
	for i := range ts {
		if &ts[i] != except {
			least = min(least, math.Abs(ts[i].frequency-frequency))
		}
	}
	return least
}

// hide reports whether any of the tracks hides t.
func (ts tracks) hide(t *track) bool {
	for i := range ts {
		if t.hiddenBy(&ts[i]) {
			return true
		}
	}
	return false
}
