package script_test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/pulsegraph/pulsegraph/engine/nodetest"
	"github.com/pulsegraph/pulsegraph/engine/nodetest/need"
	"github.com/pulsegraph/pulsegraph/engine/script"
)

// A luaCase is the body of a function, and its results as exactPrint spells them.
type luaCase struct{ body, want string }

// standardCases give the same here as in Lua 5.1.
var standardCases = []luaCase{
	// Numbers.
	{`return tonumber("2E-2"), tonumber("\v7\f"), tonumber("-0x1F"), tonumber("1e999"), tonumber(".5")`, "0.02 7 -31 inf 0.5"},
	{`return tonumber("1_0"), tonumber("0b1"), tonumber(""), tonumber("1e"), tonumber("0x"), tonumber({})`, "nil nil nil nil nil nil"},
	{`return tonumber("0xff", 16), tonumber(101, 2), tonumber("Z", 36), tonumber("8", 8), tonumber("1.5", 16)`, "255 5 35 nil nil"},
	{`return 0017, 1e999, 0xffffffffffffffffff, 3., 0e0`, "17 inf 4.7223664828696e+21 3 0"},
	{`return "017" + 1, 2 * "010", -"010", "011" / "1", "010" ^ 2, "010" % 3, "010" - 1`, "18 20 -10 11 100 1 9"},
	{`return "0b11" + 0`, "error"},
	{`return math.abs("-010"), math.max("9", "010"), math.ldexp(1, "3"), select("2", "a", "b")`, "10 10 8 b"},
	{`return math.floor(math.log10(1e15)), math.log10(0.001) == -3, math.modf(1 / 0)`, "15 true inf 0"},
	{`return math.max(0 / 0, 2), math.max(2, 0 / 0), math.min(0 / 0, 2)`, "nan 2 nan"},
	{`local a, b = 1, 0.1 return a % b, -7 % 2, 7 % -2, a % 0, a % math.huge`, "0 1 -1 nan nan"},
	{`local sum, n = 0, "010" for i = "2", n, "4" do sum = sum + i end return sum`, "18"},
	{`for _ = 1, "many" do end`, "error"},

	// Errors.
	{`local n = 1 local function get() return n end pcall(error) n = 2 return get()`, "2"},
	{`local get pcall(function() local v = 7 get = function() return v end error() end) local _, _ = 1, 2 return get()`, "7"},
	{`local n = 0 pcall(function() pcall(error) n = 1 error() end) pcall(function() n = n + 1 end) return n`, "2"},
	{`local n = 0 local function f() n = 1 return 1 + f() end pcall(f) n = 5 return (function() return n end)()`, "5"},
	{`return pcall(pcall, error, "x")`, "true false x"},
	{`return select(2, pcall(error, { 4 }))[1], pcall(function(...) return ... end, 1, nil)`, "4 true 1 nil"},
	{`return pcall(function() error("50%d", 0) end)`, "false 50%d"},
	{`local function f() error("", 2) end
	  local _, a = pcall(function() f() end) local _, b = pcall(function() error("") end) return a == b`, "true"},

	// Scopes and jumps.
	{`local f while true do do local v = 3 f = function() return v end break end end local _, _ = 8, 9 return f()`, "3"},
	{`local n, f = 0 f = function() return n end for _ = 1, 2 do break end n = 4 return f()`, "4"},
	{`local n = 0 if n then n = n + 1 end for _ in ipairs{ 1, 2 } do break end return n`, "1"},
	{`local n = 0 if n then n = 1 end for _ in ipairs{ 1, 2 } do if false then n = 9 end n = n + 1 end return n`, "3"},
	{`local f = 2 local f = function() return f end return f()`, "2"},
	{`local type = function(v) return "a " .. type(v) end return type(1)`, "a number"},
	{`do local _, _, _ = 1, 1, 1 end local n = 0 for _ in next, { 5, 6 } do n = n + 1 end return n`, "2"},

	// Assignments.
	{`local function f(a, x) local k = 2 x = math.max(x, k) return a, x, k end return f(1, 5)`, "1 5 2"},
	{`local function f(s) local k = "b" s = s .. k return s, k end return f("a")`, "ab b"},
	{`local function f(...) local a, b = 1, 2 a = ... return a, b end return f(7)`, "7 2"},
	{`local a, t = 1, { 5 } a = (t[1] or 0) and a return a`, "1"},
	{`local a, t = 0, {} a, a = 1, 2 t[1], t[1] = 1, 2 return a, t[1]`, "1 1"},
	{`local t, i = {}, 1 local function f() i = 2 return 9 end t[i] = f() return t[1], t[2]`, "nil 9"},

	// Tables.
	{`local function f() return 8, 9 end local t = { 1, k = f() } return #t, t.k`, "1 8"},
	{`local t = { ` + strings.Repeat("1, ", 50) + `unpack{ 8, 9 } } return #t, t[1], t[52]`, "52 1 9"},
	{`local t = { ` + strings.Repeat("1, ", 100) + `k = type(2), 3 } return #t, t[51], t[101]`, "101 1 3"},
	{`local t = { [0] = "z", "a" } return table.concat(t, 0, 0, "1"), unpack(t, 0, 1)`, "z0a z a"},
	{`local t = { 1, 2 } table.insert(t, "1", 7) table.insert(t, 0, 8) return t[0], t[1], t[2], t[4]`, "8 nil 7 2"},
	{`local t = { 1, 2, 3 } return table.remove(t, "2"), select("#", table.remove(t, 7)), #t`, "2 0 2"},

	// Strings.
	{`return ("%5d|%-5i|%+.3d|%05u|%#x|%X|%#o|%c"):format("7", 2.9, 4, 6, 255, -1, 8, 65)`, "    7|2    |+004|00006|0xff|FFFFFFFFFFFFFFFF|010|A"},
	{`return ("%g %g %.3G %e %06.1f %5.1f"):format(2 / 3, 1e5, 1e-9, "12", -2, 1 / 0)`, "0.666667 100000 1E-09 1.200000e+01 -002.0   inf"},
	{`return ("%4s|%.1s|%q|%%"):format("µ", 42, 'a"\0é', "spare")`, `  µ|4|"a\"\000é"|%`},
	{`return ("%s %s"):format(1)`, "error"},
	{`return ("%d"):format("x")`, "error"},
	{`return ("xyz"):byte(), ("xyz"):byte(-1), select("#", ("xyz"):byte(0)), ("xyz"):byte(2, 9)`, "120 122 0 121 122"},
	{`return string.char(256)`, "error"},
	{`return ("µs é"):upper(), ("ÉA"):lower(), ("ab"):rep("2"), ("abc"):sub("2", -1.5)`, "µS é Éa abab bc"},
	{`return ("ab"):match("c"), ("a.b"):find(".", 1, true), ("ab"):find("", 9)`, "nil 2 3 2"},
	{`return ("one two"):gsub("%f[%w]%w", string.upper)`, "One Two 2"},
	{`return ("f(a(b)) 'q'"):match("(%b())%s*()(['])(.-)%3")`, "(a(b)) 9 ' q"},
	{`return ("a-b]"):gsub("[]-]", "%%%0"), ("aaa"):gsub("^a", 1), ("ab"):gsub(".", { a = false, b = 2 })`, "a%-b%] 1aa a2 2"},
	{`local out = "" for k, v in ("a=1,b="):gmatch("(%a)=(%d*)") do out = out .. k .. v end return out`, "a1b"},
	{`return ("1 2"):gmatch("%d")()`, "1"},
	{`return ("a"):find("[a")`, "error"},
}

