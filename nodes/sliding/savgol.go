package sliding

import (
	"fmt"
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/internal/unit"
)

// highestOrder is the highest degree of polynomial that the tests hold to 1e-9.
const highestOrder = 10

func savgolSpec() *engine.Spec {
	return &engine.Spec{
		Name: "savgol",
		Help: "Smooths or differentiates by fitting a polynomial to the window around each sample: a Savitzky–Golay filter. " +
			`At the ends and beside a gap the nearest sample is repeated, as in SciPy's savgol_filter with mode "nearest", ` +
			"which flattens a slope within half a window of them.",
		Inputs: inlet("the signal to fit"),
		Output: engine.TypeSignal,
		Params: []engine.Param{
			secondsParam(0.1, "the window's length, rounded to a count of samples, plus one if that is even"),
			{Name: "order", Type: engine.ParamInteger, Default: 2, Min: 0, Max: highestOrder, Help: "the polynomial's degree"},
			{Name: "derivative", Type: engine.ParamInteger, Default: 0, Min: 0, Max: highestOrder,
				Help: "0 gives the fit's value, 1 its slope per second, 2 its second derivative, and so on"},
		},
		Check: func(a engine.Args) error {
			if derivative := a.Int("derivative"); derivative > a.Int("order") {
				return fmt.Errorf("derivative = %d of a polynomial of order = %d is always 0; give an order of at least %[1]d", derivative, a.Int("order"))
			}
			return nil
		},
		Node: newSavgol,
	}
}

func newSavgol(b *engine.Binding) (engine.Node, error) {
	rate := b.In[0].Rate
	seconds := b.Args.Float("seconds")
	order := b.Args.Int("order")
	derivative := b.Args.Int("derivative")
	width := b.In[0].Samples(seconds) | 1
	if width <= order {
		return nil, fmt.Errorf("order = %d needs %d samples, and seconds = %g has %d at %g Hz; give more seconds or a lower order",
			order, order+1, seconds, width, rate)
	}
	if err := checkLength(width, mostTaps, rate); err != nil {
		return nil, err
	}
	b.Out.Unit = unit.PerSecond(b.In[0].Unit, derivative)
	return newConvolver(b, savgolTaps(width, order, derivative, rate)), nil
}

// savgolTaps projects on the Gram polynomials, which are orthonormal over the window: the tap for
// the sample at t is Σ pₖ(t)·pₖ⁽ᵈ⁾(0). Unlike a fit of plain powers, it loses no digits on a long window.
func savgolTaps(width, order, derivative int, rate float64) []float64 {
	taps := make([]float64, width)
	perSecond := math.Pow(rate, float64(derivative))
	centre := gram(width, order, derivative, 0)
	for i := range taps {
		values := gram(width, order, 0, float64(width/2-i))
		for k := range order + 1 {
			taps[i] += values[k] * centre[k] * perSecond
		}
	}
	return taps
}

// gram returns a derivative of each Gram polynomial up to an order, at t samples from the centre.
// It differentiates their recurrence, βₖ·pₖ = t·pₖ₋₁ − βₖ₋₁·pₖ₋₂.
func gram(width, order, derivative int, t float64) (p [highestOrder + 1]float64) {
	n := float64(width)
	var below [highestOrder + 1]float64 // the derivative before this one
	if derivative == 0 {
		p[0] = 1 / math.Sqrt(n)
	} else {
		below = gram(width, order, derivative-1, t)
	}
	older := 0.0 // βₖ₋₁·pₖ₋₂
	for k := 1; k <= order; k++ {
		square := float64(k * k)
		beta := math.Sqrt(square * (n*n - square) / (4 * (4*square - 1)))
		p[k] = (t*p[k-1] + float64(derivative)*below[k-1] - older) / beta
		older = beta * p[k-1]
	}
	return p
}
