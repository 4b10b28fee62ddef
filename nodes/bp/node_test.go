package bp_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/pulsegraph/pulsegraph/drivers/sim"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/nodetest"
	"github.com/pulsegraph/pulsegraph/engine/script"
	"github.com/pulsegraph/pulsegraph/graphs"
	"github.com/pulsegraph/pulsegraph/nodes"
	"github.com/pulsegraph/pulsegraph/nodes/bp"
)

var (
	cuff       = bp.Pressure{Systolic: 140, Diastolic: 90}
	calibrated = map[string]string{"systolic": "140", "diastolic": "90"}
)

// pulses returns events as the node pulses gives them, alike but for their mean height.
func pulses(seconds float64, height func(t float64) float64) (events []engine.Event) {
	for t := 0.5; t < seconds; t += 0.85 {
		events = append(events, engine.Event{Time: t, Fields: []engine.Field{
			engine.Number("rise", 0.3), engine.Number("fall", 0.55), engine.Number("mean_height", height(t)),
			engine.Number("likeness", 1), engine.Flag("trusted", true),
		}})
	}
	return events
}

func simulate(t testing.TB, rate, seconds float64, scenario ...sim.Episode) []float64 {
	t.Helper()
	s, err := sim.New(sim.Config{Kind: "ppg", Rate: rate, Scenario: scenario})
	if err != nil {
		t.Fatal(err)
	}
	x, _ := s.Next(int(seconds * rate))
	return x
}

func graph(t testing.TB, name string, settings map[string]string) *engine.Graph {
	t.Helper()
	p, err := graphs.Load(nodes.Registry(), name, settings)
	if err != nil {
		t.Fatal(err)
	}
	return p.Graph
}

func estimate(t testing.TB, g *engine.Graph, rate float64, x []float64) []engine.Event {
	t.Helper()
	out, err := nodetest.Run(g, rate, x)
	if err != nil {
		t.Fatal(err)
	}
	return out["bp"].Events
}

func pressureOf(e engine.Event) bp.Pressure {
	return bp.Pressure{Systolic: e.Number("systolic"), Diastolic: e.Number("diastolic")}
}

