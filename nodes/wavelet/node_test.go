package wavelet_test

import (
	"errors"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/nodetest"
	"github.com/pulsegraph/pulsegraph/nodes/bands"
	"github.com/pulsegraph/pulsegraph/nodes/wavelet"
)

type args = map[string]any

var transforms = []string{"dwt", "swt"}

func signal(n int) []float64 {
	r := rand.New(rand.NewPCG(1, 2))
	x := make([]float64, n)
	for i := range x {
		x[i] = 2*r.Float64() - 1
	}
	return x
}

// chain returns a graph that decomposes, keeps the bands that each selection names, and reconstructs.
func chain(t testing.TB, transform string, given args, selections ...args) *engine.Graph {
	t.Helper()
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	r, g := &engine.Registry{}, &engine.Graph{}
	must(r.Add(slices.Concat(wavelet.Specs(), bands.Specs())...))
	port, err := g.AddInput(engine.Input{Name: "signal", Type: engine.TypeSignal})
	must(err)
	add := func(name string, given args) {
		spec, err := r.Find(engine.KindNode, name)
		must(err)
		wired := args{spec.Inputs[0].Name: port}
		maps.Copy(wired, given)
		port, err = g.AddNode(r, spec, wired, "")
		must(err)
	}
	add(transform, given)
	for _, selection := range selections {
		add("keep", selection)
	}
	add("reconstruct", nil)
	must(g.AddOutput("clean", port))
	return g
}

type outcome struct {
	samples  []float64
	windows  []engine.Bands
	warnings []string
	delay    float64
}

func play(t *testing.T, g *engine.Graph, format engine.Format, x []float64) (o outcome) {
	t.Helper()
	run := g.Start(engine.Options{
		Output: func(_ int, _ *engine.Format, f *engine.Frame) error {
			o.samples = append(o.samples, f.Samples...)
			return nil
		},
		Watch: func(_ engine.Port, _ *engine.Format, f *engine.Frame) {
			for i := range f.Windows {
				o.windows = append(o.windows, engine.Bands{})
				o.windows[len(o.windows)-1].CopyFrom(&f.Windows[i])
			}
		},
		Warn: func(text string) { o.warnings = append(o.warnings, text) },
	})
	defer run.Close()
	if err := errors.Join(run.Bind(0, format), run.Push(0, x), run.End(0)); err != nil {
		t.Fatal(err)
	}
	o.delay = run.Port(g.Outputs()[0].Port).Delay
	return o
}

// alike reports whether two signals have the same gaps and, between them, the same values.
func alike(a, b []float64) bool {
	return slices.EqualFunc(a, b, func(u, v float64) bool { return math.Abs(u-v) < 1e-13 || math.IsNaN(u) && math.IsNaN(v) })
}

func TestReconstructReturnsTheInput(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	check := func(transform string, given args, x []float64) {
		t.Helper()
		format := engine.Format{Rate: 250, First: r.Int64N(2000)}
		if o := play(t, chain(t, transform, given), format, x); !alike(o.samples, x) {
			t.Fatalf("%s %v, %d samples from %d: the output differs", transform, given, len(x), format.First)
		}
	}
	modes := []string{"symmetric", "reflect", "constant", "zero", "periodic", "periodization"}
	for _, window := range []any{"all", 2, 0.3, 0.03} {
		for _, transform := range transforms {
			for n := range 71 {
				check(transform, args{"window": window, "wavelet": []string{"haar", "db2", "sym8"}[n%3]}, signal(n))
			}
			for i, name := range wavelet.Names() {
				x := signal(1500)
				for range r.IntN(6) {
					at := r.IntN(len(x))
					for k := at; k < min(len(x), at+1+r.IntN(30)); k++ {
						x[k] = math.NaN()
					}
				}
				given := args{"window": window, "wavelet": name, "levels": 1 + r.IntN(5)}
				if transform == "dwt" {
					given["mode"] = modes[i%len(modes)]
				}
				check(transform, given, x)
			}
		}
	}
	for _, transform := range transforms {
		check(transform, args{"window": "all"}, signal(88373))
		check(transform, nil, signal(88373))
		check(transform, args{"window": 0.001}, signal(300))
	}
}

