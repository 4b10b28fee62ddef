package script_test

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/nodetest"
	"github.com/pulsegraph/pulsegraph/engine/nodetest/need"
	"github.com/pulsegraph/pulsegraph/engine/script"
	"github.com/pulsegraph/pulsegraph/nodes"
)

// spell writes an output's samples, or each event as its time and its values.
func spell(out *nodetest.Output) string {
	words := []string{}
	for _, v := range out.Samples {
		words = append(words, fmt.Sprintf("%.6g", v))
	}
	for _, e := range out.Events {
		word := fmt.Sprintf("%.6g:", e.Time)
		for _, f := range e.Fields {
			if f.Kind == engine.TextField {
				word += f.Text + ","
			} else {
				word += fmt.Sprintf("%.6g,", f.Number)
			}
		}
		words = append(words, strings.TrimSuffix(word, ","))
	}
	return strings.Join(words, " ")
}

// Each is given 1 2 3 4 5 _ 7 8 9 10 at 100 Hz, and must keep the five promises.
func TestWhatALuaNodeCanTakeAndGive(t *testing.T) {
	const even = `node{ name = "even", output = "events", sample = function(_, x) return x % 2 == 0 and { x = x } end } `
	for name, c := range map[string]struct{ source, want string }{
		"whole windows": {
			`node{ name = "n", output = "events", seconds = 0.03, hop = 0.02, window = function(_, x, t) return { sum = x:sum(), t = t } end }
			output("y", input("x"):n())`,
			"0.02:6,0 0.04:12,0.02 0.08:24,0.06",
		},
		"partial windows, set at the use": {
			`node{ name = "n", output = "events", seconds = 1, partial = true, window = function(_, x) return { n = #x } end }
			output("y", input("x"):n{ seconds = 0.04 })`,
			"0.03:4 0.05:1 0.07:2 0.1:2",
		},
		"a hop longer than the window": {
			`node{ name = "n", output = "events", seconds = 0.01, hop = 0.04, window = function(_, x) return { x = x[1] } end }
			output("y", input("x"):n())`,
			"0:1 0.04:5 0.08:9",
		},
		"only whole windows of a signal": {
			`node{ name = "n", seconds = 0.04, partial = false, window = function(_, x) return x:dot{ 1, 1, 1, 1 } end }
			output("y", input("x"):n())`,
			"10 10 10 10 NaN NaN NaN NaN NaN NaN",
		},
		"a gap for an infinity": {
			`output("y", input("x"):map(function(x) return x < 4 and 1 / (x - 2) or 0 end))`,
			"-1 NaN 1 0 0 NaN 0 0 0 0",
		},
		"the whole of each stretch": {
			`node{ name = "n", seconds = "all", window = function(_, x) return x - x:min() end } output("y", input("x"):n())`,
			"0 1 2 3 4 NaN 0 1 2 3",
		},
		"a centred mean, as the cores of windows": {
			`node{ name = "n", seconds = 0.03, hop = 0.01, window = function(_, x) return x:mean() end } output("y", input("x"):n())`,
			"1.5 2 3 4 4.5 NaN 7.5 8 9 9.5",
		},
		"windows of two signals": {
			`node{ name = "n", inputs = { "other" }, seconds = 0.02, window = function(_, x, _, y) return (x * y):table() end }
			local x = input("x") output("y", x:n{ other = 2 * x })`,
			"2 8 18 32 50 NaN 98 128 162 200",
		},
		"events dated back come in order": {
			`node{ name = "n", output = "events", delay = 0.02, sample = function(_, x, t)
				if x == 3 then return { x = x } elseif x == 4 then return { { time = t - 0.02, x = x }, { x = -x } } end
			end } output("y", input("x"):n())`,
			"0.01:4 0.02:3 0.03:-4",
		},
		"a signal with events": {
			even + `node{ name = "n", events = { "marks" }, event = function(s, e, name) s[name] = e.x end,
				sample = function(s, x) return x - (s.marks or 0) end }
			local x = input("x") output("y", x:n{ marks = x:even() })`,
			"1 0 1 0 1 NaN 7 0 1 0",
		},
		"the second of several outputs": {
			`node{ name = "n", output = { "signal", "events", "signal" }, sample = function(_, x) return x, x == 9 and { x = x }, -x end }
			local a, b, c = input("x"):n() output("y", b) output("a", a) output("c", c:gain())`,
			"0.08:9",
		},
		"a gap as a result": {
			`node{ name = "n", sample = function(_, x) if x == 2 then return nil end return x == 3 and 0 / 0 or x end } output("y", input("x"):n())`,
			"1 NaN NaN 4 5 NaN 7 8 9 10",
		},
		"a last call for each stretch": {
			`node{ name = "n", output = "events", sample = function(s, x) s.sum = (s.sum or 0) + x end, finish = function(s) return s end }
			output("y", input("x"):n())`,
			"0.05:15 0.1:34",
		},
		"a last call for events": {
			even + `node{ name = "n", event = function(s) s.n = (s.n or 0) + 1 end, finish = function(s) return s end }
			output("y", input("x"):even():n())`,
			"0.1:4",
		},
		"an array and a list kept in the state": {
			`node{ name = "n", params = { taps = { 1, 1 } }, seconds = 0.02, output = "events",
				init = function(p) return { taps = p.taps } end,
				window = function(s, x) local last = s.last s.last = x return last and { y = last:dot(s.taps) } end }
			output("y", input("x"):n{ taps = { 10, 1 } })`,
			"0.03:12 0.09:78",
		},
		"filter and map": {
			even + `output("y", input("x"):map(function(x) return 2 * x end):even()
				:filter(function(e) return e.x > 14 end):map(function(e) return e.x < 20 and { half = e.x / 2 } end))`,
			"0.07:8 0.08:9",
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			if got := spell(run(t, c.source, []float64{1, 2, 3, 4, 5, math.NaN(), 7, 8, 9, 10})["y"]); got != c.want {
				t.Errorf("got %s, want %s", got, c.want)
			}
			if err := nodetest.Check(mustLoad(t, c.source), 100); err != nil {
				t.Error(err)
			}
		})
	}
}