// keptCases differ from Lua 5.1, as docs/lua-standard.md says.
var keptCases = []luaCase{
	{`return 1 / 3 .. "", tostring(1 / 0)`, "0.3333333333333333 +Inf"},
	{`local keys = "" for k in pairs{ z = 1, y = 1, x = 1, a = 1 } do keys = keys .. k end return keys`, "axyz"},
	{`return tonumber("nan"), tonumber("inf"), tonumber("-f", 16)`, "nil nil -15"},
	{`return 1e17 % 3`, "1"},
	{`local t = {} table.insert(t, 1, ("a"):gsub("a", "b")) return t[1]`, "b"},
	{`local zero = 0 return 1 / (zero * -1)`, "inf"},
	{`return ("%s %s"):format(nil, true)`, "nil true"},
	{`return pcall(function() error(404) end)`, "false 404"},
	{`local f = function(n) return n < 2 and 1 or n * f(n - 1) end return f(4)`, "24"},
	{`local n, fs = 0, {}
	  local function add() n = n + 1 end
	  for i = 1, 2 do do local v = i fs[i] = function() return v end goto continue end ::continue:: add() end
	  ::again:: local w = n fs[n + 1] = function() return w end add() if n < 4 then goto again end
	  return n, fs[1](), fs[2](), fs[3](), fs[4]()`, "4 1 2 2 3"},
}

