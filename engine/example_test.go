package engine_test

import (
	"fmt"
	"log"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/script"
	"github.com/pulsegraph/pulsegraph/nodes"
)

// difference puts out each sample less the one before.
type difference struct{ last float64 }

func (d *difference) State(s *engine.State) { s.Field("last", &d.last) }

func (d *difference) Process(in []engine.Frame, out *engine.Frame) error {
	for _, x := range in[0].Samples {
		out.Samples, d.last = append(out.Samples, x-d.last), x
	}
	return nil
}

// A node written in Go is used from Lua beside the built-in ones, and its run goes on from a checkpoint.
func Example() {
	check := func(err error) {
		if err != nil {
			log.Fatal(err)
		}
	}
	registry := nodes.Registry()
	check(registry.Add(&engine.Spec{
		Name: "difference", Inputs: []engine.Inlet{{Name: "input", Type: engine.TypeSignal}}, Output: engine.TypeSignal,
		Node: func(*engine.Binding) (engine.Node, error) { return new(difference), nil },
	}))
	program, err := script.Load("slope.lua", `output("slope", input("x"):difference():gain{ factor = 10 })`, script.Options{Registry: registry})
	check(err)

	options := engine.Options{Output: func(_ int, format *engine.Format, f *engine.Frame) error {
		fmt.Println(format.Time(f.Index), "s:", f.Samples)
		return nil
	}}
	run := program.Graph.Start(options)
	check(run.Bind(0, engine.Format{Rate: 10}))
	check(run.Push(0, []float64{0, 1, 4}))
	saved, err := run.Save(nil)
	check(err)

	run, err = program.Graph.Restore(saved, options)
	check(err)
	check(run.Push(0, []float64{9, 16}))
	// Output:
	// 0 s: [0 10 30]
	// 0.3 s: [50 70]
}
