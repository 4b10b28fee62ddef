package events_test

import (
	"errors"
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

var (
	registry = nodes.Registry()
	nan      = math.NaN()
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// The positions of a bench's inputs.
const (
	x = iota
	a
	b
)

// A bench runs an expression of the signal x and the outside events a and b, and keeps its output.
type bench struct {
	*engine.Run
	t        *testing.T
	out      engine.Frame
	warnings string
}

func compile(expression string) *engine.Graph {
	source := `local x, a, b = input("x"), input("a", { type = "events" }), input("b", { type = "events" })
		output("out", ` + expression + ")"
	return must(script.Load("test.lua", source, script.Options{Registry: registry})).Graph
}

// start leaves x unbound when rate is 0. With patience the run is live.
func start(t *testing.T, expression string, rate, patience float64) *bench {
	r := &bench{t: t}
	r.Run = compile(expression).Start(engine.Options{
		Patience: patience, Warn: func(text string) { r.warnings += text },
		Output: func(_ int, _ *engine.Format, f *engine.Frame) error {
			r.out.Samples = append(r.out.Samples, f.Samples...)
			for _, e := range f.Events {
				r.out.Events = append(r.out.Events, e.Clone())
			}
			return nil
		},
	})
	if rate > 0 {
		r.check(r.Bind(x, engine.Format{Rate: rate}))
	}
	r.check(r.Bind(a, engine.Format{}), r.Bind(b, engine.Format{}))
	return r
}

func (r *bench) check(errs ...error) {
	r.t.Helper()
	if err := errors.Join(errs...); err != nil {
		r.t.Fatal(err)
	}
}

// send gives an input an event with the field v for each pair of a time and a value.
func (r *bench) send(input int, pairs ...float64) {
	for pair := range slices.Chunk(pairs, 2) {
		r.check(r.PushEvent(input, engine.Event{Time: pair[0], Fields: []engine.Field{engine.Number("v", pair[1])}}))
	}
}

// finish gives x any samples and ends the inputs. It returns the output's samples, or the time and
// some fields of each event.
func (r *bench) finish(samples []float64, fields ...string) []float64 {
	if samples != nil {
		r.check(r.Push(x, samples), r.End(x))
	}
	r.check(r.End(a), r.End(b))
	values := r.out.Samples
	for _, e := range r.out.Events {
		values = append(values, e.Time)
		for _, name := range fields {
			values = append(values, e.Number(name))
		}
	}
	return values
}

func agree(t *testing.T, what string, got, want []float64) {
	t.Helper()
	worst := 0.0
	same := slices.EqualFunc(got, want, func(g, w float64) bool {
		if !math.IsNaN(g) || !math.IsNaN(w) {
			worst = max(worst, math.Abs(g-w))
		}
		return worst <= 1e-9
	})
	if !same {
		t.Errorf("%s: got %d values %.6g, want %d %.6g", what, len(got), got[:min(len(got), 30)], len(want), want[:min(len(want), 30)])
	}
	t.Logf("%s: within %.1g", what, worst)
}

func TestAgreesWithNumPy(t *testing.T) {
	const oracle = `import json, sys, numpy as np
x, rate, pairs = json.load(sys.stdin)
x, (at, v) = np.array(x), np.reshape(pairs, (-1, 2)).T
t = np.arange(len(x)) / rate
k = np.arange(-round(0.2 * rate), round(0.4 * rate) + 1)
cuts = x[np.round(at * rate).astype(int)[:, None] + k]
between = t[(t >= at[0]) & (t <= at[-1])]
print(json.dumps([np.ravel(r).tolist() for r in (
    np.c_[at, v, np.interp(at - 0.13, t, x)],
    np.c_[0 * k + len(x) / rate, k / rate, cuts.mean(0), cuts.std(0), 0 * k + len(at)],
    np.interp(between, at, v),
    v[np.searchsorted(at, t[t >= at[0]], "right") - 1])]))`
	for _, rate := range []float64{125, 360} {
		random, signal := rand.New(rand.NewPCG(1, 2)), make([]float64, int(30*rate))
		for i := range signal {
			signal[i] = random.NormFloat64()
		}
		var pairs []float64
		for at := 1.0; at < 29; at += 0.3 + random.Float64() {
			pairs = append(pairs, at, random.NormFloat64())
		}
		var want [][]float64
		need.Python(t, oracle, []any{signal, rate, pairs}, &want)
		for i, c := range [][2]string{
			{"x:value_at{ events = a, offset = -0.13 }", "v value"},
			{"x:average_shape{ events = a, before = 0.2, after = 0.4 }", "offset value std count"},
			{fmt.Sprintf(`a:to_signal{ field = "v", rate = %g, method = "linear" }`, rate)},
			{`a:to_signal{ field = "v", like = x }`},
		} {
			r := start(t, c[0], rate, 0)
			r.send(a, pairs...)
			agree(t, c[0], slices.DeleteFunc(r.finish(signal, strings.Fields(c[1])...), math.IsNaN), want[i])
		}
	}
}

func TestEventsAloneRunLiveAndOnFiles(t *testing.T) {
	for _, patience := range []float64{0, 5} {
		for expression, want := range map[string][]float64{
			"a:pair{ with = b }":                          {1, 0.25, 0.9, 2, 0.5, 2.4, 6, nan, nan},
			"a:pair{ with = b, after = 0.3, within = 2 }": {1, 0.5, 1.3, 2, 0.5, 2.4, 6, nan, nan},
			`a:pair{ with = b, field = "v" }`:             {1, 0.3, 1.3, 2, 0.4, 2.4, 6, nan, nan},
			"a:pair{ with = a, within = 4 }":              {1, 1, 20, 2, 4, 60, 6, nan, nan},

			`a:to_signal{ field = "v", rate = 1, longest = 2 }`:                    {nan, 10, 20, 20, 20, nan, 60},
			`a:to_signal{ field = "v", rate = 2, longest = 2, method = "linear" }`: {nan, nan, 10, 15, 20, nan, nan, nan, nan, nan, nan, nan, 60},
		} {
			r := start(t, expression, 0, patience)
			r.send(a, 1, 10)
			r.send(b, 1.25, 0.9, 1.5, 1.3)
			r.send(a, 2, 20)
			r.send(b, 2.5, 2.4)
			r.send(a, 6, 60)
			agree(t, expression, r.finish(nil, "delay", "with_v"), want)
		}
	}
}

func TestGapsEndsAndAbsurdTimes(t *testing.T) {
	for expression, want := range map[string][]float64{
		"x:value_at{ events = a }":                                        {-1e300, nan, 1, 1, 2, 2, 2.5, nan, 5, 5, 6, 6, 1e300, nan},
		"x:average_shape{ events = a, before = 0, after = 1, count = 2 }": {5, 3, 5, 4, 1e300, 6, 1e300, 7}, // the stream ends at its last event
		`a:to_signal{ field = "v", rate = 1 }`:                            {nan, 1, 2, nan, nan, 5, 6},
		`a:to_signal{ field = "v", like = x }`:                            {nan, 1, 2, nan, nan, 5, 6, 6},
	} {
		r := start(t, expression, 1, 0)
		r.send(a, -1e300, 0, 1, 1, 2, 2, 2.5, nan, 5, 5, 6, 6, 1e300, 0)
		agree(t, expression, r.finish([]float64{0, 1, 2, nan, 4, 5, 6, 7}, "value"), want)
		if strings.Contains(r.warnings, "left out") != strings.Contains(expression, "rate") {
			t.Errorf("%s warns %q", expression, r.warnings)
		}
	}
}

func TestASignalWaitsForTheOneItIsLike(t *testing.T) {
	r := start(t, `a:to_signal{ field = "v", like = x } + x`, 0, 5)
	r.send(a, 0, 10)
	r.check(r.Bind(x, engine.Format{Rate: 1}))
	agree(t, "the sum", r.finish([]float64{1, 2, 3}), []float64{11, 12, 13})
}

func TestALateEventIsReadAtItsTimeAndKeepsTheOrder(t *testing.T) {
	r := start(t, "x:value_at{ events = a }", 1, 5)
	r.check(r.Push(x, []float64{0, 1, 2, 3, 4, 5, 6, 7, 8, 9}))
	r.send(a, 5.5, 0)
	if got := r.finish([]float64{10}, "value"); len(got) != 2 || got[0] < 7.9 || got[1] != 5.5 {
		t.Errorf("the time and the value are %v", got)
	}
}

func TestWarnsOfAnEmptyResult(t *testing.T) {
	for expression, want := range map[string]string{
		`a:to_signal{ field = "w" }`:    `unknown numeric field "w"; choose from v`,
		"x:average_shape{ events = a }": "there is no shape",
	} {
		r := start(t, expression, 10, 0)
		r.send(a, 0, 0)
		r.finish([]float64{1})
		if !strings.Contains(r.warnings, want) {
			t.Errorf("%s warns %q, want %q", expression, r.warnings, want)
		}
	}
}

// chains have a signal behind every input.
var chains = []string{
	`x:peaks{ height = 1 }:to_signal{ field = "interval" }`,
	`x:peaks{ height = 1, distance = 0.4 }:to_signal{ field = "height", rate = 30, method = "linear", longest = 2 }`,
	"x:peaks{ height = 1 }:pair{ with = x:crossings{ level = 0.8 }, within = 0.1 }",
	`x:peaks{ height = 1 }:pair{ with = x:stats{ window = 0.2 }, field = "start" }`,
	"x:value_at{ events = x:crossings{ level = 0.8 }, offset = 0.2 }:merge()",
	"x:average_shape{ events = x:peaks{ height = 1, distance = 0.4 }, count = 3 }",
}

func chain(expression string) *engine.Graph {
	return must(script.Load("test.lua", `local x = input("x") output("out", `+expression+")", script.Options{Registry: registry})).Graph
}

func TestPromises(t *testing.T) {
	for name, variants := range map[string][]map[string]any{
		"pair":          {nil, {"after": 1, "within": 1.6}},
		"to_signal":     {nil, {"field": "bpm", "longest": 0.5}, {"field": "bpm", "method": "linear", "longest": 1}},
		"value_at":      {nil, {"offset": 1.234}, {"offset": -7.5}},
		"average_shape": {nil, {"count": 4}, {"before": 0, "after": 0, "count": 1}},
	} {
		for _, given := range variants {
			if err := nodetest.CheckSpec(registry, must(registry.Find(engine.KindNode, name)), given); err != nil {
				t.Errorf("%s %v: %v", name, given, err)
			}
		}
	}
	for _, expression := range chains {
		if err := nodetest.Check(chain(expression), 100); err != nil {
			t.Errorf("%s: %v", expression, err)
		}
	}
}

func TestFramesAllocateNothing(t *testing.T) {
	signal := make([]float64, 100)
	for i := range signal {
		signal[i] = 2 * math.Sin(2*math.Pi*float64(i)/100)
	}
	for _, expression := range chains {
		run := chain(expression).Start(engine.Options{})
		err := run.Bind(0, engine.Format{Rate: 100})
		pushMinutes := func() {
			for i := 0; i < 300*len(signal) && err == nil; i += 25 {
				err = run.Push(0, signal[i%len(signal):][:25])
			}
		}
		// The mean of several runs is rounded down, so a stray allocation of the runtime does not count.
		if allocations := testing.AllocsPerRun(5, pushMinutes); allocations > 0 || err != nil {
			t.Errorf("%s: %g allocations, and the error %v", expression, allocations, err)
		}
	}
}