// keptSharedCases are the rows of the shared file that differ, with what they give here.
var keptSharedCases = map[string]string{"concat": "HR 0.30000000000000004 66.66666666666667"}

// exactPrint replaces print, for lines of a name and the results of a pcall. It leaves out what may
// differ: how print spells a number, and the words of an error.
const exactPrint = `local emit = print
local function print(name, ok, ...)
  local words = {}
  for i = 1, select("#", ...) do
    local v = select(i, ...)
    words[i] = v ~= v and "nan" or type(v) == "number" and ("%.14g"):format(v) or tostring(v)
  end
  emit(name .. "\t" .. (ok and table.concat(words, " ") or "error"))
end
`

func (c luaCase) source() string {
	return exactPrint + "print('case', pcall(function() " + c.body + " end))"
}

// printedHere returns the results that source prints, by name.
func printedHere(t *testing.T, source string) map[string]string {
	t.Helper()
	results := map[string]string{}
	_, err := script.Load("chain.lua", source+"\noutput('x', input('x'))", script.Options{
		Registry: registry,
		Print: func(line string) {
			_, line, _ = strings.Cut(line, ": ")
			name, values, _ := strings.Cut(line, "\t")
			results[name] = values
		},
	})
	if err != nil {
		t.Error(err)
	}
	return results
}

// printedByLua51 is printedHere for the oracle. Source that it cannot compile prints nothing.
func printedByLua51(t *testing.T, source string) map[string]string {
	t.Helper()
	cmd := exec.Command(need.Program(t, "lua5.1"), "-")
	cmd.Stdin = strings.NewReader(source)
	out, err := cmd.Output()
	if err != nil {
		t.Logf("lua5.1: %v", err)
	}
	results := map[string]string{}
	for line := range strings.Lines(string(out)) {
		name, values, _ := strings.Cut(strings.TrimSuffix(line, "\n"), "\t")
		results[name] = values
	}
	return results
}

func TestTheLanguageGivesKnownValues(t *testing.T) {
	for _, c := range slices.Concat(standardCases, keptCases) {
		if got := printedHere(t, c.source())["case"]; got != c.want {
			t.Errorf("%s\n got: %s\nwant: %s", c.body, got, c.want)
		}
	}
}

