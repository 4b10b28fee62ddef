package script_test

import (
	"fmt"
	"math"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/fstest"
	"time"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/nodetest"
	"github.com/pulsegraph/pulsegraph/engine/script"
	"github.com/pulsegraph/pulsegraph/graphs"
	"github.com/pulsegraph/pulsegraph/nodes"
)

var registry = nodes.Registry()

var epoch = time.Unix(1, 0)

func stopped() time.Time { return epoch }

func TestMain(m *testing.M) {
	script.SetClock(stopped)
	m.Run()
}

func TestTheClockBacksUpTheCountAndForgivesOnePause(t *testing.T) {
	defer script.SetClock(stopped)
	const source = `for _ = 1, 1e4 do end output("x", input("x"))`
	at := epoch
	script.SetClock(func() time.Time {
		at = at.Add(100 * time.Millisecond)
		return at
	})
	_, err := load(source, nil)
	wantError(t, source, err, "stopped after 3s")

	looks := 0
	script.SetClock(func() time.Time {
		looks++
		return epoch.Add(time.Duration(min(looks/10, 1)) * time.Hour)
	})
	mustLoad(t, source)
}

func load(source string, settings map[string]string) (*script.Program, error) {
	return script.Load("chain.lua", source, script.Options{
		Registry: registry, Settings: settings, Library: graphs.Library(),
		Files: fstest.MapFS{
			"twice.lua":     {Data: []byte(`return function(x) return x:gain{ factor = 2 } end`)},
			"lib/wrong.lua": {Data: []byte("return function(x)\n  return x:gain{ factr = 2 }\nend")},
			"circle.lua":    {Data: []byte(`return require("circle")`)},
		},
	})
}

func mustLoad(t *testing.T, source string) *engine.Graph {
	t.Helper()
	p, err := load(source, nil)
	if err != nil {
		t.Fatal(err)
	}
	return p.Graph
}

func run(t *testing.T, source string, inputs ...[]float64) map[string]*nodetest.Output {
	t.Helper()
	out, err := nodetest.Run(mustLoad(t, source), 100, inputs...)
	if err != nil {
		t.Fatal(err)
	}
	return out
}

func wantError(t *testing.T, source string, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("%.200s\n got: %.300v\nwant: %s", source, err, want)
	}
}

func TestMistakesNameTheLineAndTheCure(t *testing.T) {
	for source, want := range map[string]string{
		"x\n  :gain()\n  :dwt{ wavelet = 'sim8' }": `chain.lua:4: dwt: unknown wavelet "sim8"; did you mean "sym8"?`,
		"x\n  :gain()\n  :reconstruct()":           `chain.lua:4: reconstruct: its input`,
		"x:gian{}":                                 `chain.lua:2: unknown node "gian"; did you mean "gain"?`,
		"x:gain{ factr = 2 }":                      `chain.lua:2: gain: unknown parameter "factr"; did you mean "factor"?`,
		"x:dwt{ levels = 0 }":                      `chain.lua:2: dwt: levels = 0 is out of range; give a whole number from 1 to`,
		"x:dwt{ levels = 2.5 }":                    `levels must be a whole number`,
		"x:gain{ factor = 0/0 }":                   `factor = NaN is out of range`,
		"x:gain{ factor = x }":                     `not a port`,
		"local y = x % 2":                          `chain.lua:2: signals take +, -`,
		"x:gain(2)":                                `gain: arguments go by name in braces, as in { factor = … }`,
		"local y = x > 0":                          `:crossings{ level = … }`,
		"math.abs(x)":                              `such as x:abs()`,
		"x:mean()":                                 `write :moving{ stat = "mean"`,
		"x:add(x)":                                 `as in { other = … }`,
		"x:peaks{ threshold = 1 }":                 `for a number, give height`,
		"x.gain{}":                                 `call it with a colon`,
		"gain(x)":                                  `gain is a node; call it on a port`,
		"x:gain{ factor = two }":                   `chain.lua:2: unknown name "two"`,
		"x:dwt():gain()":                           `takes signal, but dwt gives bands; put :reconstruct() between them`,
		"x:dwt():threshold{ rule = 'sqtwlog' }":    `unknown rule "sqtwlog"; did you mean "sqtwolog"?`,
		"output('y', x:dwt())":                     `add :reconstruct()`,
		"output('a.b', x)":                         `cannot be a name`,
		"input('x')":                               `there is an input "x" already`,
		"input('e', { type = 'events' }):gain()":   `takes signal, but input e gives events`,
		"x:gain{":                                  `chain.lua:2: syntax error at the end of the file`,
		"require('lib.wrong')(x)":                  `lib/wrong.lua:2: gain: unknown parameter`,
		"require('twise')":                         `did you mean "twice"?`,
		"require('circle')":                        `requires itself`,
		"require('../secret')":                     `out of reach`,
		"require('/etc/passwd')":                   `out of reach`,
		"io.open('f', 'w')":                        `chain.lua:2: io is not available`,
		"os.execute('true')":                       `os is not available`,
		"dofile('f')":                              `dofile is not available`,
		"loadstring('return 1')()":                 `loadstring is not available`,
		"x:gain()":                                 `the graph has no output`,
	} {
		_, err := load("local x = input('x');\n"+source, nil)
		wantError(t, source, err, want)
	}
}

