package nodetest

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"reflect"

	"github.com/pulsegraph/pulsegraph/engine"
)

// specRate is the rate at which CheckSpec runs, in hertz.
const specRate = 250

// CheckSpec checks one node or method at 250 Hz, with the given arguments and otherwise its
// defaults. Every input of a node is wired. Where bands or a method need them, it takes the nodes
// dwt, classify, threshold and reconstruct from r.
func CheckSpec(r *engine.Registry, spec *engine.Spec, given map[string]any) error {
	h := harness{registry: r}
	args := map[string]any{}
	maps.Copy(args, given)
	var out engine.Port
	switch spec.Kind() {
	case engine.KindNode:
		for _, in := range spec.Inputs {
			args[in.Name] = h.feed(in)
		}
		out = h.add(h.watched(spec), args)
		for i := range spec.Further {
			h.err = cmp.Or(h.err, h.graph.AddOutput(fmt.Sprint("output", i+2), out+1+engine.Port(i)))
		}
		if spec.Output == engine.TypeBands {
			out = h.then(out, "reconstruct", nil)
		}
	case engine.KindRule, engine.KindShrink:
		args[string(spec.Kind())] = spec
		out = h.then(h.then(h.feed(engine.Inlet{Type: engine.TypeBands}), "threshold", args), "reconstruct", nil)
	case engine.KindClassifier:
		args["by"] = spec
		out = h.then(h.feed(engine.Inlet{Type: engine.TypeBands}), "classify", args)
		out = h.then(h.then(out, "threshold", map[string]any{"only": engine.LabelNoise}), "reconstruct", nil)
	default:
		return fmt.Errorf("%s is a %s, which makes no promises", spec.Name, spec.Kind())
	}
	if err := cmp.Or(h.err, h.graph.AddOutput("output", out)); err != nil {
		return err
	}
	return check(&h.graph, specRate, func() int { return held(reflect.Indirect(reflect.ValueOf(h.node))) })
}

// harness builds a graph around a spec. It keeps the first error.
type harness struct {
	registry *engine.Registry
	graph    engine.Graph
	node     engine.Node // the latest one built from the spec
	err      error
}

func (h *harness) watched(spec *engine.Spec) *engine.Spec {
	watched := *spec
	watched.Node = func(b *engine.Binding) (node engine.Node, err error) {
		h.node, err = spec.Node(b)
		return h.node, err
	}
	return &watched
}

func (h *harness) add(spec *engine.Spec, args map[string]any) engine.Port {
	port, err := h.graph.AddNode(h.registry, spec, args, "")
	h.err = cmp.Or(h.err, err)
	return port
}

func (h *harness) then(from engine.Port, name string, given map[string]any) engine.Port {
	spec, err := h.registry.Find(engine.KindNode, name)
	if err != nil {
		h.err = cmp.Or(h.err, err)
		return from
	}
	args := map[string]any{spec.Inputs[0].Name: from}
	maps.Copy(args, given)
	return h.add(spec, args)
}

// feed returns a port of the type that an inlet takes, behind an input of its own.
func (h *harness) feed(in engine.Inlet) engine.Port {
	port, err := h.graph.AddInput(engine.Input{Name: fmt.Sprintf("in%d", len(h.graph.Inputs())), Type: engine.TypeSignal})
	h.err = cmp.Or(h.err, err)
	switch in.Type {
	case engine.TypeBands:
		return h.then(port, "dwt", nil)
	case engine.TypeEvents:
		return h.add(&engine.Spec{
			Name: "ticker", Inputs: []engine.Inlet{{Name: "input", Type: engine.TypeSignal}}, Output: engine.TypeEvents,
			Node: func(b *engine.Binding) (engine.Node, error) { return &ticker{b.In[0], in.Needs}, nil },
		}, map[string]any{"input": port})
	}
	return port
}

// ticker makes an event every 0.8 s outside gaps, with the fields that the node under test needs.
type ticker struct {
	format engine.Format
	needs  []string
}

func (*ticker) State(*engine.State) {}

func (t *ticker) Process(in []engine.Frame, out *engine.Frame) error {
	for i, x := range in[0].Samples {
		index := in[0].Index + int64(i)
		if index%int64(t.format.Samples(0.8)) != 0 || math.IsNaN(x) {
			continue
		}
		now := t.format.Time(index)
		swing := 1 + 0.6*math.Sin(now/4)
		fields := []engine.Field{engine.Number("interval", 0.8), engine.Number("bpm", 90*swing), engine.Flag("usable", swing < 1.55)}
		for _, name := range t.needs {
			if name != "interval" && name != "bpm" && name != "usable" {
				fields = append(fields, engine.Number(name, 0.3*swing))
			}
		}
		out.Emit(now, fields...)
	}
	return nil
}

// held counts the bytes in the slices and maps that v has in itself, behind no further pointer.
func held(v reflect.Value) int {
	n := 0
	switch v.Kind() {
	case reflect.Struct:
		for i := range v.NumField() {
			n += held(v.Field(i))
		}
	case reflect.Slice, reflect.Map:
		n = v.Len() * int(v.Type().Elem().Size())
	}
	return n
}
