package sliding_test

import (
	"fmt"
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

var stats = []string{"mean", "rms", "std", "min", "max", "median", "sum"}

// load returns the graph that applies one call, such as "derivative()".
func load(call string) (*script.Program, error) {
	return script.Load("test.lua", `output("out", input("x"):`+call+`)`, script.Options{Registry: nodes.Registry()})
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func apply(t *testing.T, call string, rate float64, x []float64) []float64 {
	t.Helper()
	p, err := load(call)
	must(t, err)
	out, err := nodetest.Run(p.Graph, rate, x)
	must(t, err)
	return out["out"].Samples
}

func white(n int) []float64 {
	random, x := rand.New(rand.NewPCG(1, 2)), make([]float64, n)
	for i := range x {
		x[i] = random.NormFloat64()
	}
	return x
}

// worst returns the greatest difference as a part of want's peak, or NaN if either has a gap.
func worst(got, want []float64) float64 {
	var difference, peak float64
	for i, w := range want {
		difference = max(difference, math.Abs(got[i]-w))
		peak = max(peak, math.Abs(w))
	}
	return difference / peak
}

// oracle evaluates expressions on each stretch x. SciPy's own Savitzky–Golay taps lose digits on long
// windows and high orders, so exact() solves for them in fractions.
const oracle = `
import json, math, sys
from fractions import Fraction
from numpy import *
from scipy import ndimage, signal
given = json.load(sys.stdin)
rate = given["rate"]
def count(seconds): return int(seconds * rate + 0.5)
def rolling(stat, before, after): return array([stat(x[maximum(i - before, 0):i + after + 1]) for i in range(len(x))])
def rms(v): return sqrt(mean(v * v))
def centred(taps): return convolve(pad(x, len(taps), "edge"), taps, "same")[len(taps):-len(taps)]
def causal(taps): return signal.lfilter(taps, 1, x, zi=signal.lfilter_zi(taps, 1) * x[0])[0]
def firwin(seconds, edges, **more): return signal.firwin(count(seconds) | 1, edges, fs=rate, **more)
def savgol(seconds, order, d): return signal.savgol_filter(x, count(seconds) | 1, order, d, 1 / rate, mode="nearest")
def exact(seconds, order, d):
    half = count(seconds) // 2
    powers = vander(arange(half, -half - 1, -1).astype(object), order + 1, increasing=True)
    rows = hstack([powers.T @ powers, eye(order + 1, dtype=int)[:, [d]].astype(object)]) * Fraction(1)
    for i in range(order + 1):
        pivot = rows[i] / rows[i, i]
        rows -= outer(rows[:, i], pivot)
        rows[i] = pivot
    return centred((powers @ rows[:, -1]).astype(float) * math.factorial(d) * rate ** d)
results = [[] for _ in given["cases"]]
for x in map(array, given["stretches"]):
    for result, case in zip(results, given["cases"]):
        result += eval(case[1]).tolist()
print(json.dumps(results))`

// TestAgainstSciPy compares every sample of a long, a short and a middling stretch, ends included.
func TestAgainstSciPy(t *testing.T) {
	cases := [][2]string{
		{`derivative()`, `gradient(x, 1 / rate)`},
		{`fir{ taps = 2 }`, `2 * x`},
		{`fir{ taps = { 1, 2, -4 } }`, `centred([1, 2, -4])`},
		{`fir{ taps = { 1, 2, -4, 8 }, phase = "centred" }`, `centred([1, 2, -4, 8])`},
		{`fir{ taps = { 1, 2, -4, 8, 3 }, phase = "causal" }`, `causal([1, 2, -4, 8, 3])`},
		{`fir{ high = 10 }`, `centred(firwin(0.4, 10))`},
		{`fir{ low = 5, seconds = 1, window = "hann" }`, `centred(firwin(1, 5, window="hann", pass_zero=False))`},
		{`fir{ low = 5, high = 15, seconds = 1, window = "blackman" }`, `centred(firwin(1, [5, 15], window="blackman", pass_zero=False))`},
		{`fir{ low = 5, high = 15, stop = true, seconds = 1, window = "kaiser", beta = 8 }`, `centred(firwin(1, [5, 15], window=("kaiser", 8)))`},
		{`fir{ high = 5, stop = true, seconds = 1, window = "rectangular" }`, `centred(firwin(1, 5, window="boxcar", pass_zero=False))`},
		{`fir{ low = 5, stop = true, seconds = 1, phase = "causal" }`, `causal(firwin(1, 5))`},
		{`savgol()`, `savgol(0.1, 2, 0)`},
		{`savgol{ seconds = 0.2, order = 3, derivative = 1 }`, `savgol(0.2, 3, 1)`},
		{`savgol{ seconds = 0.2, order = 4, derivative = 2 }`, `savgol(0.2, 4, 2)`},
		{`savgol{ seconds = 10, order = 10, derivative = 3 }`, `exact(10, 10, 3)`},
		{`savgol{ seconds = 0.11, order = 10 }`, `exact(0.11, 10, 0)`},
	}
	for _, stat := range stats {
		cases = append(cases,
			[2]string{`moving{ stat = "` + stat + `", seconds = 0.25 }`, `rolling(` + stat + `, count(0.25) // 2, (count(0.25) - 1) // 2)`},
			[2]string{`moving{ stat = "` + stat + `", seconds = 0.1, phase = "causal" }`, `rolling(` + stat + `, count(0.1) - 1, 0)`})
	}
	stretches := slices.Collect(slices.Chunk(white(703), 700))
	stretches = append(stretches, white(60))
	gap := []float64{math.NaN()}
	x := slices.Concat(stretches[0], gap, stretches[1], gap, gap, stretches[2])
	for _, rate := range []float64{100, 360} {
		var wants [][]float64
		need.Python(t, oracle, map[string]any{"rate": rate, "stretches": stretches, "cases": cases}, &wants)
		for i, c := range cases {
			got := slices.DeleteFunc(apply(t, c[0], rate, x), math.IsNaN)
			e := worst(got, wants[i])
			t.Logf("%.1e at %g Hz: %s", e, rate, c[0])
			if !(e < 1e-9) {
				t.Errorf("%s at %g Hz differs from %s by %g", c[0], rate, c[1], e)
			}
		}
	}
}

func TestVariantsKeepThePromises(t *testing.T) {
	type args = map[string]any
	variants := map[string][]args{
		"fir":    {{"taps": []float64{1, -2}}, {"low": 5, "high": 15, "phase": "causal"}},
		"savgol": {{"seconds": 0.5, "order": 4, "derivative": 2}},
		"delay":  {{"seconds": 0.3}, {"seconds": -0.3}},
	}
	for _, stat := range stats {
		variants["moving"] = append(variants["moving"],
			args{"stat": stat, "seconds": 0.2}, args{"stat": stat, "seconds": 0.1, "phase": "causal"}, args{"stat": stat, "seconds": 0.001})
	}
	r := nodes.Registry()
	for name, list := range variants {
		spec, err := r.Find(engine.KindNode, name)
		must(t, err)
		for _, given := range list {
			if err := nodetest.CheckSpec(r, spec, given); err != nil {
				t.Errorf("%s %v: %v", name, given, err)
			}
		}
	}
}

func TestExactResults(t *testing.T) {
	gap := math.NaN()
	for call, want := range map[string][]float64{
		"delay{ seconds = 0.2 }":  {gap, gap, 1, 2, 4},
		"delay{ seconds = -0.1 }": {2, 4, gap, 8, gap},
		"delay{ seconds = 9 }":    {gap, gap, gap, gap, gap},
		"delay{ seconds = -9 }":   {gap, gap, gap, gap, gap},
		"derivative()":            {10, 15, 20, gap, 0},
		"fir{ taps = 1e308 }":     {1e308, gap, gap, gap, gap},
	} {
		if got := apply(t, call, 10, []float64{1, 2, 4, gap, 8}); fmt.Sprint(got) != fmt.Sprint(want) {
			t.Errorf("%s gives %v, want %v", call, got, want)
		}
	}
}

func TestAHugeSampleLeavesNoTrace(t *testing.T) {
	const at, width = 130, 100
	spiked := white(1000)
	spiked[at] = 1e300
	for _, stat := range stats {
		call := `moving{ stat = "` + stat + `", phase = "causal" }`
		if !slices.Equal(apply(t, call, width, spiked)[at+width:], apply(t, call, width, white(1000))[at+width:]) {
			t.Errorf("%s differs after the sample has left its window", stat)
		}
	}
}

func TestStdIgnoresALargeOffset(t *testing.T) {
	const offset, call = 1e12, `moving{ stat = "std" }`
	raised, level := white(1000), make([]float64, 1000)
	for i := range raised {
		raised[i] += offset
		level[i] = raised[i] - offset
	}
	if e := worst(apply(t, call, 100, raised), apply(t, call, 100, level)); !(e < 1e-14) {
		t.Errorf("it differs by %g", e)
	}
}

func TestRefusals(t *testing.T) {
	for call, want := range map[string]string{
		`fir()`:                               "it has no taps",
		`fir{ taps = 1, high = 5 }`:           "leave one of them out",
		`fir{ low = 9, high = 5 }`:            "give the lower edge as low",
		`fir{ high = 5, beta = 3 }`:           "go together",
		`fir{ high = 50 }`:                    "half the rate",
		`fir{ high = 5, seconds = 0.02 }`:     "under 5 taps",
		`fir{ low = 0.001 }`:                  "the limit is 65536",
		`savgol{ derivative = 3 }`:            "always 0",
		`savgol{ seconds = 0.03, order = 3 }`: "needs 4 samples",
	} {
		p, err := load(call)
		if err == nil {
			_, err = nodetest.Run(p.Graph, 100, white(10))
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", call, err, want)
		}
	}
}

func BenchmarkWidths(b *testing.B) {
	const rate = 1000
	x := white(1 << 18)
	measure := func(name, call string, widths ...float64) {
		for _, width := range widths {
			b.Run(fmt.Sprint(name, "/", width), func(b *testing.B) {
				p, err := load(fmt.Sprintf("%s seconds = %g }", call, width/rate))
				must(b, err)
				run := p.Graph.Start(engine.Options{})
				must(b, run.Bind(0, engine.Format{Rate: rate}))
				for b.Loop() {
					for frame := range slices.Chunk(x, 256) {
						_ = run.Push(0, frame)
					}
				}
				b.ReportMetric(float64(b.Elapsed())/float64(b.N*len(x)), "ns/sample")
			})
		}
	}
	for _, stat := range stats {
		measure(stat, `moving{ stat = "`+stat+`",`, 10, 1000, 100_000)
	}
	measure("fir", "fir{ high = 40,", 11, 101, 1001)
}
