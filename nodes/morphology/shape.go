package morphology

import "math"

// step is the seconds between two points of a wave or a shape, by design.
const step = 0.01

// The layouts of a wave and a shape, in steps, by design.
const (
	waveSteps = 64
	peakStep  = 31 // of the R peak in a wave

	shapeSteps = 48
	middleStep = 23 // of the middle of the QRS complex in a shape
	qrsFrom    = middleStep - 10
	qrsSteps   = 22

	maxCentring = 4  // from the R peak to that middle
	maxShift    = 2  // further, in search of the best match
	maxSlip     = 10 // further still, if the detector has taken the wrong end of a wide beat
)

// wave is the signal around a beat.
type wave [waveSteps]float64

// shape is the slope of the smoothed signal from the P wave to the T wave, so that it has no baseline.
type shape [shapeSteps]float64

// qrs is the part of a shape by which beats are matched.
type qrs [qrsSteps]float64

func (s *shape) qrs() *qrs { return (*qrs)(s[qrsFrom:]) }

// patch fills the gaps of w from the side of the R peak. It fails if one is in the QRS complex.
func (w *wave) patch() bool {
	for i := peakStep - qrsSteps/2; i <= peakStep+qrsSteps/2; i++ {
		if math.IsNaN(w[i]) {
			return false
		}
	}
	for i := peakStep; i < waveSteps; i++ {
		if math.IsNaN(w[i]) {
			w[i] = w[i-1]
		}
	}
	for i := peakStep; i >= 0; i-- {
		if math.IsNaN(w[i]) {
			w[i] = w[i+1]
		}
	}
	return true
}

// slopes is the slope of a wave, with the step at the middle of its QRS complex.
type slopes struct {
	values [waveSteps + 2*maxSlip]float64 // flat beyond the wave
	middle int
}

// take smooths w to about 20 Hz. The middle is the centre of the slope's energy, which stays in place
// when the detector takes now the R wave and now the S wave for the peak.
func (s *slopes) take(w *wave) {
	for i := 2; i < waveSteps-2; i++ {
		s.values[maxSlip+i] = (w[i+2] - w[i-2]) + 2*(w[i+1]-w[i-1])
	}
	var energy, moment float64
	for i := -qrsSteps / 2; i <= qrsSteps/2; i++ {
		v := s.values[maxSlip+peakStep+i]
		energy += v * v
		moment += v * v * float64(i)
	}
	s.middle = maxSlip + peakStep + int(math.Round(clamp(moment/energy, -maxCentring, maxCentring)))
}

func (s *slopes) shape(shift int) *shape { return (*shape)(s.values[s.middle+shift-middleStep:]) }

// realign moves the middle of s, if only that keeps it from matching a template closely.
func (s *slopes) realign(template *shape) {
	const stride = 2*maxShift + 1
	middle := s.middle
	for _, slip := range [...]int{0, -stride, stride, -maxSlip, maxSlip} {
		s.middle = middle + slip
		if s.match(template).distance < joinDistance {
			return
		}
	}
	s.middle = middle
}

// match is how a beat compares with a template, where they are best aligned.
type match struct {
	shift       int
	correlation float64
	distance    float64 // the energy of the difference over that of both: 0 for equals, 1 for unrelated shapes
}

func (s *slopes) match(template *shape) match {
	t := template.qrs()
	x := (*[qrsSteps + 2*maxShift]float64)(s.values[s.middle-maxShift-middleStep+qrsFrom:])
	var p0, p1, p2, p3, p4, own, other float64
	for i, v := range t {
		p0 += v * x[i]
		p1 += v * x[i+1]
		p2 += v * x[i+2]
		p3 += v * x[i+3]
		p4 += v * x[i+4]
		own += x[i+maxShift] * x[i+maxShift]
		other += v * v
	}
	products := [2*maxShift + 1]float64{p0, p1, p2, p3, p4}
	best := 0
	for i, p := range products {
		if p > products[best] {
			best = i
		}
	}
	product := products[best]
	if best > 0 && best < 2*maxShift { // the top of the parabola, since a narrow beat may lie between steps
		rise, bend := products[best+1]-products[best-1], 2*product-products[best-1]-products[best+1]
		product += rise * rise / (8 * bend)
	}
	return match{shift: best - maxShift, correlation: product / math.Sqrt(own*other), distance: 1 - 2*product/(own+other)}
}

func energy(x []float64) (sum float64) {
	for _, v := range x {
		sum += v * v
	}
	return sum
}

// width returns the seconds in which a sinusoid as blunt as q turns by a radian.
func (q *qrs) width() float64 {
	var level, sum, squares float64
	for _, v := range q {
		level += v
		sum += level
		squares += level * level
	}
	return step * math.Sqrt((squares-sum*sum/qrsSteps)/energy(q[:]))
}

// duration returns the seconds for which q would last if all its slopes were equally steep.
func (q *qrs) duration() float64 {
	sum := 0.0
	for _, v := range q {
		sum += math.Abs(v)
	}
	return step * sum * sum / energy(q[:])
}

// roughness sums the bends of w outside its QRS complex.
func (w *wave) roughness() (sum float64) {
	const before, after = 8, 10 // steps from the R peak, by design
	for i := 2; i < waveSteps-2; i++ {
		if i < peakStep-before || i > peakStep+after {
			sum += math.Abs(w[i-1] - 2*w[i] + w[i+1])
		}
	}
	return sum
}

// levels compares the signals that two runs of slopes add up to, in which slow waves weigh more.
type levels struct{ own, other, product float64 } // sums about their means

func levelsOf(own, other []float64) levels {
	var x, y, sumX, sumY, xx, yy, xy float64
	for i, v := range own {
		x += v
		y += other[i]
		sumX += x
		sumY += y
		xx += x * x
		yy += y * y
		xy += x * y
	}
	n := float64(len(own))
	return levels{own: xx - sumX*sumX/n, other: yy - sumY*sumY/n, product: xy - sumX*sumY/n}
}

// distance returns the energy of the difference over that of both.
func (l levels) distance() float64 { return 1 - 2*l.product/(l.own+l.other) }

// change returns it over that of the other alone.
func (l levels) change() float64 { return (l.own - 2*l.product + l.other) / l.other }

// clamp gives low for NaN.
func clamp(v, low, high float64) float64 {
	switch {
	case v > high:
		return high
	case v > low:
		return v
	}
	return low
}
