package emd

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/pulsegraph/pulsegraph/engine/nodetest/need"
)

func TestAnalyticAgreesWithSciPy(t *testing.T) {
	// A burst vanishes at both ends, so it does not matter that SciPy joins them.
	x := sampled(1009, func(i float64) float64 { return math.Exp(-(i-500)*(i-500)/6400) * math.Cos(i/3+i*i/5000) })
	var want []float64
	need.Python(t, `
import json, sys
from scipy.signal import hilbert
json.dump(list(hilbert(json.load(sys.stdin)).imag), sys.stdout)`, x, &want)
	for i, z := range new(Hilbert).Analytic(nil, x) {
		if !(cmplx.Abs(z-complex(x[i], want[i])) < 1e-6) {
			t.Fatalf("sample %d is %g, want %g%+gi", i, z, x[i], want[i])
		}
	}
}

// The length is a prime, at which a plain FFT would take minutes.
func TestChirpAtPrimeLength(t *testing.T) {
	const n, rate = 100003, 1000.0
	amplitude := func(i float64) float64 { return 2 + math.Sin(i/3000) }
	x := sampled(n, func(i float64) float64 {
		t := i / rate
		return amplitude(i) * math.Cos(2*math.Pi*(10*t+2*t*t))
	})
	z := new(Hilbert).Analytic(nil, x)
	a, f := Amplitude(nil, z), Frequency(nil, z, rate)
	for i := 1000; i < n-1000; i++ {
		hertz := 10 + 4*float64(i)/rate
		if !(math.Abs(a[i]/amplitude(float64(i))-1) < 2e-3 && math.Abs(f[i]/hertz-1) < 2e-3) {
			t.Fatalf("sample %d: amplitude %g at %g Hz, want %g at %g Hz", i, a[i], f[i], amplitude(float64(i)), hertz)
		}
	}
}

func TestAmplitudeHoldsToTheEnds(t *testing.T) {
	var h Hilbert
	for n := 1000; n < 1050; n++ {
		for i, a := range Amplitude(nil, h.Analytic(nil, tone(n, 50))) {
			if !(math.Abs(a-1) < 0.15) {
				t.Fatalf("sample %d of %d has amplitude %g", i, n, a)
			}
		}
	}
}

func TestAnyLengthIsFinite(t *testing.T) {
	var h Hilbert
	for n := range 100 {
		f := Frequency(nil, h.Analytic(nil, whiteNoise(n)), 2)
		for _, v := range f {
			if !(math.Abs(v) <= 1) {
				t.Fatalf("%d samples gave a frequency of %g Hz at a rate of 2 Hz", n, v)
			}
		}
		if len(f) != n {
			t.Fatalf("%d samples gave %d frequencies", n, len(f))
		}
	}
}