func TestPromises(t *testing.T) {
	if err := nodetest.CheckSpec(nodes.Registry(), bp.Specs()[0], nil); err != nil {
		t.Error(err)
	}
	for _, name := range []string{"bp", "hht_bp"} {
		if err := nodetest.Check(graph(t, name, calibrated), 64); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestSteadyPulsesStayNearTheReading(t *testing.T) {
	for _, c := range []struct {
		graph string
		rate  float64
	}{{"bp", 30}, {"bp", 125}, {"bp", 1000}, {"hht_bp", 125}} {
		events := estimate(t, graph(t, c.graph, calibrated), c.rate, simulate(t, c.rate, 150))
		if len(events) < 70 {
			t.Fatalf("%v: only %d estimates", c, len(events))
		}
		for i, e := range events {
			if p := pressureOf(e); !e.Flag("calibrated") || !near(p, cuff, 5) || e.Time < 60 && p != cuff || i > 0 && e.Time < events[i-1].Time+1 {
				t.Fatalf("%v: got %v", c, e)
			}
		}
		if early, late := events[20].Number("uncertainty"), events[len(events)-1].Number("uncertainty"); !(early < late && late < 10) {
			t.Errorf("%v: the uncertainty goes from %g to %g", c, early, late)
		}
	}
}

func TestThePapersGraphKeepsItsModel(t *testing.T) {
	x := simulate(t, 64, 90, sim.Episode{What: sim.HeartRate, From: 65, Value: 100})
	last := func(settings map[string]string) bp.Pressure {
		events := estimate(t, graph(t, "hht_bp", settings), 64, x)
		return pressureOf(events[len(events)-1])
	}
	got, want := last(calibrated), last(map[string]string{"systolic": "140", "diastolic": "90", "model": "uci_cuffless"})
	if got != want || got == cuff {
		t.Errorf("got %v, want %v", got, want)
	}
}

// bp eval scores Observe and Estimates, so they must be what the node does.
func TestNodeAgreesWithThePlainFunctions(t *testing.T) {
	x := simulate(t, 100, 120, sim.Episode{What: sim.HeartRate, From: 80, Value: 100})
	parts, err := script.Load("parts", `local x = input("x") output("p", x:pulses()) output("q", x:quality{ kind = "ppg" })`,
		script.Options{Registry: nodes.Registry()})
	if err != nil {
		t.Fatal(err)
	}
	out, err := nodetest.Run(parts.Graph, 100, x)
	if err != nil {
		t.Fatal(err)
	}
	want := load(t, "").Estimates(bp.Observe(out["p"].Events, out["q"].Events, 120), cuff)
	got := estimate(t, graph(t, "bp", calibrated), 100, x)
	same := func(e engine.Event, w bp.Estimate) bool { return e.Time == w.Time && pressureOf(e) == w.Pressure }
	if !slices.EqualFunc(got, want, same) || near(want[len(want)-1].Pressure, cuff, 0.05) {
		t.Errorf("the node gives %v, and the functions %v", got, want)
	}
}

func TestUnusablePulsesGiveNothing(t *testing.T) {
	g, r := graph(t, "bp", calibrated), rand.New(rand.NewPCG(3, 4))
	for name, spoil := range map[string]func(float64) float64{
		"gap": func(float64) float64 { return math.NaN() }, "flat": func(float64) float64 { return 0 },
		"noise": func(float64) float64 { return r.NormFloat64() }, "clipped": func(v float64) float64 { return min(v, 0.5) },
	} {
		x := simulate(t, 100, 130)
		for i := 3000; i < 7000; i++ {
			x[i] = spoil(x[i])
		}
		events := estimate(t, g, 100, x)
		if i := slices.IndexFunc(events, func(e engine.Event) bool { return e.Time > 34 && e.Time < 70 }); i >= 0 {
			t.Errorf("%s: got %v", name, events[i])
		}
		if last := events[len(events)-1]; last.Time < 125 || !near(pressureOf(last), cuff, 5) {
			t.Errorf("%s: it ends with %v", name, last)
		}
	}
}

func TestBriefRecordings(t *testing.T) {
	g := graph(t, "bp", nil)
	for _, seconds := range []float64{2.1, 3, 4, 5, 6, 7, 8} {
		events := estimate(t, g, 1000, simulate(t, 1000, seconds))
		if len(events) == 0 || events[0].Flag("calibrated") || events[0].Number("uncertainty") < 15 {
			t.Errorf("%g s: got %v", seconds, events)
		}
	}
	r, x, fooled := rand.New(rand.NewPCG(5, 6)), make([]float64, 262), 0
	for range 100 {
		for i := range x {
			x[i] = r.NormFloat64()
		}
		fooled += len(estimate(t, g, 125, x))
	}
	if fooled > 5 {
		t.Errorf("%d of 100 stretches of noise gave an estimate", fooled)
	}
}

// Under the golden model, a step of 0.02 in mean height at 200 s is one of 5 % in pressure.
func TestCuffReadings(t *testing.T) {
	type reading struct {
		arrives, time float64
		bp.Pressure
	}
	raised, other := bp.Pressure{Systolic: 140 * math.Exp(0.05), Diastolic: 90 * math.Exp(0.05)}, bp.Pressure{Systolic: 100, Diastolic: 60}
	for name, c := range map[string]struct {
		readings []reading
		want     bp.Pressure
	}{
		"on time":           {[]reading{{100, 100, cuff}}, raised},
		"long before":       {[]reading{{0, -900, cuff}}, raised},
		"late":              {[]reading{{350, 100, cuff}}, raised},
		"before all it has": {[]reading{{380, 10, cuff}}, raised},
		"after the step":    {[]reading{{100, 100, other}, {300, 300, cuff}}, cuff},
		"corrected":         {[]reading{{100, 100, other}, {110, 100, cuff}}, raised},
		"sent again":        {[]reading{{10, 10, cuff}, {650, 10, cuff}}, raised},
		"out of order":      {[]reading{{300, 300, cuff}, {310, 100, other}}, cuff},
		"implausible": {[]reading{
			{100, 100, cuff}, {300, 300, bp.Pressure{Systolic: 80, Diastolic: 120}}, {301, 301, bp.Pressure{Systolic: 16, Diastolic: 10}},
			{302, 302, bp.Pressure{Systolic: math.NaN(), Diastolic: 80}}, {303, 303, bp.Pressure{Systolic: math.Inf(1), Diastolic: 80}},
		}, raised},
	} {
		build := func() engine.Node {
			n, err := bp.Specs()[0].Node(&engine.Binding{Args: engine.Args{"model": golden}})
			if err != nil {
				t.Fatal(err)
			}
			return n
		}
		node, out := build(), &engine.Frame{}
		for _, pulse := range pulses(700, func(t float64) float64 { return 0.4 + 0.02*min(math.Floor(t/200), 1) }) {
			in := []engine.Frame{{Events: []engine.Event{pulse}, Through: pulse.Time}, {}, {}}
			if len(c.readings) > 0 && c.readings[0].arrives <= pulse.Time {
				r := c.readings[0]
				in[2].Emit(r.time, engine.Number("systolic", r.Systolic), engine.Number("diastolic", r.Diastolic))
				c.readings = c.readings[1:]
			}
			saved, err := engine.SaveState(nil, node, 0)
			node = build()
			if err := errors.Join(err, engine.LoadState(saved, node, 0), node.Process(in, out)); err != nil {
				t.Fatal(err)
			}
		}
		if last := out.Events[len(out.Events)-1]; !near(pressureOf(last), c.want, 1e-9) || !last.Flag("calibrated") {
			t.Errorf("%s: it ends with %v, want %v", name, last, c.want)
		}
	}
}

func TestBadSettingsAreRefused(t *testing.T) {
	for want, settings := range map[string]map[string]string{
		"give both":               {"systolic": "120"},
		"80/120 is no cuff":       {"systolic": "80", "diastolic": "120"},
		"out of range":            {"systolic": "16", "diastolic": "10"},
		"not the text of a model": {"model": "mine.json"},
	} {
		if _, err := graphs.Load(nodes.Registry(), "bp", settings); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: got %v, want an error with %q", settings, err, want)
		}
	}
}

func TestSteadyStateAllocatesNothing(t *testing.T) {
	node, err := bp.Specs()[0].Node(&engine.Binding{Args: engine.Args{"systolic": 140.0, "diastolic": 90.0}})
	if err != nil {
		t.Fatal(err)
	}
	events, in, out := pulses(2000, math.Sin), make([]engine.Frame, 3), &engine.Frame{}
	step := func() {
		in[0].Events, events = events[:20], events[20:]
		if err := node.Process(in, out); err != nil {
			t.Fatal(err)
		}
	}
	for range 40 {
		step()
	}
	if n := testing.AllocsPerRun(50, step); n > 0 { // out's growth averages to less than one
		t.Errorf("%g allocations for 20 pulses", n)
	}
}
