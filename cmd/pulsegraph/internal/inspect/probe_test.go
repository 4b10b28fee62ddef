package inspect

import (
	"testing"

	"github.com/pulsegraph/pulsegraph/engine"
)

func TestProbeReachesFurtherOutputs(t *testing.T) {
	split := &engine.Spec{
		Name: "split", Inputs: []engine.Inlet{{Name: "x", Type: engine.TypeSignal}},
		Output: engine.TypeSignal, Further: []engine.Outlet{{Name: "marks", Type: engine.TypeEvents}},
	}
	var g engine.Graph
	x, _ := g.AddInput(engine.Input{Name: "x", Type: engine.TypeSignal})
	first, _ := g.AddNode(nil, split, map[string]any{"x": x}, "a.lua:1")
	second, _ := g.AddNode(nil, split, map[string]any{"x": first}, "a.lua:2")
	if err := Probe(&g, nil, []string{"split#2.marks", "a.lua:1"}, func(string) {}); err != nil {
		t.Fatal(err)
	}
	for i, want := range []engine.Output{
		{Name: "probe_split_2_marks", Type: engine.TypeEvents, Port: second + 1},
		{Name: "probe_split_1", Type: engine.TypeSignal, Port: first},
	} {
		if got := g.Outputs()[i]; got != want {
			t.Errorf("got %v, want %v", got, want)
		}
	}
}
