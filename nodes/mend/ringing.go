package mend

import "math"

// Many bedside monitors take 125 samples a second, and their records are then interpolated to 250.
// A spike comes out as a burst that rings at a quarter of the rate. Every second sample is one of the
// monitor's own, and among those it is still a lone spike.
var (
	// ringReach is the samples from the first ripple that matters to the tip, and ringFlank the monitor's
	// own samples on each side with which the tip is compared.
	ringReach, ringFlank = 7, 4
	// ringIsolation is the isolation needed among them, and rippleRatio how many times their steps the
	// ripple between them must be. Tuned on half of alarms2015.
	ringIsolation, rippleRatio = 5.0, 1.2
)

// ringSpan is the most samples from the start of such a burst to its end.
var ringSpan = ringReach + 2*ringFlank + 2

// unring smooths the burst that begins at the next sample, if one does. It returns the burst's length
// and the spike's size.
func (n *despike) unring() (length int, size float64) {
	tip := n.at + furthest(n.x[n.at:][:ringReach+1], n.x[n.at-1])
	for _, c := range [...]struct{ first, count int }{{tip, 1}, {tip, 2}, {tip - 2, 2}, {tip - 1, 2}} {
		x := n.x[c.first-2*ringFlank : c.first+2*(c.count-1+ringFlank)+1]
		var buffer [10]float64
		own := buffer[:len(x)/2+1]
		for i := range own {
			own[i] = x[2*i]
		}
		r := newRun(own[ringFlank:][:c.count], own[ringFlank-1], own[ringFlank+c.count])
		r.beside = max(r.beside, largestStep(own[:ringFlank]), largestStep(own[ringFlank+c.count:]))
		ripple := min(bend(x[2*ringFlank-4:]), bend(x[len(x)-2*ringFlank+1:]))
		rings := c.first >= n.at && present(x) == len(x) && ripple > rippleRatio*r.beside
		if !rings || r.isolation() < ringIsolation || !n.prominent(r.height()) || !n.manyCounts(r.height()) {
			continue
		}
		for i := range c.count {
			x[2*(ringFlank+i)] = r.line(i)
		}
		for i := 1; i < len(x); i += 2 {
			x[i] = (x[i-1] + x[i+1]) / 2
		}
		return c.first - 2*ringFlank + len(x) - n.at, r.size
	}
	return 0, 0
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