// Were a margin too narrow, a window's extension would show once some bands are dropped.
func TestWindowsDoNotShow(t *testing.T) {
	x, format := signal(5003), engine.Format{Rate: 250}
	for _, transform := range transforms {
		for _, name := range []string{"haar", "db2", "sym8", "bior3.5", "db20"} {
			filtered := func(window any) outcome {
				given := args{"wavelet": name, "levels": 3, "window": window}
				return play(t, chain(t, transform, given, args{"from": 2, "to": 3}), format, x)
			}
			whole := filtered("all")
			for _, window := range []float64{0.064, 0.3, 4} {
				if o := filtered(window); !alike(o.samples, whole.samples) || o.warnings != nil {
					t.Errorf("%s %s: a window of %g s differs from the whole; warnings %q", transform, name, window, o.warnings)
				}
			}
		}
	}
}

func TestPromises(t *testing.T) {
	for _, transform := range transforms {
		for _, given := range []args{nil, {"window": "all"}, {"wavelet": "db2", "levels": 3, "window": 0.1}, {"levels": 4, "window": 0.7}} {
			if err := nodetest.Check(chain(t, transform, given, args{"from": 2}), 250); err != nil {
				t.Errorf("%s %v: %v", transform, given, err)
			}
		}
	}
}

func TestStreamingAllocatesNothing(t *testing.T) {
	x := signal(20000)
	for _, transform := range transforms {
		run := chain(t, transform, nil, args{"from": 2}).Start(engine.Options{})
		push := func() {
			if err := run.Push(0, x); err != nil {
				t.Fatal(err)
			}
		}
		if err := run.Bind(0, engine.Format{Rate: 250}); err != nil {
			t.Fatal(err)
		}
		for range 10 {
			push()
		}
		if n := testing.AllocsPerRun(5, push); n > 0 {
			t.Errorf("%s: %g allocations", transform, n)
		}
	}
}

func TestDepth(t *testing.T) {
	for _, c := range []struct {
		given           args
		rate            float64
		samples, levels int
		warning         string
	}{
		{args{"lowest": 0.5}, 500, 9000, 9, ""},
		{args{"lowest": 4, "levels": 2}, 128, 9000, 4, ""},
		{args{"lowest": 1000}, 128, 9000, 1, ""},
		{args{"window": "all"}, 250, 480, 5, ""},
		{args{"window": "all"}, 250, 479, 4, "stretch of 479 samples is too short for 5 levels"},
		{args{"window": "all", "levels": 12}, 250, 1024, 6, "so it gets 6"},
		{args{"window": 0.1}, 250, 9000, 3, "window of 25 samples is too short for 5 levels"},
		{args{"window": 1}, 250, 400, 4, "stretch of 400 samples"},
	} {
		for _, transform := range transforms {
			o := play(t, chain(t, transform, c.given), engine.Format{Rate: c.rate}, signal(c.samples))
			if len(o.warnings) != min(len(c.warning), 1) || !strings.Contains(strings.Join(o.warnings, ""), c.warning) {
				t.Errorf("%s %v: warnings %q, want %q", transform, c.given, o.warnings, c.warning)
			}
			for _, w := range o.windows {
				if len(w.Details) != c.levels {
					t.Fatalf("%s %v: %d levels, want %d", transform, c.given, len(w.Details), c.levels)
				}
				edge := c.rate / 2
				for _, band := range w.Details {
					if band.High != edge || band.Low != edge/2 {
						t.Fatalf("%s: a band spans %g to %g Hz, want the octave below %g", transform, band.Low, band.High, edge)
					}
					edge /= 2
				}
				if a := w.Approximation; a.Low != 0 || a.High != edge {
					t.Fatalf("%s: the approximation spans %g to %g Hz, want 0 to %g", transform, a.Low, a.High, edge)
				}
			}
		}
	}
}

func TestShortWindowsHaveShortDelays(t *testing.T) {
	for _, transform := range transforms {
		o := play(t, chain(t, transform, args{"wavelet": "sym4", "levels": 3, "window": 0.1}), engine.Format{Rate: 500}, signal(999))
		if o.delay >= 0.25 || o.warnings != nil {
			t.Errorf("%s: a delay of %g s and the warnings %q", transform, o.delay, o.warnings)
		}
	}
}

func TestHugeWindowIsRefused(t *testing.T) {
	err := chain(t, "swt", args{"window": 86400}).Start(engine.Options{}).Bind(0, engine.Format{Rate: 1e6})
	if err == nil || !strings.Contains(err.Error(), "give a shorter window") {
		t.Errorf("got %v", err)
	}
}
