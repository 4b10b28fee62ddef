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

	maxCentring = 4 // from the R peak to that middle
	maxShift    = 2 // further, in search of the best match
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
	values wave
	middle int
}

// take smooths w to about 20 Hz. The middle is the centre of the slope's energy, which stays in place
// when the detector takes now the R wave and now the S wave for the peak.
func (s *slopes) take(w *wave) {
	for i := 2; i < waveSteps-2; i++ {
		s.values[i] = (w[i+2] - w[i-2]) + 2*(w[i+1]-w[i-1])
	}
	var energy, moment float64
	for i := -qrsSteps / 2; i <= qrsSteps/2; i++ {
		v := s.values[peakStep+i]
		energy += v * v
		moment += v * v * float64(i)
	}
	s.middle = peakStep + int(math.Round(clamp(moment/energy, -maxCentring, maxCentring)))
}

func (s *slopes) shape(shift int) *shape { return (*shape)(s.values[s.middle+shift-middleStep:]) }

// match is how a beat compares with a template, where they are best aligned.
type match struct {
	shift       int
	correlation float64
	distance    float64 // the energy of the difference over that of both: 0 for equals, 1 for unrelated shapes
	gain        float64 // the beat's energy over the template's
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
	return match{shift: best - maxShift, correlation: product / math.Sqrt(own*other), distance: 1 - 2*product/(own+other), gain: own / other}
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
