package threshold

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/nodetest/need"
)

// NumPy follows each formula as published, and finds Stein's minimum by trying every threshold.
func TestRulesAgainstNumPy(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	w := engine.Bands{Span: engine.Span{Length: 1000}, Details: make([]engine.Band, 4)}
	var bands [][]float64
	for level := range w.Details {
		band := engine.Band{Values: make([]float64, 200), Sigma: 0.5, Label: engine.LabelSignal}
		for i := range band.Values {
			band.Values[i] = 0.5*r.NormFloat64() + float64(level*(i%4/3))
		}
		if level < 2 {
			band.Label = engine.LabelNoise
		}
		w.Details[level], w.Approximation, bands = band, band, append(bands, band.Values)
	}
	var want map[string][]float64
	need.Python(t, `
import json, sys, numpy as np
bands, s, N, j = np.array(json.load(sys.stdin)), 0.5, 1000, np.arange(1, 5)
n, universal = bands.shape[1], np.full(4, s * np.sqrt(2 * np.log(N)))
def sure(x):
    return min(x, key=lambda t: n - 2 * (x <= t).sum() + (np.minimum(x, t) ** 2).sum())
rigorous = np.array([s * sure(abs(c) / s) for c in bands])
sparse = (((bands / s) ** 2).sum(1) - n) / n < np.log2(n) ** 1.5 / np.sqrt(n)
assert sparse.any() and not sparse.all()
print(json.dumps({name: t.tolist() for name, t in {
    "sqtwolog": universal,
    "minimaxi": np.full(4, s * (0.3936 + 0.1829 * np.log2(N))),
    "rigrsure": rigorous,
    "heursure": np.where(sparse, universal, np.minimum(universal, rigorous)),
    "bayes": s * s / np.sqrt(np.maximum((bands ** 2).mean(1) - s * s, s * s * np.finfo(float).eps)),
    "variance": np.full(4, bands[-1].var(ddof=1)),
    "level_log": s * np.sqrt(2 * np.log(N) / np.log(np.e + j - 1)),
    "energy_model": 0.5 * np.sqrt(2 * np.where(j == 1, s * s, s * s / 0.719 * 2.01 ** -j) * np.log(N)),
    "decay": universal / [1, 1, 2, 4],
}.items()}))`, bands, &want)
	for _, spec := range ruleSpecs() {
		if got := thresholds(t, spec.Name, nil, &w); !floats.EqualApprox(got, want[spec.Name], 1e-12) {
			t.Errorf("%s: got %v, want %v", spec.Name, got, want[spec.Name])
		}
	}
}

func thresholds(t *testing.T, rule string, given map[string]any, w *engine.Bands) []float64 {
	t.Helper()
	spec, args := method(t, engine.KindRule, rule, given)
	got := make([]float64, len(w.Details))
	if err := spec.Rule(args)(got, w); err != nil {
		t.Fatal(err)
	}
	return got
}

func TestRuleOptions(t *testing.T) {
	w := engine.Bands{
		Span:          engine.Span{Length: 32},
		Details:       []engine.Band{{Sigma: 1}, {Sigma: 1}},
		Approximation: engine.Band{Values: []float64{10, 12, 14}},
	}
	for _, c := range []struct {
		rule  string
		given map[string]any
		want  []float64
	}{
		{"minimaxi", nil, []float64{0, 0}},
		{"decay", map[string]any{"alpha": 4}, []float64{Universal(32), Universal(32) / 4}},
		{"variance", nil, []float64{4, 4}},
		{"variance", map[string]any{"normalised": true}, []float64{1, 1}},
	} {
		if got := thresholds(t, c.rule, c.given, &w); !slices.Equal(got, c.want) {
			t.Errorf("%s %v: got %v, want %v", c.rule, c.given, got, c.want)
		}
	}
}

// The powers are Table 1 of Zhang, Chen, Sun and Zhang, with the last lowered to be the least.
func TestCMSETakesTheFirstMinimum(t *testing.T) {
	w := engine.Bands{Transform: "emd"}
	for _, power := range []float64{4.316e-4, 1.83e-4, 1.6439e-4, 1.4459e-4, 1.1836, 7.4996, 14.4801, 16.7327, 1e-9} {
		w.Details = append(w.Details, engine.Band{Values: []float64{math.Sqrt(power)}})
	}
	if err := classifyByPower(&w); err != nil {
		t.Fatal(err)
	}
	for level, band := range w.Details {
		if (band.Label == engine.LabelNoise) != (level < 4) || band.Label == "" {
			t.Errorf("IMF %d is labelled %q; want noise up to IMF 4, then signal", level+1, band.Label)
		}
	}
}
