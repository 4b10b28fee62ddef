package wiener

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/floats"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/internal/buffer"
	"github.com/pulsegraph/pulsegraph/nodes/internal/order"
	"github.com/pulsegraph/pulsegraph/nodes/internal/window"
)

const (
	// probeSeconds is the time between two looks at a line, each twice as long. It is short enough
	// that most looks miss the QRS complexes, and makes a look at 50 Hz blind to 60 Hz.
	probeSeconds = 0.1
	harmonics    = 3
	// The mains may be off by this many hertz, which is searched in so many steps on each side.
	mainsDrift, driftSteps = 0.5, 4
	// lowestLine is the frequency, in hertz, below which hum that sampling has folded down is left
	// alone: the heart's own harmonics are there.
	lowestLine = 20
	// humEvidence is the power that a line must have, in multiples of its estimate's variance.
	humEvidence = 16
	// fewestLooks is how many it takes to tell a steady line from a beat.
	fewestLooks = 5
)

// line is one frequency at which hum is looked for.
type line struct {
	omega    float64   // radians a sample
	drift    float64   // how far omega may be off
	cos, sin []float64 // their dot products with a piece of signal give the phasor at its middle
}

// newLine fits a sinusoid and a constant to n samples by weighted least squares.
func newLine(omega, drift float64, n int) line {
	l := line{omega: omega, drift: drift, cos: make([]float64, n), sin: make([]float64, n)}
	for i := range n {
		l.sin[i], l.cos[i] = math.Sincos(-omega * (float64(i) - float64(n-1)/2))
	}
	w := hann(n)
	total := floats.Sum(w)
	// About the middle one wave is even and the other odd, so each can be fitted alone.
	for _, wave := range [][]float64{l.cos, l.sin} {
		floats.AddConst(-floats.Dot(w, wave)/total, wave)
		power := 0.0
		for i, v := range wave {
			power += w[i] * v * v
		}
		floats.Mul(wave, w)
		floats.Scale(1/max(power, total/100), wave) // at the Nyquist frequency one of them vanishes
	}
	return l
}

// dehummer removes hum from windows. It holds scratch space.
type dehummer struct {
	lines []line
	step  int // samples between looks

	looks           []complex128
	weights, misses []float64
	selector        order.Selector
}

func newDehum(b *engine.Binding) (engine.Node, error) {
	format := &b.In[0]
	mains := []float64{50, 60}
	if b.Args.Has("frequency") {
		mains = []float64{b.Args.Float("frequency")}
	}
	d := &dehummer{step: format.Samples(probeSeconds)}
	radians := 2 * math.Pi / format.Rate
	for k := 1.0; k <= harmonics; k++ {
		for _, f := range mains {
			if k*f < format.Rate/2 || k == 1 && math.Abs(math.Remainder(f, format.Rate)) >= lowestLine {
				d.lines = append(d.lines, newLine(k*f*radians, k*mainsDrift*radians, 2*d.step-1))
			}
		}
	}
	// Even the first window, which has no past, holds the fewest looks.
	plan := window.Plan{Hop: 4 * d.step, Past: 16 * d.step, Future: 2 * d.step, Fade: d.step / 2}
	return window.Map(b, plan, func(dst []float64, _ engine.Span, x [][]float64) error {
		copy(dst, x[0])
		for i := range d.lines {
			d.remove(dst, &d.lines[i])
		}
		return nil
	}), nil
}

// remove subtracts from x the steady sinusoid near a line, if there is one.
func (d *dehummer) remove(x []float64, l *line) {
	n := (len(x)+1)/d.step - 1
	if n < fewestLooks {
		return
	}
	// The looks end with the window, where the core is.
	first := len(x) - len(l.cos) - (n-1)*d.step
	step := float64(d.step)
	for k := range buffer.Resize(&d.looks, n) {
		piece := x[first+k*d.step:][:len(l.cos)]
		d.looks[k] = complex(floats.Dot(l.cos, piece), floats.Dot(l.sin, piece))
	}
	d.unwind(l.omega * step)
	phasor, turn := d.fit(l.drift * step)
	if phasor == 0 || cmplx.IsNaN(phasor) {
		return
	}
	omega := l.omega + turn/step
	phasor *= cmplx.Rect(1, -omega*float64(first+d.step-1))
	rotation := cmplx.Rect(1, omega)
	for i := range x {
		x[i] -= real(phasor)
		phasor *= rotation
	}
}

// fit finds in the looks a phasor that turns steadily, by at most about limit radians a look. It
// returns the phasor at the first look, or 0 if chance could explain it, and the turn.
func (d *dehummer) fit(limit float64) (phasor complex128, turn float64) {
	d.reweigh(0)
	most := 0.0
	for i := -driftSteps; i <= driftSteps; i++ {
		trial := limit * float64(i) / driftSteps
		var sum complex128
		rotation := cmplx.Rect(1, trial)
		for k, z := range d.looks {
			sum = sum*rotation + scaled(z, d.weights[k])
		}
		if p := power(sum); p > most {
			most, turn = p, trial
		}
	}
	d.unwind(turn)
	for range 3 {
		mean, slope := d.trend()
		more := min(max(imag(slope/mean), -limit/driftSteps), limit/driftSteps)
		d.unwind(more)
		turn += more
		phasor, _ = d.trend()
		d.reweigh(phasor)
	}
	evidence := 0.0
	for _, w := range d.weights {
		evidence += w * power(phasor)
	}
	return scaled(phasor, max(0, 1-humEvidence/evidence)), turn
}

// unwind turns each look back by an angle more than the one before.
func (d *dehummer) unwind(angle float64) {
	rotation, by := cmplx.Rect(1, -angle), complex(1, 0)
	for k := range d.looks {
		d.looks[k] *= by
		by *= rotation
	}
}

// reweigh gives each look the inverse of its squared distance from a phasor, or of the median
// distance if that is more. Looks that a beat has disturbed then count for little.
func (d *dehummer) reweigh(phasor complex128) {
	for k := range buffer.Resize(&d.misses, len(d.looks)) {
		d.misses[k] = power(d.looks[k] - phasor)
	}
	usual := max(d.selector.Median(d.misses), 1e-20*power(phasor)) // a pure tone misses by nothing
	for k := range buffer.Resize(&d.weights, len(d.looks)) {
		d.weights[k] = 1 / max(d.misses[k], usual)
	}
}

// trend returns the weighted mean of the looks, and the slope of a straight line through them.
func (d *dehummer) trend() (mean, slope complex128) {
	var total, centre, spread float64
	for k, w := range d.weights {
		total += w
		centre += w * float64(k)
	}
	centre /= total
	for k, w := range d.weights {
		u := float64(k) - centre
		mean += scaled(d.looks[k], w)
		slope += scaled(d.looks[k], w*u)
		spread += w * u * u
	}
	return scaled(mean, 1/total), scaled(slope, 1/spread)
}

func power(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }

func scaled(z complex128, by float64) complex128 { return complex(by*real(z), by*imag(z)) }
