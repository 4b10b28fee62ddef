package threshold_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/pulsegraph/pulsegraph/drivers/files"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/nodetest"
	"github.com/pulsegraph/pulsegraph/engine/nodetest/need"
	"github.com/pulsegraph/pulsegraph/engine/script"
	"github.com/pulsegraph/pulsegraph/graphs"
	"github.com/pulsegraph/pulsegraph/nodes"
	"github.com/pulsegraph/pulsegraph/nodes/internal/simd"
	"github.com/pulsegraph/pulsegraph/nodes/threshold"
)

const rate = 250

var registry = nodes.Registry()

// pulse returns a train of smooth peaks, alone and in white noise.
func pulse(n int) (truth, noisy []float64) {
	r := rand.New(rand.NewPCG(1, 2))
	for i := range n {
		v := math.Pow(math.Sin(math.Pi*1.2*float64(i)/rate), 8)
		truth, noisy = append(truth, v), append(noisy, v+0.1*r.NormFloat64())
	}
	return truth, noisy
}

// try passes x through steps, such as "dwt():threshold()", and reconstructs it.
func try(steps string, x []float64) ([]float64, error) {
	p, err := script.Load("test.lua", `output("y", input("x"):`+steps+`:reconstruct())`, script.Options{Registry: registry})
	if err != nil {
		return nil, err
	}
	out, err := nodetest.Run(p.Graph, rate, x)
	if err != nil {
		return nil, err
	}
	return out["y"].Samples, nil
}

func run(t *testing.T, steps string, x []float64) []float64 {
	t.Helper()
	y, err := try(steps, x)
	if err != nil {
		t.Fatalf("%s: %v", steps, err)
	}
	return y
}

func builtIn(t testing.TB, name string, settings map[string]string) *engine.Graph {
	t.Helper()
	p, err := graphs.Load(registry, name, settings)
	if err != nil {
		t.Fatal(err)
	}
	return p.Graph
}

func names(kind engine.Kind) (names []string) {
	for _, spec := range threshold.Specs() {
		if spec.Kind() == kind {
			names = append(names, spec.Name)
		}
	}
	return names
}

func largestDifference(a, b []float64) float64 { return floats.Distance(a, b, math.Inf(1)) }

// Gaps part the signal into a noisy pulse, a flat line, and stretches too short to have real bands.
func TestEveryMix(t *testing.T) {
	const long, flat = 600, 100
	truth, noisy := pulse(long)
	x := slices.Concat(noisy, []float64{math.NaN()}, slices.Repeat([]float64{7}, flat))
	for n := 1; n <= 8; n *= 2 {
		x = append(append(x, math.NaN()), noisy[:n]...)
	}
	for _, decomposition := range []string{"dwt{ levels = 3 }", "swt{ levels = 3 }", "emd{ imfs = 3 }"} {
		for _, rule := range names(engine.KindRule) {
			for i, shrink := range names(engine.KindShrink) {
				for _, interval := range []bool{false, true} {
					steps := fmt.Sprintf("%s:classify{ by = %q }:threshold{ rule = %q, shrink = %q, interval = %t }",
						decomposition, []string{"hurst", "cmse"}[i%2], rule, shrink, interval)
					y := run(t, steps, x)
					if !slices.EqualFunc(x, y, func(a, b float64) bool { return math.IsNaN(a) == math.IsNaN(b-b) }) {
						t.Errorf("%s: the gaps have moved", steps)
					}
					if d := largestDifference(x[long+1:][:flat], y[long+1:][:flat]); d > 1e-9 {
						t.Errorf("%s: a flat line moved by %g", steps, d)
					}
					if before, after := floats.Distance(truth, noisy, 2), floats.Distance(truth, y[:long], 2); after >= before {
						t.Errorf("%s: the error went from %g to %g", steps, before, after)
					}
				}
			}
		}
	}
}

func TestUnitAndOffsetChangeNothing(t *testing.T) {
	_, x := pulse(1000)
	counts := slices.Clone(x)
	floats.Scale(2000, counts)
	floats.AddConst(32768, counts)
	for _, rule := range names(engine.KindRule) {
		given := fmt.Sprintf("rule = %q", rule)
		if rule == "variance" {
			given += ", normalised = true"
		}
		steps := `dwt():threshold{ shrink = "exponential", ` + given + " }"
		y := run(t, steps, counts)
		floats.AddConst(-32768, y)
		floats.Scale(1.0/2000, y)
		if d := largestDifference(y, run(t, steps, x)); d > 1e-5 {
			t.Errorf("%s: counts and volts differ by %g", rule, d)
		}
	}
}

func TestEquivalentSettings(t *testing.T) {
	_, x := pulse(1000)
	const hard = `function(c, t) return math.abs(c) < t and 0 or c end`
	for steps, same := range map[string]string{
		`threshold{ scale = 0 }`:                               `keep()`,
		`threshold{ rule = "level_log" }`:                      `threshold{ rule = "level_log", sigma = "band" }`,
		`threshold{ interval = true, shrink = ` + hard + ` }`:  `threshold{ interval = true, shrink = "hard" }`,
		`classify():threshold{ only = "noise", scale = 1000 }`: `classify():keep{ label = "signal" }`,
	} {
		if d := largestDifference(run(t, "dwt():"+steps, x), run(t, "dwt():"+same, x)); d > 1e-12 {
			t.Errorf("%s differs by %g from %s", steps, d, same)
		}
	}
}

