package mend_test

import (
	"math"
	"slices"
	"testing"
)

// wrapped returns x as a counter holds it whose least value is low.
func wrapped(x []float64, low, modulus float64) []float64 {
	return mapped(x, func(_ int, v float64) float64 { return v - modulus*math.Floor((v-low)/modulus) })
}

func TestUnwrap(t *testing.T) {
	for _, c := range []struct {
		kind             string
		rate, bits, gain float64
	}{
		{"ppg", 100, 8, 100}, {"ppg", 250, 8, 400}, {"ppg", 25, 16, 700}, {"ppg", 250, 16, 1e5}, {"ppg", 500, 18, 700},
		{"ppg", 64, 24, 5e4}, {"ppg", 100, 32, 700}, {"ecg", 250, 10, 400}, {"ecg", 125, 16, 400}, {"ecg", 1000, 12, 1000},
	} {
		modulus := math.Exp2(c.bits)
		for _, low := range []float64{0, -modulus / 2} {
			for _, unit := range []float64{1, 0.00488} {
				x, _ := noisy(t, c.kind, c.rate)
				x = counts(x, c.gain, low+modulus-0.6*c.gain)
				x[len(x)/2] = math.NaN()
				scale := func(_ int, v float64) float64 { return v * unit }
				got := apply(t, "unwrap()", c.rate, mapped(wrapped(x, low, modulus), scale))
				if e := worstStep(got.y, mapped(x, scale)) / unit; e > 0.01+step(unit != 1)*0.1*c.gain || got.count("wrap") == 0 {
					t.Errorf("%+v from %g in units of %g: wrong by %g counts", c, low, unit, e)
				}
			}
		}
	}
}

func TestUnwrapWithNoGrid(t *testing.T) {
	x, _ := noisy(t, "ppg", 100)
	x = mapped(x, func(_ int, v float64) float64 { return v + 49.4 })
	if e := worstStep(apply(t, "unwrap()", 100, wrapped(x, 0, 50)).y, x); e > 0.06 {
		t.Errorf("wrong by %g", e)
	}
}

func TestWhatIsNoWrap(t *testing.T) {
	ecg, _ := noisy(t, "ecg", 250)
	ecg = counts(ecg, 256, 2040)
	for name, fault := range map[string]func(i int, v float64) float64{
		"zeros":       func(i int, v float64) float64 { return v * step(i%100 < 97) },
		"calibration": func(i int, v float64) float64 { return v + 256*step(i%250 > 20 && i%250 < 70) },
		"rail to rail": func(i int, v float64) float64 {
			return min(max(v+5000*step(i > 1000)*math.Copysign(1, float64(i%20-10)), 0), 4095)
		},
	} {
		x := mapped(ecg, fault)
		if !slices.Equal(apply(t, "unwrap()", 250, x).y, x) {
			t.Errorf("%s are changed", name)
		}
	}
}
