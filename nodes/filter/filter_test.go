package filter_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/nodetest"
	"github.com/pulsegraph/pulsegraph/engine/nodetest/need"
	"github.com/pulsegraph/pulsegraph/nodes/filter"
)

type args = map[string]any

func Example() {
	f, _ := filter.Lowpass(2, 10, 100)
	pulse := make([]float64, 41)
	pulse[20] = 1
	fmt.Printf("%.2f\n", f.Causal(nil, pulse)[18:23])
	fmt.Printf("%.2f\n", f.ZeroPhase(nil, pulse)[18:23])
	// Output:
	// [0.00 0.00 0.07 0.21 0.28]
	// [0.13 0.19 0.21 0.19 0.13]
}

func apply(t *testing.T, name string, given args, rate float64, x []float64) []float64 {
	t.Helper()
	out, err := nodetest.Run(chain(t, name, given, 1), rate, x)
	if err != nil {
		t.Fatal(err)
	}
	return out["out"].Samples
}

func sine(frequency, rate float64, n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = math.Sin(2 * math.Pi * frequency * float64(i) / rate)
	}
	return x
}

func worst(a, b []float64) float64 { return floats.Distance(a, b, math.Inf(1)) }

func TestFiltersAgreeWithSciPy(t *testing.T) {
	cases := []args{{"name": "notch", "edges": 50, "given": args{"frequency": 50}}}
	for _, order := range []int{1, 2, 3, 4, 5, 9} {
		cases = append(cases,
			args{"name": "lowpass", "edges": 40, "given": args{"order": order}},
			args{"name": "highpass", "edges": 2, "given": args{"order": order, "cutoff": 2}},
			args{"name": "bandpass", "edges": []int{5, 90}, "given": args{"order": order, "low": 5, "high": 90}})
	}
	x := white(3000)
	floats.AddConst(3, x)
	var want []struct{ Causal, Zero []float64 }
	need.Python(t, `
import json, sys, scipy.signal as s
x, cases = json.load(sys.stdin)
def both(name, edges, given):
    sos = s.tf2sos(*s.iirnotch(edges, 30, fs=250)) if name == "notch" else s.butter(given["order"], edges, name, fs=250, output="sos")
    return {"Causal": list(s.sosfilt(sos, x, zi=s.sosfilt_zi(sos) * x[0])[0]), "Zero": list(s.sosfiltfilt(sos, x, padtype=None))}
print(json.dumps([both(**c) for c in cases]))`, []any{x, cases}, &want)
	for i, c := range cases {
		name, given := c["name"].(string), c["given"].(args)
		check := func(want []float64, tolerance float64) {
			if d := worst(apply(t, name, given, 250, x), want); !(d <= tolerance) {
				t.Errorf("%s %v is off by %g", name, given, d)
			}
		}
		check(want[i].Zero, 1e-4*floats.Max(x))
		given["delay"] = "all"
		check(want[i].Zero, 1e-9)
		delete(given, "delay")
		given["phase"] = "causal"
		check(want[i].Causal, 1e-9)
	}
}

func TestPromises(t *testing.T) {
	for name, variants := range map[string][]args{
		"gain":     {{"factor": -3}},
		"lowpass":  {nil, {"order": 7, "phase": "causal"}, {"delay": 0.01}},
		"highpass": {nil, {"delay": 0.3}, {"delay": "all"}},
		"bandpass": {{"order": 5, "low": 5}},
		"notch":    {nil},
		"resample": {nil, {"rate": 360}, {"rate": 31.4159}, {"rate": 250}},
	} {
		for _, given := range variants {
			if err := nodetest.CheckSpec(new(engine.Registry), spec(name), given); err != nil {
				t.Errorf("%s %v: %v", name, given, err)
			}
		}
	}
}

func TestAnOffsetMakesNoTransientAfterAGap(t *testing.T) {
	x := slices.Concat(slices.Repeat([]float64{1e6}, 500), []float64{math.NaN()}, slices.Repeat([]float64{-3e6}, 500))
	for name, dc := range map[string]float64{"lowpass": 1, "highpass": 0, "bandpass": 0, "notch": 1} {
		for _, phase := range []string{"zero", "causal"} {
			if y := apply(t, name, args{"phase": phase}, 250, x); !floats.Same(y, floats.ScaleTo(slices.Clone(x), dc, x)) {
				t.Errorf("%s with %s phase does not stay flat", name, phase)
			}
		}
	}
}

