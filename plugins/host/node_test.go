//go:build unix

package host_test

import (
	"math"
	"slices"
	"testing"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/nodetest"
	"github.com/pulsegraph/pulsegraph/plugins/host"
)

// modern returns nodes that use what the first release lacked.
func modern() []*engine.Spec {
	signal := []engine.Inlet{{Name: "x", Type: engine.TypeSignal}}
	events := []engine.Inlet{{Name: "x", Type: engine.TypeEvents}}
	return []*engine.Spec{{
		Name: "fork", Inputs: signal, Output: engine.TypeEvents, Traits: engine.Traits{DependsOnUnit: true},
		Params: []engine.Param{{Name: "levels", Type: engine.ParamList, Default: []float64{0.5, 1}}},
		Further: []engine.Outlet{
			{Name: "prompt", Type: engine.TypeSignal},
			{Name: "late", Type: engine.TypeSignal, Help: "the same, a sample later"},
			{Name: "falls", Type: engine.TypeEvents, Fields: []engine.FieldDoc{{Name: "level"}}},
		},
		Node: func(b *engine.Binding) (engine.Node, error) {
			b.Delay = 1 / b.Out.Rate
			return &fork{format: b.Out, levels: b.Args.List("levels")}, nil
		},
	}, {
		Name: "root", Inputs: signal, Output: engine.TypeSignal, Traits: engine.Traits{AddsGaps: true, DependsOnUnit: true},
		Node: func(*engine.Binding) (engine.Node, error) { return root{}, nil },
	}, {
		Name: "tally", Inputs: events, Output: engine.TypeSignal, Traits: engine.Traits{ChangesRate: true, MovesGaps: true},
		Node: func(b *engine.Binding) (engine.Node, error) {
			b.Out = engine.Format{Rate: 4, Unit: "events"}
			if !math.IsInf(b.Since, 0) {
				b.Out.Start = b.Since
			}
			return &tally{format: b.Out}, nil
		},
	}, {
		Name: "age", Inputs: events, Output: engine.TypeEvents,
		Node: func(b *engine.Binding) (engine.Node, error) { return &age{b.Since}, nil },
	}}
}

// fork marks where its input rises and falls through some levels, and passes it on twice.
type fork struct {
	format engine.Format
	levels []float64
	last   []float64 // one sample, or none at first
}

func (n *fork) State(s *engine.State) { s.Field("last", &n.last) }

func (n *fork) Process(in []engine.Frame, out *engine.Frame) error {
	prompt, late, falls := out.Further[0], out.Further[1], out.Further[2]
	prompt.Samples = append(prompt.Samples, in[0].Samples...)
	for i, v := range in[0].Samples {
		now := n.format.Time(in[0].Index + int64(i))
		for _, level := range n.levels {
			if len(n.last) > 0 && n.last[0] < level && level <= v {
				out.Emit(now)
			} else if len(n.last) > 0 && v < level && level <= n.last[0] {
				falls.Emit(now, engine.Number("level", level))
			}
		}
		late.Samples = append(late.Samples, n.last...)
		n.last = append(n.last[:0], v)
	}
	if in[0].Status == engine.Ended {
		late.Samples = append(late.Samples, n.last...)
	}
	return nil
}

// root is undefined below a half.
type root struct{}

func (root) State(*engine.State) {}

func (root) Process(in []engine.Frame, out *engine.Frame) error {
	for _, v := range in[0].Samples {
		out.Samples = append(out.Samples, math.Sqrt(v-0.5))
	}
	return nil
}

// tally is the number of events so far, as a signal.
type tally struct {
	format engine.Format
	count  float64
}

func (n *tally) State(s *engine.State) { s.Fields(&n.format, &n.count) }

func (n *tally) Process(in []engine.Frame, out *engine.Frame) error {
	fill := func(until float64) {
		for !math.IsInf(until, 0) && n.format.Time(out.Next()) < until {
			out.Samples = append(out.Samples, n.count)
		}
	}
	for _, e := range in[0].Events {
		fill(e.Time)
		n.count++
	}
	fill(in[0].Through)
	return nil
}