func TestDatedEventsFromOverlappingWindowsKeepThePromises(t *testing.T) {
	err := nodetest.Check(mustLoad(t, `
		node{ name = "top", output = { "signal", "events" }, seconds = 1, hop = 0.3, delay = 1, window = function(_, x, t)
			local height, at = x:max()
			return x / x:rms(), { { time = t + (at - 1) / 100, height = height }, { name = "high", active = height > 1.6 } }
		end }
		node{ name = "since", events = { "tops" }, output = { "signal", "events" }, finish = function(s) return { n = s.n } end,
			event = function(s, e) s.at, s.n = e.time, (s.n or 0) + 1 return { n = s.n } end,
			sample = function(s, _, t) return s.at and t - s.at end }
		local level, tops = input("x"):top()
		local since, counts = level:since{ tops = tops }
		output("tops", tops) output("since", since) output("counts", counts)`), 100)
	if err != nil {
		t.Error(err)
	}
}

func TestMistakesInALuaNodeGiveTheTimeAndTheCure(t *testing.T) {
	for definition, want := range map[string]string{
		`sample = function(_, x) return x < 3 and x or x.y end`:                                                         "(at 0.020 s)",
		`sample = function(_, x) if x < 3 then return x end end`:                                                        "returned nothing for its output 1",
		`output = "events", sample = function() return { rr = { 1, 2 } } end`:                                           "the field rr of an event holds a list",
		`output = "events", sample = function() return { 1, 2 } end`:                                                    "its fields go by name",
		`output = "events", delay = 1, sample = function(_, _, t) return { time = t - 2 } end`:                          "dated 2 s back, and the node declares a delay of 1 s",
		`output = "events", delay = 1, sample = function(_, _, t) return { time = t + 1 } end`:                          "1 s after its call",
		`seconds = 0.02, window = function(_, x) return x:diff() end`:                                                   "1 samples for a window of 2",
		`seconds = 0.02, window = function(_, x) return x + x:diff() end`:                                               "the arrays have 2 and 1 values",
		`seconds = 0.02, window = function(_, x) return x:maen() end`:                                                   `did you mean "mean"`,
		`seconds = 0.02, window = function(_, x) x[1] = 0 return x end`:                                                 "x:table()",
		`sample = function(s, x) return x / s.scale end`:                                                                "is nil, so check its name",
		`output = { "signal", "events" }, sample = function(_, x) return x end, finish = function() return nil, {} end`: "return none for its signals",
		`seconds = 0.02, window = function(_, x) while true do x = x + 1 end end`:                                       "limit",
		`seconds = 0.02, hop = 1, window = function(_, x) return x end`:                                                 "holes",
		`window = function(_, x) return x end`:                                                                          "add seconds",
		`window = 2, sample = function(_, x) return x end`:                                                              "give its length as seconds",
		`hop = 2, sample = function(_, x) return x end`:                                                                 "are for a node with window",
		`event = function() end, sample = function(_, x) return x end`:                                                  `events = { "beats" }`,
	} {
		p, err := load(`node{ name = "n", `+definition+` } output("y", input("x"):n())`, nil)
		if err == nil {
			_, err = nodetest.Run(p.Graph, 100, []float64{1, 2, 3, 4})
		}
		wantError(t, definition, err, want)
	}
	const rule = `output("y", input("x"):dwt{ window = 1 }:threshold{ rule = function() error("no") end }:reconstruct())`
	_, err := nodetest.Run(mustLoad(t, rule), 100, make([]float64, 100))
	wantError(t, rule, err, "no (between 0.000 and 1.000 s)")
}

