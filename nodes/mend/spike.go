package mend

import "math"

// A run's isolation is its height over the largest step beside it. These limits are tuned, on half of
// the records of each set in docs/conditioning.md, to spare R waves at 90 Hz and more.
const (
	// narrowIsolation is enough for a run that spans no more than the width, from the sample before
	// it to the one after. It grows in proportion for one that spans more.
	narrowIsolation = 4.0
	// wildIsolation is enough for zeros, and for a run that is wildRatio times the signal's usual slope.
	wildIsolation, wildRatio = 4.0, 4.0
	// loneIsolation is enough for a run that is loneRatio times that slope, or when none is known yet.
	loneIsolation, loneRatio = 20.0, 2.0

	// sparseWidth is the width in samples under which wildRatio doubles, since the slopes of an R wave
	// may be far less than its steps: 150 Hz for a human.
	sparseWidth = 1.2

	// A pacing spike is noiseRatio times the mean step, and slopeShare of the signal's slope.
	noiseRatio, slopeShare = 10.0, 0.4
	// edgeShare of its height comes in one sample, or in the part edgeTime of the width. A mouse's R wave is slower.
	edgeShare, edgeTime = 0.6, 0.125

	// squareShare of a run's height in each of its samples shows that it is no wave.
	squareShare = 0.8
	// raggedIsolation in each of them shows it too.
	raggedIsolation = 200
	// countRatio is the least height of any spike, in the signal's smallest steps.
	countRatio = 4.0
)

// run is some samples in a row that may be a spike.
type run struct {
	x           []float64
	left, right float64 // the samples on each side; beside a long gap, both are the one that there is
	size        float64 // the furthest that it goes from the line between them, with its sign
	least       float64 // the least such distance
	beside      float64 // the largest step near it
}

// newRun measures a run, which may hold gaps, between the samples left and right.
func newRun(x []float64, left, right float64) run {
	r := run{x: x, left: left, right: right, least: math.Inf(1)}
	if math.IsNaN(r.left) {
		r.left = r.right
	}
	if math.IsNaN(r.right) {
		r.right = r.left
	}
	for i, v := range r.x {
		size := v - r.line(i)
		if math.Abs(size) > r.height() {
			r.size = size
		}
		if math.Abs(size) < r.least {
			r.least = math.Abs(size)
		}
	}
	r.beside = math.Abs(r.right-r.left) / float64(min(len(r.x), mostWild)+1)
	return r
}

// line returns what the sample i of the run would be without the spike.
func (r *run) line(i int) float64 {
	return r.left + (r.right-r.left)*float64(i+1)/float64(len(r.x)+1)
}

// flatten puts the run on that line. Its gaps stay.
func (r *run) flatten() {
	for i, v := range r.x {
		if !math.IsNaN(v) {
			r.x[i] = r.line(i)
		}
	}
}

func (r *run) height() float64 { return math.Abs(r.size) }

func (r *run) isolation() float64 { return r.height() / r.beside }

// edge returns the largest change over so many samples, on the way from one side to the other.
func (r *run) edge(lag int) float64 {
	at := func(i int) float64 {
		switch {
		case i < 0:
			return r.left
		case i >= len(r.x):
			return r.right
		}
		return r.x[i]
	}
	largest := 0.0
	for i := 0; i <= len(r.x); i++ {
		if change := math.Abs(at(i) - at(i-lag)); change > largest {
			largest = change
		}
	}
	return largest
}

// find returns the spike that begins at the next sample, or a run of no length. It takes a longer one
// only if that is twice as isolated.
func (n *despike) find() run {
	var best run
	needed := min(narrowIsolation, wildIsolation)
	left := n.nearest(n.at-1, -1)
	before := math.Abs(left - n.x[n.at-2])
	for end := n.at + 1; end <= n.at+n.longest; end++ {
		r := newRun(n.x[n.at:end], left, n.nearest(end, 1))
		if math.IsNaN(n.x[end-1]) || r.isolation() < needed || r.height() < needed*before || !n.manyCounts(r.height()) {
			continue
		}
		r.beside = max(r.beside, n.stepBeside(n.at-1, -1, r.height()), n.stepBeside(end, 1, r.height()))
		if r.isolation() > needed && (n.paced(&r) || n.stray(&r)) {
			best, needed = r, 2*r.isolation()
		}
	}
	return best
}