// age gives each event the time since its input began.
type age struct{ since float64 }

func (n *age) State(s *engine.State) { s.Field("since", &n.since) }

func (n *age) Process(in []engine.Frame, out *engine.Frame) error {
	for _, e := range in[0].Events {
		out.Emit(e.Time, engine.Number("age", e.Time-n.since))
	}
	return nil
}

// twins returns the modern nodes in a plugin, and in this process.
func twins(t *testing.T) (remote, local *engine.Registry) {
	local = new(engine.Registry)
	must(t, local.Add(modern()...))
	return newFolder(t, "modern").registry(new(engine.Registry), host.Options{}), local
}

func TestModernNodesKeepThePromises(t *testing.T) {
	t.Parallel()
	remote, local := twins(t)
	for _, spec := range local.Specs() {
		if err := nodetest.CheckSpec(remote, arrived(t, remote, spec), nil); err != nil {
			t.Errorf("%s: %v", spec.Name, err)
		}
	}
}

func TestModernNodesGiveTheSameBitsThroughRestores(t *testing.T) {
	t.Parallel()
	run := func(r *engine.Registry, restoring bool) []trace {
		const forked = `x:fork{ levels = { 0.4, 0.8, 0.9 } }`
		g := compile(t, r, `x:root()`, forked+`:tally()`, forked+`:age()`,
			`(select(2, `+forked+`))`, `(select(3, `+forked+`))`, `(select(4, `+forked+`))`)
		options, traces := record(g)
		run := g.Start(options)
		must(t, run.Bind(0, engine.Format{Rate: rate, Start: 100.1}))
		for piece := range slices.Chunk(pulses(10), 50) { // one piece ends with the gap
			if restoring {
				saved, err := run.Save(nil)
				must(t, err)
				run, err = g.Restore(saved, options)
				must(t, err)
			}
			must(t, run.Push(0, piece))
		}
		must(t, run.End(0))
		return traces
	}
	remote, local := twins(t)
	wantSame(t, run(remote, true), run(local, false))
}

func TestAGraphOfEventsAlone(t *testing.T) {
	t.Parallel()
	run := func(r *engine.Registry) []trace {
		g := new(engine.Graph)
		x, err := g.AddInput(engine.Input{Name: "x", Type: engine.TypeEvents})
		must(t, err)
		for _, name := range []string{"tally", "age"} {
			spec, err := r.Find(engine.KindNode, name)
			must(t, err)
			port, err := g.AddNode(r, spec, map[string]any{"x": x}, "")
			must(t, err)
			must(t, g.AddOutput(name, port))
		}
		options, traces := record(g)
		run := g.Start(options)
		must(t, run.Bind(0, engine.Format{}))
		for _, at := range []float64{0.3, 1, 2.6} {
			must(t, run.PushEvent(0, engine.Event{Time: at}))
		}
		must(t, run.End(0))
		return traces
	}
	remote, local := twins(t)
	wantSame(t, run(remote), run(local))
}

func TestAYieldingBuiltInGivesUpItsName(t *testing.T) {
	t.Parallel()
	builtIn := modern()[0]
	builtIn.Yields = true
	r := new(engine.Registry)
	must(t, r.Add(builtIn))
	f := newFolder(t, "modern")
	if got, _ := f.registry(r, host.Options{}).Find(engine.KindNode, "fork"); got == builtIn {
		t.Error("the built-in kept its name")
	}
	wantText(t, f.logged(), "its node fork takes the place of the built-in one", "plugin=modern")
}

func TestAPluginNeitherYieldsNorHasAFingerprint(t *testing.T) {
	t.Parallel()
	remote, _ := twins(t)
	for _, spec := range remote.Specs() {
		if spec.Yields || spec.Fingerprint != nil {
			t.Errorf("%s has one of them", spec.Name)
		}
	}
}