func TestRunawayScriptsAreStopped(t *testing.T) {
	for source, want := range map[string]string{
		`while true do end`: "instructions",
		`while true do pcall(function() while true do end end) end`:     "instructions",
		`local function f() return 1 + f() end f()`:                     "recursion",
		`local function f() return f() end f()`:                         "recursion",
		`local function f(...) return f(1, ...) end f()`:                "recursion",
		`local s = "x" while true do s = s .. s end`:                    "memory limit",
		`local s = ("x"):rep(1e10)`:                                     "memory limit",
		`local s = "x" while true do s = table.concat{ s, s } end`:      "memory limit",
		`local s = "x" while true do s = ("%s%s"):format(s, s) end`:     "memory limit",
		`local s = "x" while true do s = s:gsub(".", "%0%0") end`:       "stopped",
		`local t = {} for i = 1, 1e12 do t[i] = i end`:                  "memory limit",
		`local t = {} for i = 1, 1e12 do t[-i], t.x = i, i end`:         "memory limit",
		`local t = {} while true do table.insert(t, 1) end`:             "memory limit",
		`local t = {} t[6e7] = 1`:                                       "memory limit",
		`local t = { [6e7] = 1 }`:                                       "memory limit",
		`table.insert({}, 6e7, 1)`:                                      "memory limit",
		`local t while true do t = { t } end`:                           "memory limit",
		`local f while true do local g = f f = function() g() end end`:  "memory limit",
		`("a"):rep(5000):find(("a-"):rep(30) .. "b")`:                   "too long",
		`("%999999999d"):format(1)`:                                     "widths up to 99",
		`local x = input("x") while true do x = x:gain() end`:           "at most 1000",
		"return " + strings.Repeat("{", 1e5) + strings.Repeat("}", 1e5): "nested",
		"return 1" + strings.Repeat("+1", 2e5):                          "256 KiB",
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := load(source, nil)
		runtime.ReadMemStats(&after)
		wantError(t, source, err, want)
		if taken := after.TotalAlloc - before.TotalAlloc; taken > 512<<20 {
			t.Errorf("%.80s took %d MiB", source, taken>>20)
		}
	}
}

