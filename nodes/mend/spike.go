package mend

import "math"

// A run of samples is a spike if its height is so many times the largest step beside it. The narrower
// it is, or the further beyond the signal's own steps, the less it needs.
var (
	narrowIsolation = 4.0
	wildIsolation   = 4.0
	anyIsolation    = 20.0

	wildRatio  = 3.0
	noiseRatio = 10.0
	countRatio = 4.0
	edgeShare  = 0.6
	ownShare   = 0.3
)

// spike is a run of samples that may be one.
type spike struct {
	length      int
	left, right float64 // the samples on each side
	size        float64 // the furthest that it goes from the line between them, with its sign
	least       float64 // the least such distance
	beside      float64
	isolation   float64 // its height over the largest step beside it
}

// line returns what the sample i of the run would be without the spike.
func (s *spike) line(i int) float64 {
	return s.left + (s.right-s.left)*float64(i+1)/float64(s.length+1)
}

// find returns the spike that begins at the next sample, or one of no length.
func (n *despike) find() spike {
	var best spike
	before := largestStep(n.x[n.at-n.flank-1 : n.at])
	for length := 1; length <= n.longest && !math.IsNaN(n.x[n.at+length-1]); length++ {
		s := n.outline(length)
		height := math.Abs(s.size)
		if !n.visible(height) || height < min(narrowIsolation, wildIsolation)*before {
			continue
		}
		chord := math.Abs(s.right-s.left) / float64(min(length, mostWild)+1)
		s.beside = max(before, chord, n.after(s))
		s.isolation = height / s.beside
		if s.isolation > 2*best.isolation && (n.paced(s) || n.stray(s)) {
			best = s
		}
	}
	return best
}

// outline measures the run of the given length. Beside a gap, its line is level.
func (n *despike) outline(length int) spike {
	s := spike{length: length, left: n.x[n.at-1], right: n.x[n.at+length], least: math.Inf(1)}
	if math.IsNaN(s.left) {
		s.left = s.right
	}
	if math.IsNaN(s.right) {
		s.right = s.left
	}
	for i, v := range n.x[n.at:][:length] {
		size := v - s.line(i)
		if math.Abs(size) > math.Abs(s.size) {
			s.size = size
		}
		s.least = min(s.least, math.Abs(size))
	}
	return s
}

// visible reports whether a height is more than a few counts.
func (n *despike) visible(height float64) bool {
	return height > countRatio*n.smallest || height > 0 && math.IsInf(n.smallest, 1)
}

// wild reports whether a step is far beyond those of a signal that has been seen for a beat or two.
func (n *despike) wild(step float64) bool {
	return n.usual > 0 && step > wildRatio*max(n.usual, n.own.step())
}

// after returns the largest step that follows a run. It passes over further wild samples.
func (n *despike) after(s spike) float64 {
	x := n.x[n.at+s.length:][:n.flank+1]
	largest, last := 0.0, x[0]
	for _, v := range x[1:] {
		step := math.Abs(v - last)
		if n.wild(step) && step > math.Abs(s.size)/2 {
			continue
		}
		if step > largest {
			largest = step
		}
		last = v
	}
	return largest
}

// paced reports whether a run is as narrow and as sharp as a pacing spike.
func (n *despike) paced(s spike) bool {
	x := n.x[n.at-n.flank-1 : n.at+s.length+n.flank+1]
	if s.length > n.narrow || n.width < 1 || present(x) < len(x) {
		return false
	}
	x = n.x[n.at-1:][:s.length+2]
	edge := max(1, int(n.width/8))
	steep := 0.0
	for i := 1; i < len(x); i++ {
		steep = max(steep, math.Abs(x[i]-x[max(0, i-edge)]))
	}
	height := math.Abs(s.size)
	needed := narrowIsolation * max(1, float64(s.length+1)/n.width)
	if n.own.seconds[0] == 0 {
		needed *= 2
	}
	return steep >= edgeShare*height && s.isolation >= needed && height > noiseRatio*n.mean && height > ownShare*n.own.ranked()[0]
}

// stray reports whether a run is of wild samples.
func (n *despike) stray(s spike) bool {
	height := math.Abs(s.size)
	switch {
	case s.length > mostWild+1 || height < 1.25*n.usual:
		return false
	case s.least > 5*anyIsolation*s.beside && s.beside > 0:
		return true
	case n.wild(height) && !n.wild(2*s.beside):
		return s.least >= 0.8*height && s.isolation >= wildIsolation || s.least >= 0.4*height && n.wild(s.least) && s.least >= wildIsolation*s.beside
	}
	return s.least >= 0.8*height && s.isolation >= anyIsolation && height > n.own.step() && (s.beside > 0 || n.own.step() > 0)
}
