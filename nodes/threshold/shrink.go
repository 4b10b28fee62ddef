package threshold

import (
	"math"

	"github.com/pulsegraph/pulsegraph/nodes/internal/cut"
)

// Hard keeps the coefficients that reach t as they are.
func Hard(dst, src []float64, t float64) {
	cut.Below(dst, src, t, 0)
}

// Soft moves the coefficients that reach t toward zero by t.
func Soft(dst, src []float64, t float64) {
	cut.Below(dst, src, t, t)
}

// Garrote gives c − t²/c: like Soft near the threshold, and like Hard far above it.
func Garrote(dst, src []float64, t float64) {
	each(dst, src, t, func(c float64) float64 { return c - float64(t*(t/c)) })
}

// Firm rises in a straight line from 0 at t to the coefficient itself at upper. With the two
// equal it is Hard.
func Firm(dst, src []float64, t, upper float64) {
	each(dst, src, t, func(c float64) float64 {
		if c >= upper {
			return c
		}
		return upper * ((c - t) / (upper - t))
	})
}

// Hyperbolic gives sign(c)·√(c²−t²), which pulls toward zero by less than Soft does.
func Hyperbolic(dst, src []float64, t float64) {
	each(dst, src, t, func(c float64) float64 {
		r := t / c
		return c * math.Sqrt((1-r)*(1+r))
	})
}

// Exponential gives u·c + (1−u)·sign(c)·(|c|−t)^(1/a), with u = 1 − exp(−m·(|c|−t)²). The formula
// is not linear in the size of c, so c and t are measured in multiples of unit: 1 gives it as Zhang,
// Chen, Sun and Zhang print it, and t gives a result that scales with the signal.
func Exponential(dst, src []float64, t, m, a, unit float64) {
	each(dst, src, t, func(c float64) float64 {
		excess := (c - t) / unit
		rest := math.Exp(-m * excess * excess)
		if rest == 0 {
			return c
		}
		return float64((1-rest)*c) + float64(rest*unit*math.Pow(excess, 1/a))
	})
}

// each applies f to the magnitudes that reach t, and keeps the signs.
func each(dst, src []float64, t float64, f func(magnitude float64) float64) {
	if t == 0 {
		copy(dst, src)
		return
	}
	for i, c := range src {
		if magnitude := math.Abs(c); magnitude >= t {
			dst[i] = math.Copysign(f(magnitude), c)
		} else {
			dst[i] = 0
		}
	}
}
