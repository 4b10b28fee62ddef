package graphs_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pulsegraph/pulsegraph/drivers/sim"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/nodetest"
	"github.com/pulsegraph/pulsegraph/graphs"
	"github.com/pulsegraph/pulsegraph/nodes"
)

func compiled(t testing.TB, name string) *engine.Graph {
	t.Helper()
	p, err := graphs.Load(nodes.Registry(), name, nil)
	if err != nil {
		t.Fatal(err)
	}
	return p.Graph
}

// bound starts a run with every signal input bound, and returns a simulated signal for each.
func bound(t testing.TB, g *engine.Graph, rate, seconds float64, options engine.Options) (*engine.Run, map[int][]float64) {
	t.Helper()
	run, signals := g.Start(options), map[int][]float64{}
	for i, in := range g.Inputs() {
		config := sim.Config{Rate: rate, SNR: new(20.0)}
		if strings.HasPrefix(in.Name, "ppg") || in.Name == "abp" {
			config.Kind = "ppg"
		}
		s, err := sim.New(config)
		if err == nil {
			err = run.Bind(i, engine.Format{Rate: rate})
		}
		if err != nil {
			t.Fatal(err)
		}
		if in.Type == engine.TypeSignal {
			signals[i], _ = s.Next(int(rate * seconds))
		}
	}
	return run, signals
}

func TestEveryGraphKeepsThePromises(t *testing.T) {
	for _, name := range graphs.Names() {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			if err := nodetest.Check(compiled(t, name), 125); err != nil {
				t.Error(err)
			}
		})
	}
}

func TestAGraphAllocatesNothingForEachFrame(t *testing.T) {
	const rate, frame = 250, 50
	for _, name := range graphs.Names() {
		run, signals := bound(t, compiled(t, name), rate, 400, engine.Options{})
		at := 0
		frames := func() { // 100 s, so that several windows go by
			for range 500 {
				for i, x := range signals {
					if err := run.Push(i, x[at:at+frame]); err != nil {
						t.Fatal(err)
					}
				}
				at += frame
			}
		}
		frames()
		frames()
		// A buffer may still grow when it meets a fuller window than any before.
		if n := testing.AllocsPerRun(1, frames); n > 5 {
			t.Errorf("%s: %v allocations in 500 frames", name, n)
		}
	}
}

func TestTheLiveGraphsKeepTheirDelays(t *testing.T) {
	for name, limits := range map[string]map[string]float64{
		"ecg": {"clean": 5, "beats": 5, "heart_rate": 5, "quality": 5}, "ward": {"ecg": 0.5, "ppg": 0.5},
	} {
		g := compiled(t, name)
		for _, rate := range []float64{100, 125, 360, 500, 2000} {
			run, _ := bound(t, g, rate, 0, engine.Options{})
			for _, out := range g.Outputs() {
				if limit, ok := limits[out.Name]; ok && run.Port(out.Port).Delay > limit {
					t.Errorf("%s at %g Hz: %s waits %g s", name, rate, out.Name, run.Port(out.Port).Delay)
				}
			}
		}
	}
}

func TestRequireDoesNotFollowALinkOutOfTheScriptsFolder(t *testing.T) {
	inside, outside := t.TempDir(), filepath.Join(t.TempDir(), "secret.lua")
	main := filepath.Join(inside, "main.lua")
	for path, source := range map[string]string{outside: `return 1`, main: `require("link") output("x", input("x"))`} {
		if err := os.WriteFile(path, []byte(source), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	if err := os.Symlink(outside, filepath.Join(inside, "link.lua")); err != nil {
		t.Skip(err)
	}
	if _, err := graphs.Load(nodes.Registry(), main, nil); err == nil || !strings.Contains(err.Error(), "main.lua:1:") {
		t.Errorf("got %v", err)
	}
}