func TestWhatIsPassedOverIsSaidOnce(t *testing.T) {
	own := func(definition string) string {
		return `node{ name = "n", output = "events", ` + definition + ` } output("y", input("x"):n())`
	}
	const each = `output("y", input("x"):stats{ window = 0.02 }`
	for definition, want := range map[string]string{
		own(`sample = function(_, _, t) return { time = t - 1 } end`):   "own time is ignored",
		own(`sample = function(_, _, t) return { time = t } end`):       "",
		own(`sample = function() return { output = 1 } end`):            "output is left out",
		own(`seconds = 1, window = function() end`):                     "before any window was whole",
		each + `:map(function(e) e.k = 1 end))`:                         "gave nil for every event",
		each + `:filter(function(e) return e.maen and e.maen > 1 end))`: "gave nil for every event",
		each + `:filter(function(e) return e.mean > 1 end))`:            "",
	} {
		var warnings []string
		g := mustLoad(t, definition)
		p := &tape{t: t, Run: g.Start(engine.Options{Warn: func(text string) { warnings = append(warnings, text) }})}
		p.must(p.Bind(0, engine.Format{Rate: 100}))
		p.must(p.Push(0, make([]float64, 10)))
		p.must(p.End(0))
		if len(warnings) != min(1, len(want)) || !strings.Contains(fmt.Sprint(warnings), want) {
			t.Errorf("%s: got %q", definition, warnings)
		}
	}
}

