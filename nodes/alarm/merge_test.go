package alarm_test

import (
	"slices"
	"testing"

	"github.com/pulsegraph/pulsegraph/engine/nodetest"
	"github.com/pulsegraph/pulsegraph/engine/script"
)

func TestMergeNamesTheInput(t *testing.T) {
	for expression, want := range map[string][]string{
		"up:merge{ c = down }":                           {"input=a", "input=c"},
		"up:merge{ c = down }:merge()":                   {"input=a", "input=c"},
		`up:merge{ b = down, field = "from" }`:           {"from=a", "from=b"},
		`up:merge{ b = down, field = "" }`:               nil,
		`up:merge{ b = down, field = "interval" }`:       nil,
		`up:merge{ b = down }:merge{ field = "outer" } `: {"input=a", "outer=a", "input=b", "outer=a"},
	} {
		source := `local x = input("x")
			local up, down = x:crossings{ direction = "rising" }, x:crossings{ direction = "falling" }
			output("out", ` + expression + ")"
		p, err := script.Load("test.lua", source, script.Options{Registry: registry})
		if err != nil {
			t.Fatal(err)
		}
		outputs, err := nodetest.Run(p.Graph, 1, []float64{-1, 1, -1})
		if err != nil {
			t.Fatal(err)
		}
		var got []string
		for _, e := range outputs["out"].Events {
			for _, f := range e.Fields[2:] { // after those of crossings
				got = append(got, f.Name+"="+f.Text)
			}
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s adds %q, want %q", expression, got, want)
		}
	}
}
