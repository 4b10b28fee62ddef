// Package spline draws the two envelopes of a signal: natural cubic splines through its maxima
// and through its minima. It is the inner loop of empirical mode decomposition.
package spline

import (
	"math"

	"github.com/pulsegraph/pulsegraph/nodes/internal/buffer"
)

//go:generate go run ./gen -out kernels_amd64.s -stubs kernels_amd64.go -pkg spline

// knot is a point of an envelope and the cubic that leaves it: y + b·t + c·t² + d·t³, where t
// counts samples from at. The kernels depend on this layout.
type knot struct {
	at         int
	y, b, c, d float64
}

const (
	// guard is how many knots lie beyond each end of the signal: two for each envelope.
	guard = 4
	// slack is how far evaluate may write past the last knot.
	slack = 16
)

// Envelopes is the scratch space for one signal at a time. The zero value is ready.
type Envelopes struct {
	// Maxima and minima alternate, so one envelope has the even knots and the other the odd ones.
	knots      []knot
	rise, fall []uint64
	curves     [2][]float64
}

// Subtract takes the mean of the envelopes from x, which must be as Scan last saw it and have
// shown two extrema or more.
//
// Between two knots an envelope strays from the straight line by about bulge at most. A free spline
// that leaves a burst for a long flat stretch can swing thousands of times wider than the signal.
func (e *Envelopes) Subtract(x []float64, bulge float64) {
	mirror(e.knots, x)
	fit(e.knots, bulge)
	for i := range e.curves {
		buffer.Resize(&e.curves[i], len(x)+slack)
		evaluate(e.curves[i], crop(e.knots[i:], len(x)))
	}
	subtractMean(x, e.curves[0][:len(x)], e.curves[1][:len(x)])
}

// mirror fills the guard knots with the extrema as reflected in the ends of x. An end sample that
// lies outside the envelopes becomes a knot itself, which keeps them from cutting through x.
func mirror(k []knot, x []float64) {
	first, last := guard, len(k)-1-guard
	mirrorEnd(k, first, last, 1, knot{at: 0, y: x[0]})
	mirrorEnd(k, last, first, -1, knot{at: len(x) - 1, y: x[len(x)-1]})
}

// mirrorEnd does one end. The extrema run from k[outer] to k[inner] in steps of dir.
func mirrorEnd(k []knot, outer, inner, dir int, end knot) {
	reflect := func(of knot) knot { return knot{at: 2*end.at - of.at, y: of.y} }
	for _, i := range [2]int{outer, outer + dir} {
		near, far := &k[i-2*dir], &k[i-4*dir]
		*near = reflect(k[i])
		switch {
		case i != outer && (end.y-k[i].y)*float64(sign(k[i].y-k[outer].y)) > 0:
			*near, *far = end, *near
		case (inner-i)*dir >= 2:
			*far = reflect(k[i+2*dir])
		default:
			*far = knot{at: 2*near.at - k[i].at, y: k[i].y}
		}
	}
}

func sign(v float64) int {
	if v < 0 {
		return -1
	}
	return 1
}

// fit solves the tridiagonal systems of both envelopes by the Thomas algorithm. Each row waits for
// a division in the row before it, so taking the envelopes' rows in turn nearly doubles the speed.
// On the way down b holds the slope to the next knot, and c and d the eliminated row.
func fit(k []knot, bulge float64) {
	type row struct{ width, slope, right, upper float64 }
	var above, other row
	for i := range 2 {
		width := float64(k[i+2].at - k[i].at)
		above, other = other, row{width: width, slope: (k[i+2].y - k[i].y) / width}
		k[i].b, k[i].c, k[i].d = other.slope, 0, 0
	}
	for i := 4; i < len(k); i++ {
		this, next := &k[i-2], &k[i]
		width := float64(next.at - this.at)
		slope := (next.y - this.y) / width
		pivot := 1 / (2*(above.width+width) - float64(above.width*above.upper))
		right := (float64(3*(slope-above.slope)) - float64(above.width*above.right)) * pivot
		above, other = other, row{width, slope, right, width * pivot}
		this.b, this.c, this.d = slope, right, other.upper
	}
	var below, otherBelow float64
	for i := len(k) - 1; i >= 2; i-- {
		this := &k[i-2]
		width := float64(k[i].at - this.at)
		c := this.c - float64(this.d*below)
		start, end := c, below
		if stray := (math.Abs(start) + math.Abs(end)) * (width * width / 8); stray > bulge {
			start, end = float64(start*(bulge/stray)), float64(end*(bulge/stray))
		}
		this.b -= float64(width * (1.0 / 3) * (start + start + end))
		this.c, this.d = start, (end-start)/(3*width)
		below, otherBelow = otherBelow, c
	}
}

// crop takes the envelope whose knots are the even ones of k, and returns the part that covers
// samples 0 to n: its first knot is moved to 0 along its cubic, and its last to n.
func crop(k []knot, n int) []knot {
	k = k[2 : len(k)-1+len(k)%2]
	if before := len(k) - 3; k[before].at >= n {
		k = k[:before+1]
	}
	k[len(k)-1].at = n
	p, t := &k[0], float64(-k[0].at)
	dt := float64(p.d * t)
	p.y += float64(t * (p.b + float64(t*(p.c+dt))))
	p.b += float64(t * (p.c + p.c + float64(3*dt)))
	p.c += float64(3 * dt)
	p.at = 0
	return k
}
