package tone

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/floats"
)

func TestFFTAgreesWithGonum(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for n := 4; n <= 1024; n *= 2 {
		x, got := make([]float64, n), make([]float64, n/2+1)
		for i := range x {
			x[i] = random.NormFloat64()
		}
		var want []float64
		for _, z := range fourier.NewFFT(n).Coefficients(nil, x) {
			want = append(want, 3*power(z))
		}
		f := newFFT(n)
		f.powers(got, x, 3)
		if !floats.EqualApprox(got, want, 1e-9) {
			t.Errorf("%d samples: got %v, want %v", n, got, want)
		}
	}
}
