package arithmetic_test

import (
	"math"
	"strings"
	"testing"

	"github.com/pulsegraph/pulsegraph/engine/nodetest"
	"github.com/pulsegraph/pulsegraph/engine/nodetest/need"
	"github.com/pulsegraph/pulsegraph/engine/script"
	"github.com/pulsegraph/pulsegraph/nodes"
)

func load(expression string) (*script.Program, error) {
	source := `local x, y = input("x"), input("y") output("out", ` + expression + `)`
	return script.Load("test.lua", source, script.Options{Registry: nodes.Registry()})
}

// TestAgainstNumPy tries every pair of some awkward values.
func TestAgainstNumPy(t *testing.T) {
	values := []float64{math.NaN(), -1e200, -2.5, -1, 0, 1e-200, 0.3, 1, 7, 800, 1e200}
	var x, y []float64
	for i := range len(values) * len(values) {
		x = append(x, values[i/len(values)])
		y = append(y, values[i%len(values)])
	}
	cases := []struct {
		Lua, NumPy string
		tolerance  float64 // relative
	}{
		{"x:multiply{ other = y }", "x * y", 0},
		{"x:divide{ other = y }", "x / y", 0},
		{"x:offset{ value = -3 }", "x - 3", 0},
		{"x:power{ exponent = 2 }", "x * x", 0},
		{"x:power{ exponent = -1, scale = 60 }", "60 / x", 0},
		{"x:power{ exponent = 0.5, scale = 3 }", "3 * sqrt(x)", 0},
		{"x:power{ exponent = -1.5 }", "x ** -1.5", 1e-12},
		{"x:power{ exponent = 0 }", "x * 0 + 1", 0},
		{"x:abs()", "abs(x)", 0},
		{"x:sqrt()", "sqrt(x)", 0},
		{"x:log()", "log(x)", 1e-15},
		{"x:log{ base = 10 }", "log10(x)", 1e-15},
		{"x:exp()", "exp(x)", 1e-15},
		{"x:clip{ low = -1, high = 2 }", "clip(x, -1, 2)", 0},
		{"x:clip{ high = -1 }", "minimum(x, -1)", 0},
		{"x:clip{ low = 1 }", "maximum(x, 1)", 0},
		{"x:select{ condition = y }", "where(y > 0, x, nan)", 0},
		{"x:select{ condition = y, value = 5, above = 1 }", "where(y > 1, x, y * 0 + 5)", 0},
		{"y:select{ condition = y, other = x }", "where(y > 0, y, y * 0 + x)", 0},
	}
	var wants [][]*float64
	need.Python(t, `
import json, sys
from numpy import *
given = json.load(sys.stdin)
values = [nan] + given["values"]
x, y = repeat(values, len(values)), tile(values, len(values))
print(json.dumps([[v if isfinite(v) else None for v in eval(c["NumPy"])] for c in given["cases"]]))`,
		map[string]any{"values": values[1:], "cases": cases}, &wants)
	for k, c := range cases {
		p, err := load(c.Lua)
		if err != nil {
			t.Fatal(err)
		}
		out, err := nodetest.Run(p.Graph, 100, x, y)
		if err != nil {
			t.Fatal(err)
		}
		for i, want := range wants[k] {
			got := out["out"].Samples[i]
			if math.IsNaN(got) != (want == nil) || want != nil && math.Abs(got-*want) > c.tolerance*math.Abs(*want) {
				t.Errorf("%s is %g for x = %g and y = %g, unlike %s", c.Lua, got, x[i], y[i], c.NumPy)
			}
		}
		if err := nodetest.Check(p.Graph, 50); err != nil {
			t.Errorf("%s: %v", c.Lua, err)
		}
	}
}

func TestRefusals(t *testing.T) {
	for expression, want := range map[string]string{
		"x:log{ base = 1 }":                               "no logarithm",
		"x:clip{ low = 2, high = 1 }":                     "swap them",
		"x:select{ condition = y, other = y, value = 0 }": "leave one out",
	} {
		if _, err := load(expression); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", expression, err, want)
		}
	}
}
