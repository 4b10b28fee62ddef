package adaptive_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/nodetest"
	"github.com/pulsegraph/pulsegraph/engine/nodetest/need"
	"github.com/pulsegraph/pulsegraph/engine/script"
	"github.com/pulsegraph/pulsegraph/nodes"
)

var methods = []string{`method = "nlms"`, `method = "rls"`}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func load(params string) (*script.Program, error) {
	return script.Load("test.lua", `
local cleaned, estimate = input("x"):adaptive{ reference = { input("a"), input("b") }, `+params+` }
output("cleaned", cleaned)
output("estimate", estimate)`, script.Options{Registry: nodes.Registry()})
}

// scene is two minutes of a pulse on an offset, and of motion that two references with offsets measure.
type scene struct {
	rate           float64
	pulse, x, a, b []float64
}

// newScene scales the motion by its size at each time. noise is the RMS of the references' own.
func newScene(rate, noise float64, size func(t float64) float64) *scene {
	s := &scene{rate: rate}
	random := rand.New(rand.NewPCG(1, 2))
	var sway, before float64
	for i := range int(120 * rate) {
		t := float64(i) / rate
		sway = 0.7*sway + random.NormFloat64()
		a := size(t) * sway
		b := size(t) * 2 * math.Sin(2*math.Pi*2.9*t)
		pulse := 50 + math.Sin(2*math.Pi*1.2*t) + 0.3*math.Sin(2*math.Pi*2.4*t)
		s.pulse = append(s.pulse, pulse)
		s.x = append(s.x, pulse+2*a-before+1.5*b)
		s.a = append(s.a, 9.81+a+noise*random.NormFloat64())
		s.b = append(s.b, b+noise*random.NormFloat64())
		before = a
	}
	return s
}

func steady(float64) float64 { return 1 }

func (s *scene) run(t *testing.T, params string) (cleaned, estimate []float64) {
	t.Helper()
	p, err := load(params)
	must(t, err)
	out, err := nodetest.Run(p.Graph, s.rate, s.x, s.a, s.b)
	must(t, err)
	return out["cleaned"].Samples, out["estimate"].Samples
}

// residue returns the RMS of y less the pulse, between two times.
func (s *scene) residue(y []float64, from, to float64) float64 {
	sum := 0.0
	for i := int(from * s.rate); i < int(to*s.rate); i++ {
		sum += (y[i] - s.pulse[i]) * (y[i] - s.pulse[i])
	}
	return math.Sqrt(sum / ((to - from) * s.rate))
}

// TestAgainstNumPy holds RLS to a weighted least-squares fit that is solved anew for each sample.
func TestAgainstNumPy(t *testing.T) {
	const samples = 700
	for _, rate := range []float64{50, 100} {
		s := newScene(rate, 0.1, steady)
		var wants [2][]float64
		need.Python(t, `
import json, sys, numpy as np
rate, *inputs = json.load(sys.stdin)
def deviation(x):
    mean = 0
    for i, v in enumerate(x):
        mean += (v - mean) / min(i + 1, 5 * rate)
        yield v - mean
d, *references = [np.array(list(deviation(x))) for x in inputs]
U = np.array([np.pad(r, (k, 0))[:len(d)] for r in references for k in range(round(0.1 * rate))]).T
w, peak, nlms, rls = np.zeros(U.shape[1]), 0, [], []
for i, u in enumerate(U):
    nlms.append(w @ u)
    peak = max(u @ u, peak * np.exp(-1 / (30 * rate)))
    if peak: w += 0.02 * (d[i] - w @ u) * u / (u @ u + 0.01 * peak)
    root = np.exp(-np.arange(i, -1, -1) / (2 * 10 * rate))
    rls.append(u @ np.linalg.lstsq(U[:i + 1] * root[:, None], d[:i + 1] * root, rcond=None)[0])
print(json.dumps([nlms, rls]))`, []any{rate, s.x[:samples], s.a[:samples], s.b[:samples]}, &wants)
		for k, method := range methods {
			cleaned, estimate := s.run(t, method)
			worst := 0.0
			for i, want := range wants[k] {
				worst = max(worst, math.Abs(estimate[i]-want), math.Abs(cleaned[i]-(s.x[i]-want)))
			}
			t.Logf("%s at %g Hz: %.1e", method, rate, worst)
			if !(worst < 1e-9) {
				t.Errorf("%s at %g Hz differs by %g", method, rate, worst)
			}
		}
	}
}

func TestItRemovesMotionAcrossGapsAndAnOverflow(t *testing.T) {
	for _, rate := range []float64{50, 100, 250} {
		s := newScene(rate, 1e-3, steady)
		s.a[int(10*rate)] = 1e300
		s.x[int(50*rate)] = math.NaN()
		s.b[int(59*rate)] = math.NaN()
		for _, method := range methods {
			cleaned, estimate := s.run(t, method)
			gain := 20 * math.Log10(s.residue(s.x, 60, 120)/s.residue(cleaned, 60, 120))
			t.Logf("%s at %g Hz: %.1f dB", method, rate, gain)
			if !(gain > 15) {
				t.Errorf("%s at %g Hz removes %.1f dB", method, rate, gain)
			}
			if i := int(59 * rate); !math.IsNaN(cleaned[i]) || !math.IsNaN(estimate[i]) || math.IsNaN(cleaned[i+1]) {
				t.Errorf("%s: a reference's gap is not that of the results", method)
			}
		}
	}
}

func TestConstantReferencesRemoveNothing(t *testing.T) {
	s := newScene(100, 0, func(float64) float64 { return 0 })
	for _, method := range methods {
		if cleaned, _ := s.run(t, method); !slices.Equal(cleaned, s.x) {
			t.Errorf("%s changed the signal", method)
		}
	}
}

func TestMotionMayStartAndStop(t *testing.T) {
	s := newScene(100, 1e-3, func(t float64) float64 {
		if t >= 30 && t < 60 {
			return 1
		}
		return 0
	})
	for _, method := range methods {
		cleaned, _ := s.run(t, method)
		before := s.residue(cleaned, 10, 30)
		onset := s.residue(cleaned, 30, 31) / s.residue(s.x, 30, 31)
		after := s.residue(cleaned, 65, 120)
		t.Logf("%s: %.3f before, %.2f of the motion at its onset, %.3f after", method, before, onset, after)
		if !(before < 0.15 && onset < 1.5 && after < 0.15) {
			t.Errorf("%s distorts the pulse", method)
		}
	}
}

func TestRLSKeepsThePromises(t *testing.T) {
	r := nodes.Registry()
	spec, err := r.Find(engine.KindNode, "adaptive")
	must(t, err)
	must(t, nodetest.CheckSpec(r, spec, map[string]any{"method": "rls", "seconds": 0.008}))
}

func TestRefusals(t *testing.T) {
	for params, want := range map[string]string{
		`method = "rls", step = 0.1`:  "has no step",
		`memory = 3`:                  "has no memory",
		`method = "rls", seconds = 2`: "400 taps in all",
	} {
		p, err := load(params)
		if err == nil {
			_, err = nodetest.Run(p.Graph, 100, []float64{1}, []float64{1}, []float64{1})
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", params, err, want)
		}
	}
}

func BenchmarkTwentyWeights(b *testing.B) {
	s := newScene(100, 1e-3, steady)
	for _, method := range methods {
		b.Run(method, func(b *testing.B) {
			p, err := load(method)
			must(b, err)
			for b.Loop() {
				_, err = nodetest.Run(p.Graph, s.rate, s.x, s.a, s.b)
				must(b, err)
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*len(s.x)), "ns/sample")
		})
	}
}
