package engine_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"github.com/pulsegraph/pulsegraph/engine"
)

// stateless makes a node of a function.
type stateless func(in []engine.Frame, out *engine.Frame) error

func (f stateless) Process(in []engine.Frame, out *engine.Frame) error { return f(in, out) }
func (stateless) State(*engine.State)                                  {}

func signal(name string) engine.Inlet { return engine.Inlet{Name: name, Type: engine.TypeSignal} }

func optionalEvents(name string) engine.Inlet {
	return engine.Inlet{Name: name, Type: engine.TypeEvents, Optional: true}
}

var sum = &engine.Spec{
	Name: "sum", Output: engine.TypeSignal,
	Inputs: []engine.Inlet{signal("a"), {Name: "b", Type: engine.TypeSignal, Paired: true}},
	Node: func(*engine.Binding) (engine.Node, error) {
		return stateless(func(in []engine.Frame, out *engine.Frame) error {
			for i, a := range in[0].Samples {
				out.Grow(1)[0] = a + in[1].Samples[i]
			}
			return nil
		}), nil
	},
}

// spikes makes an event of each positive sample.
var spikes = &engine.Spec{
	Name: "spikes", Output: engine.TypeEvents, Inputs: []engine.Inlet{signal("a")},
	Node: func(b *engine.Binding) (engine.Node, error) {
		return stateless(func(in []engine.Frame, out *engine.Frame) error {
			for i, x := range in[0].Samples {
				if x > 0 {
					out.Emit(b.In[0].Time(in[0].Index+int64(i)), engine.Number("x", x))
				}
			}
			return nil
		}), nil
	},
}

// counter merges events and numbers them.
type counter struct{ n float64 }

func (c *counter) State(s *engine.State) { s.Fields(&c.n) }

func (c *counter) Process(in []engine.Frame, out *engine.Frame) error {
	engine.Merge(in, func(_ int, e *engine.Event) {
		c.n++
		out.Emit(e.Time, engine.Number("x", e.Number("x")), engine.Number("n", c.n))
	})
	return nil
}

var count = &engine.Spec{
	Name: "count", Output: engine.TypeEvents, Inputs: []engine.Inlet{optionalEvents("a"), optionalEvents("b")},
	Node: func(*engine.Binding) (engine.Node, error) { return new(counter), nil },
}

// fragile passes samples on, fails at a 13 and panics at a 666.
var fragile = &engine.Spec{
	Name: "fragile", Output: engine.TypeSignal, Inputs: []engine.Inlet{signal("a")},
	Node: func(*engine.Binding) (engine.Node, error) {
		return stateless(func(in []engine.Frame, out *engine.Frame) error {
			if out.Samples = append(out.Samples, in[0].Samples...); slices.Contains(out.Samples, 666) {
				panic("boom")
			} else if slices.Contains(out.Samples, 13) {
				return errors.New("unlucky")
			}
			return nil
		}), nil
	},
}

func must(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

// bench is a graph with the inputs 0 and 1, and the outputs sum, count and fragile.
type bench struct {
	*engine.Run
	graph   *engine.Graph
	options engine.Options
	samples [3][]float64
	events  []string
	status  [3]engine.Status
}

func newBench(t *testing.T, options engine.Options) *bench {
	g, r := new(engine.Graph), new(engine.Registry)
	port := func(p engine.Port, err error) engine.Port { must(t, err); return p }
	node := func(spec *engine.Spec, from ...engine.Port) engine.Port {
		given := map[string]any{}
		for i, p := range from {
			given[spec.Inputs[i].Name] = p
		}
		return port(g.AddNode(r, spec, given, "here"))
	}
	a := port(g.AddInput(engine.Input{Name: "a", Type: engine.TypeSignal}))
	b := port(g.AddInput(engine.Input{Name: "b", Type: engine.TypeSignal, Optional: true}))
	must(t, g.AddOutput("sum", node(sum, a, b)), g.AddOutput("count", node(count, node(spikes, a), node(spikes, b))), g.AddOutput("fragile", node(fragile, a)))
	x := &bench{graph: g, options: options}
	x.options.Output = func(i int, _ *engine.Format, f *engine.Frame) error {
		x.samples[i], x.status[i] = append(x.samples[i], f.Samples...), f.Status
		for _, e := range f.Events {
			x.events = append(x.events, fmt.Sprintf("#%g %g at %g", e.Number("n"), e.Number("x"), e.Time))
		}
		return nil
	}
	x.Run = g.Start(x.options)
	return x
}

var (
	hertz1 = engine.Format{Rate: 1}
	nan    = math.NaN()
)

func equal(t *testing.T, got, want any) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateNaNs(), cmpopts.EquateEmpty()); diff != "" {
		t.Fatal(diff)
	}
}