func TestArraysAgreeWithNumPy(t *testing.T) {
	expressions := map[string]string{
		"x:sum()": "x.sum()", "x:mean()": "x.mean()", "x:std()": "x.std()", "x:std(1)": "x.std(ddof=1)", "x:rms()": "np.sqrt((x**2).mean())",
		"x:median()": "np.median(x)", "x:percentile(12.5)": "np.percentile(x, 12.5)", "x:percentile(100)": "x.max()",
		"(x:min())": "x.min()", "select(2, x:max())": "x.argmax() + 1.0", "x:dot(x:sort())": "x @ np.sort(x)",
		"x:diff():abs():sqrt():sum()": "np.sqrt(abs(np.diff(x))).sum()", "x:cumsum()[17]": "x.cumsum()[16]",
		"((2 - x) / (x ^ 2 + 1) * -x):sum()": "((2 - x) / (x**2 + 1) * -x).sum()", "(2 ^ x + x:exp():log()):sum()": "(2**x + x).sum()",
		"x:slice(3, -2):sum()": "x[2:-1].sum()", "x:slice(-5):sum()": "x[-5:].sum()", "#x:slice(9, 2)": "0.0",
		"(function() local s = 0 for i, v in ipairs(x) do s = s + i * v end return s end)()": "x @ np.arange(1, len(x) + 1)",
	}
	x := make([]float64, 100)
	for i := range x {
		x[i] = math.Sin(float64(i * i))
	}
	var want map[string]float64
	need.Python(t, `import json, sys, numpy as np
given = json.load(sys.stdin)
x = np.array(given["x"])
json.dump({lua: eval(python) for lua, python in given["expressions"].items()}, sys.stdout)`, map[string]any{"x": x, "expressions": expressions}, &want)
	for expression := range expressions {
		source := `node{ name = "n", seconds = 1, window = function(_, x) return ` + expression + ` end } output("y", input("x"):n())`
		if got := run(t, source, x)["y"].Samples[0]; !(math.Abs(got-want[expression]) < 1e-9) {
			t.Errorf("%s: got %v, want %v", expression, got, want[expression])
		}
	}
}

func TestAListIsAParamToo(t *testing.T) {
	const source = `local taps = param("taps", { 1, 0.5 })
		output("y", input("x") * (#taps + taps[#taps]))`
	p, err := load(source, map[string]string{"taps": "1, 2,-7"})
	if err != nil {
		t.Fatal(err)
	}
	if factor := p.Graph.Steps()[0].Args.Float("factor"); factor != -4 || p.Params[0].Default != "1,0.5" {
		t.Errorf("got %v and %v", factor, p.Params)
	}
}

func TestALaterBuiltInYieldsItsNameExceptToBuiltInGraphs(t *testing.T) {
	scaling := func(factor float64, yields bool) *engine.Spec {
		gain, _ := registry.Find(engine.KindNode, "gain")
		spec := *gain
		spec.Name = "later"
		spec.Yields = yields
		spec.Params = []engine.Param{{Name: "factor", Type: engine.ParamNumber, Default: factor}}
		return &spec
	}
	const own = `node{ name = "later", sample = function(_, x) return 5 * x end } `
	const use = `local x = input("x") output("y", x:later()) output("library", require("chain")(x))`
	for _, c := range []struct {
		source string
		plugin bool
		want   string
	}{{use, false, "2 2"}, {use, true, "3 2"}, {own + use, false, "5 2"}} {
		r := nodes.Registry()
		specs := []*engine.Spec{scaling(2, true)}
		if c.plugin {
			specs = append(specs, scaling(3, false))
		}
		p := tape{t: t}
		p.must(r.Add(specs...))
		library := fstest.MapFS{"chain.lua": {Data: []byte(`return function(x) return x:later() end`)}}
		program, err := script.Load("mine.lua", c.source, script.Options{Registry: r, Library: library})
		p.must(err)
		out, err := nodetest.Run(program.Graph, 100, []float64{1})
		p.must(err)
		if got := spell(out["y"]) + " " + spell(out["library"]); got != c.want {
			t.Errorf("%+v: got %s", c, got)
		}
	}
}

func TestArithmeticOnPorts(t *testing.T) {
	for expression, want := range map[string]string{
		"x * y":     "[-2 0 8]",
		"x / y":     "[-0.5 NaN 2]",
		"x + 1":     "[0 1 5]",
		"1 - x":     "[2 1 -3]",
		"-x - 1":    "[0 -1 -5]",
		"x ^ 2":     "[1 0 16]",
		"x ^ 0.5":   "[NaN 0 2]",
		"2 / x":     "[-2 NaN 0.5]",
		"x / 0":     "[NaN NaN NaN]",
		"1 ^ x + y": "[3 1 3]",
	} {
		source := `local x, y = input("x"), input("y") output("out", ` + expression + ")"
		if got := fmt.Sprint(run(t, source, []float64{-1, 0, 4}, []float64{2, 0, 2})["out"].Samples); got != want {
			t.Errorf("%s gives %s, want %s", expression, got, want)
		}
	}
}