func TestDelayCapsTheWait(t *testing.T) {
	g := chain(t, "highpass", args{"delay": 2}, 1)
	run := g.Start(engine.Options{})
	if err := run.Bind(0, engine.Format{Rate: 360}); err != nil {
		t.Fatal(err)
	}
	if delay := run.Port(g.Outputs()[0].Port).Delay; delay != 2 {
		t.Errorf("the delay is %g s", delay)
	}
	x := sine(3, 360, 7200)
	if d := worst(apply(t, "highpass", args{"delay": 2}, 360, x)[2000:5000], x[2000:5000]); d > 0.02 {
		t.Errorf("3 Hz is off by %g", d)
	}
}

func TestResampleKeepsTonesAndStopsAliases(t *testing.T) {
	const from, n = 360, 3601
	for _, to := range []float64{50, 250, 117.03, 1000, 360 * math.Pi} {
		lower := min(from, to)
		x := sine(0.41*lower, from, n)
		y := apply(t, "resample", args{"rate": to}, from, x)
		want := sine(0.41*lower, to, int(math.Ceil(n*to/from)))
		if whole, err := filter.Resample(nil, x, from, to); err != nil || len(y) != len(want) || !slices.Equal(whole, y) {
			t.Fatalf("%g Hz: the node gives %d samples and the function %d (%v), want %d", to, len(y), len(whole), err, len(want))
		}
		edge := int(to)
		if d := worst(y[edge:len(y)-edge], want[edge:len(y)-edge]); d > 2e-4 {
			t.Errorf("%g Hz: a tone is off by %g", to, d)
		}
		if to < from {
			alias := apply(t, "resample", args{"rate": to}, from, sine(0.59*to, from, n))
			if peak := floats.Norm(alias[edge:len(y)-edge], math.Inf(1)); peak > 1e-4 {
				t.Errorf("%g Hz: an alias of %g is left", to, peak)
			}
		}
	}
}

func TestGain(t *testing.T) {
	if y := apply(t, "gain", args{"factor": -2}, 1, []float64{1, -0.25}); !slices.Equal(y, []float64{-2, 0.5}) {
		t.Errorf("got %v", y)
	}
}

func TestWhatDoesNotFitTheRateIsRefused(t *testing.T) {
	for _, c := range []struct {
		name  string
		given args
		want  string
	}{
		{"lowpass", args{"cutoff": 50}, "give less than 50 Hz"},
		{"bandpass", args{"high": 70}, "high = 70 Hz is not below"},
		{"notch", nil, "frequency = 50 Hz is not below"},
		{"highpass", args{"cutoff": 2e-4, "order": 16}, "give a delay"},
		{"highpass", args{"delay": 0.01}, "under two samples"},
		{"resample", args{"rate": 0.001}, "two steps"},
	} {
		if _, err := nodetest.Run(chain(t, c.name, c.given, 1), 100, []float64{0}); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s %v: got %v, want %q", c.name, c.given, err, c.want)
		}
	}
}

func TestContradictionsAreRefusedAtCompileTime(t *testing.T) {
	for want, given := range map[string]args{
		"make high the greater": {"low": 40, "high": 5},
		"leave out delay":       {"phase": "causal", "delay": 1},
	} {
		if _, err := new(engine.Registry).Args(spec("bandpass"), given); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: got %v, want %q", given, err, want)
		}
	}
}

func TestAFrameAllocatesNothing(t *testing.T) {
	x := white(2500)
	for _, s := range filter.Specs() {
		run := chain(t, s.Name, nil, 1).Start(engine.Options{})
		err := run.Bind(0, engine.Format{Rate: 250})
		for range 10 {
			_ = run.Push(0, x)
		}
		if n := testing.AllocsPerRun(10, func() { _ = run.Push(0, x) }); n != 0 || err != nil {
			t.Errorf("%s: %g allocations, error %v", s.Name, n, err)
		}
	}
}