func TestTheRewrittenLanguageIsStillLua(t *testing.T) {
	mustLoad(t, `
		local t, i = { 1, 2, 3, [10] = 4, name = "n" }, 1
		i, t[i], t[2] = 2, t[2], t[1]
		assert(i == 2 and t[1] == 2 and t[2] == 1 and t[10] == 4)
		local function two() return 5, 6 end
		local function pass() return two() end
		t.a, t.b, t.c = pass()
		assert(t.a == 5 and t.b == 6 and t.c == nil and #{ pass() } == 2)
		assert("a" .. 1 .. two() == "a15")
		function t:get(k) return self[k] end
		function t.factorial(n) return n < 2 and 1 or n * t.factorial(n - 1) end
		assert(t:get("name") == "n" and t.factorial(5) == 120)
		local keys = {}
		for k in pairs{ b = 1, a = 1, [2] = 1 } do keys[#keys + 1] = k end
		assert(table.concat(keys, ",") == "2,a,b" and next{} == nil)
		local sorted = { 3, 1, 2 }
		table.sort(sorted, function(a, b) return a > b end)
		assert(table.concat(sorted) == "321")
		for word in ("x, y"):gmatch("%a+") do keys[#keys + 1] = word:upper() end
		assert(keys[5] == "Y" and ("%5.2f %d"):format(math.pi, 3) == " 3.14 3" and select("#", two()) == 2)
		sorted[#sorted] = nil
		assert(table.remove(sorted) == 2 and #sorted == 1)
		local count = 0
		for _ in ("0.25,"):rep(1000):gmatch("[^,]+") do count = count + 1 end
		assert(count == 1000 and #(" " .. ("x"):rep(120) .. " "):match("^%s*(.-)%s*$") == 120)
		assert(not pcall(error, "caught") and io == nil and os == nil)
		output("x", input("x"))`)
}

func TestSettings(t *testing.T) {
	source := `output("y", input("x"):gain{ factor = param("loud", false) and param("k", 2, "how much") or 1 })`
	p, err := load(source, map[string]string{"k": "3", "loud": "on"})
	if err != nil {
		t.Fatal(err)
	}
	if got := p.Graph.Steps()[0].Args.Float("factor"); got != 3 {
		t.Errorf("factor = %v", got)
	}
	if want := (script.Param{Name: "k", Default: "2", Help: "how much"}); p.Params[1] != want {
		t.Errorf("params = %v", p.Params)
	}
	if p.Graph.Hash() == mustLoad(t, source).Hash() {
		t.Error("a setting does not change the hash")
	}
	_, err = load(source, map[string]string{"luod": "on"})
	wantError(t, source, err, `unknown setting "luod"; did you mean "loud"?`)
}

func TestRequireAndFanOut(t *testing.T) {
	out := run(t, `local x = input("x")
		output("a", require("twice")(x))
		output("b", require("copy")(x):gain{ factor = -1 })`, []float64{1, 2})
	if !slices.Equal(out["a"].Samples, []float64{2, 4}) || !slices.Equal(out["b"].Samples, []float64{-1, -2}) {
		t.Errorf("got %v and %v", out["a"].Samples, out["b"].Samples)
	}
}

func TestArithmeticOnSignals(t *testing.T) {
	out := run(t, `local x, y = input("x"), input("y") output("z", -x + 3 * y - x / 2)`, []float64{2, 4}, []float64{10, 20})
	if got := out["z"].Samples; !slices.Equal(got, []float64{27, 54}) {
		t.Errorf("got %v", got)
	}
}

const luaMethods = `
	local function universal(band, window) return band.sigma * math.sqrt(2 * math.log(window.length)) end
	local function hard(c, t) return math.abs(c) >= t and c or 0 end
	local bands = input("x"):dwt{ window = 2, levels = 3 }
	output("lua", bands:threshold{ rule = universal, shrink = hard }:reconstruct())
	output("go", bands:threshold{ rule = "sqtwolog", shrink = "hard" }:reconstruct())`

func TestLuaMethodsMatchBuiltInsFromManyGoroutines(t *testing.T) {
	g, x := mustLoad(t, luaMethods), make([]float64, 1000)
	for i := range x {
		x[i] = math.Sin(float64(i)/9) + 0.1*math.Sin(float64(i*i))
	}
	var group sync.WaitGroup
	for range 4 {
		group.Go(func() {
			out, err := nodetest.Run(g, 100, x)
			if err != nil || !slices.Equal(out["lua"].Samples, out["go"].Samples) || slices.Equal(out["go"].Samples, x) {
				t.Errorf("the Lua rule and shrink differ from the built-ins (%v)", err)
			}
		})
	}
	group.Wait()
}

