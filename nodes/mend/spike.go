package mend

import "math"

// A run of samples is a spike if its height is so many times the largest step beside it. The narrower
// it is, or the further beyond the signal's own steps, the less it needs.
var (
	narrowIsolation = 4.0
	wildIsolation   = 4.0
	anyIsolation    = 16.0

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
		s.isolation = height / max(before, chord, n.after(s))
		if s.isolation > 2*best.isolation && s.isolation >= n.needed(s) {
			best = s
		}
	}
	return best
}

// outline measures the run of the given length. Beside a gap, its line is level.
func (n *despike) outline(length int) spike {
	s := spike{length: length, left: n.x[n.at-1], right: n.x[n.at+length]}
	if math.IsNaN(s.left) {
		s.left = s.right
	}
	if math.IsNaN(s.right) {
		s.right = s.left
	}
	for i, v := range n.x[n.at:][:length] {
		if size := v - s.line(i); math.Abs(size) > math.Abs(s.size) {
			s.size = size
		}
	}
	return s
}

// visible reports whether a height stands out from noise and from the size of one count.
func (n *despike) visible(height float64) bool {
	typical := min(n.own.seconds[0], n.own.seconds[1], n.own.seconds[2], n.own.seconds[3])
	return height > noiseRatio*n.mean && height > ownShare*typical && (height > countRatio*n.smallest || math.IsInf(n.smallest, 1))
}

// wild reports whether a step is far beyond those of a signal that has been seen for a beat or two.
func (n *despike) wild(step float64) bool {
	return n.own.seconds[1] > 0 && step > wildRatio*n.own.step()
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

// needed returns the isolation that makes a run a spike.
func (n *despike) needed(s spike) float64 {
	x := n.x[n.at-1:][:s.length+2]
	height := math.Abs(s.size)
	edge := max(1, int(n.width/8))
	steep := 0.0
	for i := 1; i < len(x); i++ {
		steep = max(steep, math.Abs(x[i]-x[max(0, i-edge)]))
	}
	switch {
	case present(x) < len(x):
		if s.length > mostWild || height < n.own.step() {
			return math.NaN()
		}
		return anyIsolation
	case steep < edgeShare*height:
		return math.NaN()
	case n.wild(height):
		return wildIsolation
	case s.length <= n.narrow && n.width >= 1:
		return min(anyIsolation, narrowIsolation*max(1, float64(s.length+1)/n.width))
	}
	return anyIsolation
}
