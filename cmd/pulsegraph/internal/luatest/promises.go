package luatest

import (
	"fmt"
	"math"
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/nodetest"
)

const (
	lowestRate   = 10  // hertz; a test's own rate may be too low to carry the suite's beats and gaps
	replayPeriod = 0.8 // seconds between replayed events, as between the suite's beats
)

// specsOf returns a step's node and its methods.
func specsOf(step engine.Step) []*engine.Spec {
	specs := []*engine.Spec{step.Spec}
	for name := range step.Args {
		if method := step.Args.Method(name); method != nil {
			specs = append(specs, method)
		}
	}
	return specs
}

// hasOwnNodes reports whether g has a node or a method from Lua or from a plugin.
func hasOwnNodes(g *engine.Graph, builtIns *engine.Registry) bool {
	own := func(spec *engine.Spec) bool {
		namesake, err := builtIns.Find(spec.Kind(), spec.Name)
		return err != nil || namesake.Yields && !spec.Yields
	}
	return slices.ContainsFunc(g.Steps(), func(step engine.Step) bool { return slices.ContainsFunc(specsOf(step), own) })
}

// promiseKey names the graph and the inputs that have events, since a check reaches no node behind the others.
func (c *testCase) promiseKey() string {
	key := c.graphPath()
	for _, in := range c.graph.Inputs() {
		if len(c.inputs[in.Name].Events) > 0 {
			key += " " + in.Name
		}
	}
	return key
}

func (c *testCase) checkPromises() error {
	rate := float64(lowestRate)
	for _, s := range c.inputs {
		rate = max(rate, s.Rate)
	}
	g, err := c.withSignalInputs()
	if err == nil {
		err = nodetest.Check(g, rate)
	}
	if err != nil {
		return fmt.Errorf("%s, on generated input at %g Hz (promises = false leaves this out):\n%w", c.Graph, rate, err)
	}
	return nil
}

// withSignalInputs copies the graph for nodetest, which feeds only signals. Each input of events
// becomes a signal, and a node that replays the test's events in time with it.
func (c *testCase) withSignalInputs() (*engine.Graph, error) {
	g := new(engine.Graph)
	moved := map[engine.Port]engine.Port{}
	for _, in := range c.graph.Inputs() {
		port, err := g.AddInput(engine.Input{Name: in.Name, Type: engine.TypeSignal})
		if err == nil && in.Type == engine.TypeEvents {
			port, err = g.AddNode(new(engine.Registry), replaySpec(c.inputs[in.Name].Events), map[string]any{"clock": port}, in.Place)
		}
		if err != nil {
			return nil, err
		}
		moved[in.Port] = port
	}
	for _, step := range c.graph.Steps() {
		wires := map[string]any{}
		for i, from := range step.From {
			if port, wired := moved[from]; wired {
				wires[step.Spec.Inputs[i].Name] = port
			}
		}
		first, err := g.AddNode(new(engine.Registry), withArgs(step), wires, step.Place)
		if err != nil {
			return nil, err
		}
		for i := range engine.Port(1 + len(step.Spec.Further)) {
			moved[step.Port+i] = first + i
		}
	}
	for _, out := range c.graph.Outputs() {
		if err := g.AddOutput(out.Name, moved[out.Port]); err != nil {
			return nil, err
		}
	}
	return g, nil
}

// withArgs returns a step's spec with its arguments built in, and its methods' exceptions as its own.
func withArgs(step engine.Step) *engine.Spec {
	spec := *step.Spec
	spec.Params = nil
	spec.Check = nil
	spec.Node = func(b *engine.Binding) (engine.Node, error) {
		b.Args = step.Args
		return step.Spec.Node(b)
	}
	for _, s := range specsOf(step) {
		spec.Traits.DependsOnUnit = spec.Traits.DependsOnUnit || s.Traits.DependsOnUnit
		spec.Traits.AddsGaps = spec.Traits.AddsGaps || s.Traits.AddsGaps
	}
	for _, p := range step.Spec.Params {
		whole := p.Type == engine.ParamWindow && math.IsInf(step.Args.Float(p.Name), 1)
		spec.Traits.NeedsWhole = spec.Traits.NeedsWhole || whole
	}
	return &spec
}

func replaySpec(events []engine.Event) *engine.Spec {
	return &engine.Spec{
		Name: "replay", Inputs: []engine.Inlet{{Name: "clock", Type: engine.TypeSignal}}, Output: engine.TypeEvents,
		Traits: engine.Traits{ReportsStatus: true}, // events from outside come in a signal's gaps too
		Node:   func(b *engine.Binding) (engine.Node, error) { return &replay{b.In[0], events}, nil },
	}
}

// replay puts out the fields of its events in turn, over and over.
type replay struct {
	format engine.Format
	events []engine.Event
}

func (*replay) State(*engine.State) {}

func (r *replay) Process(in []engine.Frame, out *engine.Frame) error {
	period := int64(r.format.Samples(replayPeriod))
	for i := in[0].Index; i < in[0].Next() && len(r.events) > 0; i++ {
		if i%period == 0 {
			out.Emit(r.format.Time(i), r.events[i/period%int64(len(r.events))].Fields...)
		}
	}
	return nil
}