const luaNodes = `
	node{ name = "average", params = { seconds = 0.02 },
	  init = function(p) local ring = {} return { size = p.seconds * p.rate, ring = ring, alias = ring } end,
	  sample = function(s, x)
	    table.insert(s.ring, x)
	    if #s.alias > s.size then table.remove(s.alias, 1) end
	    local sum = 0
	    for _, v in ipairs(s.ring) do sum = sum + v end
	    return sum / #s.ring
	  end }
	node{ name = "crossings", output = "events", inputs = { "level" },
	  sample = function(s, x, time, level)
	    local rising = x > level and s.below
	    s.below = x <= level
	    return rising and { height = x, up = true, kind = "rise" }
	  end }
	node{ name = "count", event = function(s, e) s.n = (s.n or 0) + 1 return { n = s.n, height = e.height } end }
	local x = input("x")
	output("average", x:average())
	output("count", x:crossings{ level = x:average() }:count())`

func TestLuaNodes(t *testing.T) {
	out := run(t, luaNodes, []float64{2, 0, 4, 2, 6})
	if got := out["average"].Samples; !slices.Equal(got, []float64{2, 1, 2, 3, 4}) {
		t.Errorf("average = %v", got)
	}
	if got := out["count"].Events; len(got) != 2 || got[1].Time != 0.04 || got[1].Number("n") != 2 || got[1].Number("height") != 6 {
		t.Errorf("count = %v", got)
	}
	if err := nodetest.Check(mustLoad(t, luaNodes), 100); err != nil {
		t.Error(err)
	}
}

func TestCallbacksCannotKeepHiddenState(t *testing.T) {
	for body, want := range map[string]string{
		`total = x return x`:                             "chain.lua:3: a callback writes to the global total",
		`count = count + 1 return x`:                     "writes to the outer variable count",
		`(function() count = 1 end)() return x`:          "writes to the outer variable count",
		`return bump()`:                                  "chain.lua:1: a callback writes to the outer variable count",
		`cache.last = x return x`:                        "chain.lua:3: a callback writes to a table from outside it",
		`table.insert(cache, x) return x`:                "writes to a table from outside it",
		`math.pi = 3 return x`:                           "writes to a table from outside it",
		`s.f = function() end return x`:                  "cannot be saved",
		`s[#s + 1] = ("x"):rep(6e4) return x`:            "memory limit",
		`for _ = 1, 5e4 do end return x`:                 "limit of instructions",
		`while true do end`:                              "never ends",
		`return param("k", 1)`:                           "cannot be used in a callback",
		`return "high"`:                                  "must return a number, or nil for a gap",
		`local n = 0; (function() n = x end)() return n`: "",
	} {
		source := "local count, cache = 0, {} function bump() count = count + 1 return count end\n" +
			"node{ name = 'n', sample = function(s, x)\n" + body + " end }\noutput('y', input('x'):n())"
		p, err := load(source, nil)
		if err == nil {
			_, err = nodetest.Run(p.Graph, 100, make([]float64, 100))
		}
		if want != "" {
			wantError(t, body, err, want)
		} else if err != nil {
			t.Errorf("%s: %v", body, err)
		}
	}
}

func TestAShrinkFunctionHasOneBudgetForABand(t *testing.T) {
	source := `output("y", input("x"):dwt():threshold{ shrink = function(c) for _ = 1, 5e5 do end return c end }:reconstruct())`
	_, err := nodetest.Run(mustLoad(t, source), 100, make([]float64, 500))
	wantError(t, source, err, "never ends")
}

func TestALuaAlarmIsClearedWhenItsStateIsDropped(t *testing.T) {
	out := run(t, `node{ name = "high", output = "events", sample = function(s, x)
			if x > 0 and not s.on then s.on = true return { name = "high", active = true } end
		end }
		output("alarms", input("x"):high())`, []float64{1, 1, math.NaN(), math.NaN(), 0, 1})
	var got []string
	for _, e := range out["alarms"].Events {
		got = append(got, fmt.Sprint(e.Time, e.Flag("active")))
	}
	if want := []string{"0 true", "0.02 false", "0.05 true", "0.06 false"}; !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func FuzzLoad(f *testing.F) {
	f.Add(luaNodes)
	f.Add(luaMethods)
	f.Fuzz(func(t *testing.T, source string) {
		if _, err := load(source, nil); err != nil && !strings.Contains(err.Error(), ".lua:") {
			t.Errorf("the error names no place: %v", err)
		}
	})
}