func TestInputsAreLinedUpHoweverTheyArrive(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		x := newBench(t, engine.Options{})
		must(t, x.Bind(0, hertz1), x.Bind(1, engine.Format{Rate: 1, First: 100, Start: -98})) // b begins at 2 s
		rest := [][]float64{{1, 0, 2, 0, 0, 3, 0}, {10, 0, 20}}
		for rest[0] != nil || rest[1] != nil {
			i := random.IntN(2)
			switch n := random.IntN(len(rest[i]) + 1); {
			case len(rest[i]) > 0:
				must(t, x.Push(i, rest[i][:n]))
				rest[i] = rest[i][n:]
			case rest[i] != nil:
				must(t, x.End(i))
				rest[i] = nil
			}
			if random.IntN(2) == 0 {
				saved, err := x.Save(nil)
				must(t, err)
				x.Run, err = x.graph.Restore(saved, x.options)
				must(t, err)
			}
		}
		equal(t, x.samples[0], []float64{nan, nan, 12, 0, 20, nan, nan})
		equal(t, x.events, []string{"#1 1 at 0", "#2 2 at 2", "#3 10 at 2", "#4 20 at 4", "#5 3 at 5"})
		equal(t, x.status, [3]engine.Status{engine.Ended, engine.Ended, engine.Ended})
	}
}

func TestASilentInputStallsNothingAndItsLateSamplesCount(t *testing.T) {
	x := newBench(t, engine.Options{})
	must(t, x.Bind(0, hertz1), x.Bind(1, hertz1), x.Push(0, []float64{0, 1, 0}))
	equal(t, x.events, []string(nil))
	must(t, x.Silence(1))
	equal(t, x.events, []string{"#1 1 at 1"})
	must(t, x.Push(1, []float64{5, 0, 0, 7}), x.Push(0, []float64{2}))
	equal(t, x.events, []string{"#1 1 at 1", "#2 5 at 0", "#3 2 at 3", "#4 7 at 3"})
	equal(t, x.samples[0], []float64{nan, nan, nan, 9})
}

func TestAnInputThatLagsIsWaitedForOnlySoLong(t *testing.T) {
	x := newBench(t, engine.Options{Patience: 3})
	must(t, x.Bind(0, hertz1), x.Bind(1, hertz1), x.Push(0, []float64{1, 0, 0}))
	equal(t, x.events, []string(nil))
	must(t, x.Push(0, []float64{0}))
	equal(t, x.events, []string{"#1 1 at 0"})
}

func TestInputsComeAndGoWhileEventNodesLiveOn(t *testing.T) {
	x := newBench(t, engine.Options{})
	must(t, x.Bind(0, hertz1), x.Push(0, []float64{1, 0}))
	equal(t, x.Port(x.graph.Outputs()[0].Port).Status, engine.Absent)
	must(t, x.Bind(1, engine.Format{Rate: 1, Start: 2}), x.Push(1, []float64{4}), x.Push(0, []float64{2}))
	must(t, x.Bind(1, engine.Format{Rate: 1, Start: 3}), x.Push(1, []float64{5}), x.Push(0, []float64{3}))
	equal(t, x.samples[0], []float64{6, 8})
	equal(t, x.events, []string{"#1 1 at 0", "#2 2 at 2", "#3 4 at 2", "#4 3 at 3", "#5 5 at 3"})
	if err := x.Bind(1, engine.Format{Rate: 2}); err == nil || !strings.Contains(err.Error(), "here: sum: its input b is at 2 Hz and a at 1 Hz") {
		t.Errorf("pairing two rates: %v", err)
	}
}

