package mend

import "math"

// Many bedside monitors take 125 samples a second, and their records are then interpolated to 250.
// A spike comes out as a burst that rings at a quarter of the rate. Every second sample is one of the
// monitor's own, and among those it is still a lone spike.
const (
	// ringReach is the samples from the first ripple that matters to the tip, and ringFlank the monitor's
	// own samples on each side with which the tip is compared.
	ringReach, ringFlank = 7, 4
	// ringIsolation is the isolation needed among them, and rippleRatio how many times their steps the
	// ripple between them must be. Tuned on half of alarms2015.
	ringIsolation, rippleRatio = 5.0, 1.2
)

// ringSpan is the most samples from the start of such a burst to its end.
const ringSpan = ringReach + 2*ringFlank + 2

// unring smooths the burst that begins at the next sample, if one does. It returns the burst's length
// and the spike's size.
func (n *despike) unring() (length int, size float64) {
	tip := n.at + furthest(n.x[n.at:][:ringReach+1], n.x[n.at-1])
	if !n.prominent(math.Abs(n.x[tip] - n.x[n.at-1])) {
		return 0, 0
	}
	// The spike is one of the monitor's samples, or two on or around the tip.
	for _, c := range [...]struct{ first, last int }{{tip, tip}, {tip, tip + 2}, {tip - 2, tip}, {tip - 1, tip + 1}} {
		end := c.last + 2*ringFlank + 1
		x := n.x[c.first-2*ringFlank : end]
		size := ringingSpike(x)
		if c.first >= n.at && n.prominent(math.Abs(size)) && n.manyCounts(math.Abs(size)) {
			smoothBurst(x)
			return end - n.at, size
		}
	}
	return 0, 0
}

// ringingSpike returns the size of the spike between two flanks of x, or 0 if there is none that rings.
func ringingSpike(x []float64) float64 {
	before, after := x[:2*ringFlank-1], x[len(x)-2*ringFlank+1:]
	ripple := min(bend(before[len(before)-3:]), bend(after))
	beside := 0.0
	for i := 2; i < len(before); i += 2 {
		beside = max(beside, math.Abs(before[i]-before[i-2]), math.Abs(after[i]-after[i-2]))
	}
	if !(ripple > rippleRatio*beside) || gaps(x) > 0 {
		return 0
	}
	own := [2]float64{x[2*ringFlank], x[len(x)-2*ringFlank-1]}
	r := newRun(own[:len(x)/2+1-2*ringFlank], before[len(before)-1], after[0])
	if ripple <= rippleRatio*r.beside || r.height() < ringIsolation*max(r.beside, beside) {
		return 0
	}
	return r.size
}

// smoothBurst puts a line in the place of such a spike, and of each ripple.
func smoothBurst(x []float64) {
	left, right := 2*ringFlank-2, len(x)-2*ringFlank+1
	r := run{x: x[left+1 : right], left: x[left], right: x[right]}
	r.flatten()
	for i := 1; i < len(x); i += 2 {
		x[i] = (x[i-1] + x[i+1]) / 2
	}
}

// furthest returns the position of the sample that is furthest from a level.
func furthest(x []float64, level float64) int {
	at := 0
	for i, v := range x {
		if math.Abs(v-level) > math.Abs(x[at]-level) {
			at = i
		}
	}
	return at
}

// bend returns how far the second sample of x is from the middle of its neighbours.
func bend(x []float64) float64 { return math.Abs(x[1] - (x[0]+x[2])/2) }