func TestOnlyTheDocumentedCasesDifferFromLua51(t *testing.T) {
	need.Program(t, "lua5.1")
	for _, c := range standardCases {
		if got := printedByLua51(t, c.source())["case"]; got != c.want {
			t.Errorf("%s\nlua5.1: %s\n  here: %s", c.body, got, c.want)
		}
	}
	for _, c := range keptCases {
		if printedByLua51(t, c.source())["case"] == c.want {
			t.Errorf("%s\nis the same in lua5.1", c.body)
		}
	}
	t.Run("shared", func(t *testing.T) {
		shared, err := os.ReadFile(filepath.Join(need.Root(t), "..", "shared", "cases", "standard.lua"))
		if err != nil {
			need.Lacking(t, "../shared/cases/standard.lua")
		}
		ours, theirs := printedHere(t, exactPrint+string(shared)), printedByLua51(t, exactPrint+string(shared))
		if len(theirs) == 0 || len(ours) != len(theirs) {
			t.Errorf("%d rows here, and %d from lua5.1", len(ours), len(theirs))
		}
		for name, want := range theirs {
			if kept, ok := keptSharedCases[name]; ok {
				want = kept
			}
			if ours[name] != want {
				t.Errorf("%s\n got: %s\nwant: %s", name, ours[name], want)
			}
		}
	})
}

func TestRefusalsNameThePlaceAndTheCure(t *testing.T) {
	for source, want := range map[string]string{
		`local x = 1e+ `:              `malformed number "1e+ "; write it like`,
		`for _ = 1, {} do end`:        `for counts with numbers, not with "table"; check`,
		`string.format("%d")`:         `format has no value for its verb number 1, %d; pass one`,
		`string.find("a", "(a")`:      `malformed pattern "(a": a ( is never closed; add`,
		`string.gsub("a", "a", "5%")`: `gsub's replacement ends in %; write %%`,
		`unpack({}, 1, 1e9)`:          `unpack gives fewer than 65536 values; use a loop`,
		`for _ = 1, 3e7 do end`:       `stopped at its limit of instructions (20000000 for this call); either`,

		`local function f() error(select(2, pcall(f)), 0) end f()`: `pcall nests at most 32 deep; look for`,
		`local t = {` + strings.Repeat("1,", 25551) + `}`:          `a table is written with more than 25550 items; split`,
	} {
		_, err := load("\n"+source, nil)
		wantError(t, source, err, "chain.lua:2: "+want)
	}
}

func TestTheLibraryKeepsToTheBudget(t *testing.T) {
	for source, want := range map[string]string{
		`local s = ("a"):rep(6e4) while true do s:find("b", 1, true) end`: "instructions",
		`local s = ("a"):rep(6e4) s:find("[" .. ("b"):rep(6e4) .. "]")`:   "instructions",
		`local s = ("("):rep(6e4) s:find("%b()")`:                         "instructions",
		`local s = ("a"):rep(6e4) s:gsub(".+", ("%0"):rep(3e4))`:          "memory limit",
		`local s = ("a"):rep(6e4) s:gsub(".", { a = s })`:                 "memory limit",
		`table.insert({}, -1e9, 1)`:                                       "memory limit",
		`local function f() while true do pcall(f) end end f()`:           "instructions",
	} {
		_, err := load(source, nil)
		wantError(t, source, err, want)
	}
}

func TestAFunctionHandedToPcallKnowsItsPlace(t *testing.T) {
	p, err := load("\nlocal _, _, x = pcall(pcall, input, 'x')\noutput('y', x)", nil)
	if err != nil {
		t.Fatal(err)
	}
	if got := p.Graph.Inputs()[0].Place; got != "chain.lua:2" {
		t.Errorf("the input is at %q", got)
	}
}

func TestCallbacksGetTheSameLanguage(t *testing.T) {
	const source = `node{ name = "n", sample = function(_, x)
		local function add(k) x = x + k end
		pcall(error)
		add("010")
		x = math.max(x, 11)
		return x % 7
	end }
	output("y", input("x"):n())`
	if got := fmt.Sprint(run(t, source, []float64{0, 2})["y"].Samples); got != "[4 5]" {
		t.Errorf("got %s", got)
	}
	if err := nodetest.Check(mustLoad(t, source), 100); err != nil {
		t.Error(err)
	}
}
