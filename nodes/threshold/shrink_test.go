package threshold

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/nodetest/need"
)

// method returns one of this package's methods, with its defaults filled in beside the given arguments.
func method(t *testing.T, kind engine.Kind, name string, given map[string]any) (*engine.Spec, engine.Args) {
	t.Helper()
	var r engine.Registry
	if err := r.Add(Specs()...); err != nil {
		t.Fatal(err)
	}
	spec, err := r.Find(kind, name)
	if err != nil {
		t.Fatal(err)
	}
	args, err := r.Args(spec, given)
	if err != nil {
		t.Fatal(err)
	}
	return spec, args
}

func shrinker(t *testing.T, name string, given map[string]any) engine.Shrink {
	spec, args := method(t, engine.KindShrink, name, given)
	return spec.Shrink(args)
}

func shrunk(t *testing.T, shrink engine.Shrink, x []float64, threshold float64) []float64 {
	t.Helper()
	y := slices.Clone(x)
	if err := shrink(y, y, threshold); err != nil {
		t.Fatal(err)
	}
	return y
}

func TestShrinkAgainstPyWavelets(t *testing.T) {
	x := floats.Span(make([]float64, 41), -5.05, 4.95)
	var want map[string][]float64
	need.Python(t, `
import json, sys, numpy as np, pywt
x = np.array(json.load(sys.stdin))
y = {mode: pywt.threshold(x, 1.5, mode) for mode in ("hard", "soft", "garrote")}
y["firm"] = pywt.threshold_firm(x, 1.5, 3)
print(json.dumps({name: v.tolist() for name, v in y.items()}))`, x, &want)
	for name, want := range want {
		if got := shrunk(t, shrinker(t, name, nil), x, 1.5); !floats.EqualApprox(got, want, 1e-14) {
			t.Errorf("%s: got %v, want %v", name, got, want)
		}
	}
}

func TestShrinkValues(t *testing.T) {
	x := []float64{-5, 2.9, 3, 7}
	for _, c := range []struct {
		name  string
		given map[string]any
		want  []float64
	}{
		{"hyperbolic", nil, []float64{-4, 0, 0, math.Sqrt(40)}},
		{"firm", map[string]any{"ratio": 1}, []float64{-5, 0, 3, 7}},
		{"exponential", map[string]any{"m": 0, "a": 1}, []float64{-2, 0, 0, 4}},
		{"exponential", map[string]any{"printed": true}, []float64{-5 + (5-math.Sqrt2)*math.Exp(-3.2), 0, 0, 7 - 5*math.Exp(-12.8)}},
		{"exponential", nil, []float64{-5 + (5-math.Sqrt(6))*math.Exp(-3.2/9), 0, 0, 7 - (7-math.Sqrt(12))*math.Exp(-12.8/9)}},
	} {
		if got := shrunk(t, shrinker(t, c.name, c.given), x, 3); !floats.EqualApprox(got, c.want, 1e-14) {
			t.Errorf("%s %v: got %v, want %v", c.name, c.given, got, c.want)
		}
	}
}

func TestExtremeThresholds(t *testing.T) {
	x := []float64{0, 1, -2}
	for _, spec := range shrinkSpecs() {
		for _, shrink := range []engine.Shrink{shrinker(t, spec.Name, nil), byLobes(shrinker(t, spec.Name, nil))} {
			for threshold, want := range map[float64][]float64{0: x, math.SmallestNonzeroFloat64: x, math.Inf(1): {0, 0, 0}} {
				if got := shrunk(t, shrink, x, threshold); !slices.Equal(got, want) {
					t.Errorf("%s at %g: got %v, want %v", spec.Name, threshold, got, want)
				}
			}
		}
	}
}

func TestLobesAreScaledWhole(t *testing.T) {
	x := []float64{0, 1, 4, 0, 2, -1, -0.5, 0, 8, 4}
	want := []float64{0, 0.5, 2, 0, 1, 0, 0, 0, 6, 3}
	if got := shrunk(t, byLobes(shrinker(t, "soft", nil)), x, 2); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