func TestAFaultEndsAStrictRunAndIsAGapInATolerantOne(t *testing.T) {
	for bad, message := range map[float64]string{13: "here: fragile: unlucky", 666: "here: fragile: internal fault: boom"} {
		strict := newBench(t, engine.Options{})
		must(t, strict.Bind(0, hertz1))
		equal(t, fmt.Sprint(strict.Push(0, []float64{bad})), message)

		var faults []string
		x := newBench(t, engine.Options{Fault: func(err error) { faults = append(faults, err.Error()) }})
		must(t, x.Bind(0, hertz1))
		for _, v := range []float64{1, bad, 3, 4, 5} {
			must(t, x.Push(0, []float64{v}))
		}
		equal(t, faults, []string{message})
		equal(t, x.samples[2], []float64{1, nan, nan, 4, 5})
		equal(t, len(x.events), 5)
	}
}

func TestAnOldFaultStaysPastWhenASensorRestarts(t *testing.T) {
	g, paired := new(engine.Graph), *fragile
	paired.Inputs = sum.Inputs
	a, err1 := g.AddInput(engine.Input{Name: "a", Type: engine.TypeSignal})
	_, err2 := g.AddNode(new(engine.Registry), &paired, map[string]any{"a": a, "b": a}, "here")
	run := g.Start(engine.Options{Fault: func(error) {}})
	must(t, err1, err2, run.Bind(0, hertz1), run.Push(0, []float64{13}))
	equal(t, run.Faulty(), true)
	must(t, run.Push(0, make([]float64, 60)), run.Bind(0, engine.Format{Rate: 1, Start: 70}))
	equal(t, run.Faulty(), false)
}

func TestInfinitiesAreGaps(t *testing.T) {
	for at := range 20 {
		x, in, want := newBench(t, engine.Options{}), make([]float64, 20), make([]float64, 22)
		in[at], want[at], want[20], want[21] = math.Inf(at%2-1), nan, nan, nan
		must(t, x.Bind(0, hertz1), x.Push(0, in), x.Skip(0, 2))
		equal(t, x.samples[2], want)
		equal(t, math.IsInf(in[at], 0), true)
	}
}

func TestACheckpointOpensOnlyWholeAndInItsOwnGraph(t *testing.T) {
	x := newBench(t, engine.Options{})
	must(t, x.Bind(0, hertz1), x.Bind(1, hertz1), x.Push(0, []float64{1, 2}))
	saved, err := x.Save(nil)
	must(t, err)
	for i := range saved {
		damaged := slices.Clone(saved)
		damaged[i] ^= 1
		_, cut := x.graph.Restore(saved[:i], x.options)
		if _, flipped := x.graph.Restore(damaged, x.options); cut == nil || flipped == nil {
			t.Fatalf("damage at byte %d went unnoticed", i)
		}
	}
	other := newBench(t, engine.Options{})
	other.graph.Mix("another script")
	if _, err := other.graph.Restore(saved, x.options); !errors.Is(err, engine.ErrOtherGraph) {
		t.Errorf("got %v", err)
	}
}

func TestIndexInvertsTime(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 1000 {
		f := engine.Format{Rate: math.Pow(5e4, random.Float64()), Start: 1e6 * random.NormFloat64()}
		i := random.Int64N(1 << random.IntN(40))
		equal(t, [2]int64{f.Index(f.Time(i)), f.Index(math.Nextafter(f.Time(i), math.Inf(1)))}, [2]int64{i, i + 1})
	}
}