// nearest returns the first sample that is no gap in the flank that leads from a position, or NaN.
func (n *despike) nearest(from, direction int) float64 {
	for i := range n.flank {
		if v := n.x[from+direction*i]; !math.IsNaN(v) {
			return v
		}
	}
	return math.NaN()
}

// stepBeside returns the largest step in such a flank. It passes over gaps, and over further wild
// samples like those of a run of the given height, if they leave it any step to see.
func (n *despike) stepBeside(from, direction int, height float64) float64 {
	var largest, skipped float64
	steps, last := 0, n.x[from]
	for i := 1; i <= n.flank; i++ {
		v := n.x[from+direction*i]
		step := math.Abs(v - last)
		switch {
		case math.IsNaN(last):
			last = v
		case step > height/2 && n.wild(step):
			skipped = step
		case !math.IsNaN(v):
			largest, last = max(largest, step), v
			steps++
		}
	}
	if steps == 0 {
		return skipped
	}
	return largest
}

// manyCounts reports whether a height is more than a converter's last digits can make.
func (n *despike) manyCounts(height float64) bool {
	return height > countRatio*n.smallest || height > 0 && math.IsInf(n.smallest, 1)
}

// prominent reports whether a height stands out from the noise, and counts for something beside a QRS complex.
func (n *despike) prominent(height float64) bool {
	return height > noiseRatio*n.mean && height > slopeShare*n.slopes.ranked()[0]
}

// wild reports whether a step is far beyond the slopes of a signal that has been seen for a beat or two.
func (n *despike) wild(step float64) bool {
	ratio := wildRatio
	if n.width > 0 && n.width < sparseWidth {
		ratio *= 2
	}
	return n.usual > 0 && step > ratio*max(n.usual, n.slopes.largest())
}

// paced reports whether a run is as narrow and as sharp as a pacing spike. A lost sample beside it may
// have been part of it.
func (n *despike) paced(r *run) bool {
	lost := gaps(n.x[n.at-n.flank-1 : n.at+len(r.x)+n.flank+1])
	if len(r.x) > n.narrow || n.width < 1 || lost > n.flank/2 {
		return false
	}
	span := len(r.x) + 1 + gaps(n.x[n.at-1:n.at]) + gaps(n.x[n.at+len(r.x):][:1])
	needed := narrowIsolation * max(1, float64(span)/n.width)
	if n.slopes.seconds[0] == 0 { // the noise is not known yet
		needed *= 2
	}
	return r.isolation() >= needed && n.sharp(r) && n.prominent(r.height())
}

// sharp reports whether a run has an edge, and is not the top of a smooth wave.
func (n *despike) sharp(r *run) bool {
	lag := max(1, int(n.width*edgeTime))
	foot := n.x[n.at-1-lag : n.at]
	return r.edge(lag) >= edgeShare*(r.height()+float64(lag)*largestStep(foot))
}

// stray reports whether a run is of wild samples.
func (n *despike) stray(r *run) bool {
	height := r.height()
	moves := r.beside > 0 || n.mean > 0
	zeros := r.x[0] == 0 && largestStep(r.x) == 0
	switch {
	case len(r.x) > mostWild:
		return false
	case r.least < squareShare*height:
		return r.least > loneIsolation*r.beside && n.wild(r.least) || moves && r.least > raggedIsolation*r.beside && r.least > loneRatio*n.usual
	case n.wild(height) && !n.wild(r.beside):
		return true
	case zeros && n.slopes.seconds[0] > 0 && n.prominent(height) && height > n.usual:
		return true
	}
	return moves && r.isolation() >= loneIsolation && height > loneRatio*n.usual
}

// gaps counts the missing samples.
func gaps(x []float64) int {
	count := 0
	for _, v := range x {
		if math.IsNaN(v) {
			count++
		}
	}
	return count
}