func TestFaultsAreNamed(t *testing.T) {
	_, x := pulse(500)
	giving := func(v float64) *engine.Spec {
		return &engine.Spec{Name: "odd", Rule: func(engine.Args) engine.Rule {
			return func(thresholds []float64, _ *engine.Bands) error { thresholds[1] = v; return nil }
		}}
	}
	overflowing := &engine.Spec{Name: "odd", Shrink: func(engine.Args) engine.Shrink {
		return func(dst, _ []float64, _ float64) error { dst[len(dst)-1] = math.Inf(1); return nil }
	}}
	for _, c := range []struct {
		method      *engine.Spec
		given, want string
	}{
		{giving(-1), `rule = "odd"`, "threshold: rule odd: it gave -1 for band 2"},
		{giving(math.NaN()), `rule = "odd"`, "threshold: rule odd: it gave NaN for band 2"},
		{overflowing, `shrink = "odd"`, "threshold: shrink odd: it turned"},
		{overflowing, `shrink = "odd", interval = true`, "threshold: shrink odd: it turned"},
		{overflowing, `only = "noise"`, "put :classify() before it"},
	} {
		r := nodes.Registry()
		if err := r.Add(c.method); err != nil {
			t.Fatal(err)
		}
		p, err := script.Load("test.lua", `output("y", input("x"):dwt():threshold{`+c.given+`}:reconstruct())`, script.Options{Registry: r})
		if err != nil {
			t.Fatal(err)
		}
		if _, err := nodetest.Run(p.Graph, rate, x); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", c.given, err, c.want)
		}
	}
}

func TestGraphsKeepThePromises(t *testing.T) {
	for _, name := range []string{"wavelet", "hurst", "variance"} {
		if err := nodetest.Check(builtIn(t, name, nil), rate); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}

const pyWavelets = `
import json, sys, timeit, numpy as np, pywt
x, w = np.array(json.load(sys.stdin)), pywt.Wavelet("sym8")
def denoise():
    c = pywt.wavedec(x, w, "symmetric", 5)
    t = np.median(np.abs(c[-1])) / 0.6745 * np.sqrt(2 * np.log(len(x)))
    return pywt.waverec(c[:1] + [pywt.threshold(d, t, "soft") for d in c[1:]], w, "symmetric")[:len(x)]
`

func TestWaveletGraphAgainstPyWavelets(t *testing.T) {
	_, x := pulse(10007)
	var want []float64
	need.Python(t, pyWavelets+"print(json.dumps(denoise().tolist()))", x, &want)
	out, err := nodetest.Run(builtIn(t, "wavelet", map[string]string{"transform": "dwt", "window": "all"}), rate, x)
	if err != nil {
		t.Fatal(err)
	}
	if d := largestDifference(out["clean"].Samples, want); !(d <= 1e-9*floats.Max(x)) {
		t.Errorf("they differ by %g", d)
	}
}

// BenchmarkPeerDenoise streams the signal at 360 Hz through the wavelet graph in its default
// windows, at each level of vector instructions. The peer takes it whole, which is its fastest way.
func BenchmarkPeerDenoise(b *testing.B) {
	_, x := pulse(65536)
	var peer float64
	need.Python(b, pyWavelets+"print(min(timeit.repeat(denoise, number=1, repeat=40)) * 1e9 / len(x))", x, &peer)
	stream := builtIn(b, "wavelet", map[string]string{"transform": "dwt"}).Start(engine.Options{})
	defer stream.Close()
	if err := stream.Bind(0, engine.Format{Rate: 360}); err != nil {
		b.Fatal(err)
	}
	defer func(level simd.Level) { simd.Use = level }(simd.Use)
	for _, simd.Use = range simd.Levels() {
		b.Run(simd.Use.String(), func(b *testing.B) {
			best := math.Inf(1)
			for b.Loop() {
				began := time.Now()
				if err := stream.Push(0, x); err != nil {
					b.Fatal(err)
				}
				best = min(best, float64(time.Since(began))/float64(len(x)))
			}
			b.ReportMetric(best, "ns/sample")
			b.ReportMetric(peer, "peer-ns/sample")
			b.ReportMetric(peer/best, "x-peer")
		})
	}
}

func TestRankingOnARealECG(t *testing.T) {
	truth, channel, err := files.ReadAll(need.Data(t, "mitdb/100.hea"), "MLII")
	if err != nil {
		t.Fatal(err)
	}
	truth = truth[:int(60*channel.Rate)]
	size := stat.PopStdDev(truth, nil)
	for _, in := range []float64{-4, 4, 16} {
		r, noisy := rand.New(rand.NewPCG(3, 4)), slices.Clone(truth)
		for i := range noisy {
			noisy[i] += size * math.Pow(10, -in/20) * r.NormFloat64()
		}
		snr := func(graph string, settings map[string]string) float64 {
			out, err := nodetest.Run(builtIn(t, graph, settings), channel.Rate, noisy)
			if err != nil {
				t.Fatal(err)
			}
			return 20 * math.Log10(size*math.Sqrt(float64(len(truth)))/floats.Distance(truth, out["clean"].Samples, 2))
		}
		universal := snr("wavelet", map[string]string{"transform": "dwt", "wavelet": "sym7", "levels": "6"})
		hurst, dwt, swt := snr("hurst", nil), snr("wavelet", map[string]string{"transform": "dwt"}), snr("wavelet", nil)
		fixed := snr("hurst", map[string]string{"classify": "false"})
		t.Logf("%g dB in: hurst %.1f (%.1f unclassified) against %.1f, swt %.1f against dwt %.1f", in, hurst, fixed, universal, swt, dwt)
		if min(hurst, fixed) <= universal || swt <= dwt {
			t.Error("hurst should beat the universal threshold, and swt should beat dwt")
		}
	}
}
