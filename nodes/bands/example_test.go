package bands_test

import (
	"fmt"
	"log"
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/nodetest"
	"github.com/pulsegraph/pulsegraph/engine/script"
	"github.com/pulsegraph/pulsegraph/nodes/bands"
	"github.com/pulsegraph/pulsegraph/nodes/wavelet"
)

// Keeping the bands below 25 Hz takes a 50 Hz ripple off a signal sampled at 100 Hz.
func Example() {
	r := &engine.Registry{}
	if err := r.Add(slices.Concat(wavelet.Specs(), bands.Specs())...); err != nil {
		log.Fatal(err)
	}
	const source = `output("clean", input("signal"):dwt{ wavelet = "haar", levels = 2 }:keep{ high = 25 }:reconstruct())`
	program, err := script.Load("ripple.lua", source, script.Options{Registry: r})
	if err != nil {
		log.Fatal(err)
	}
	outputs, err := nodetest.Run(program.Graph, 100, []float64{2, 0, 2, 0, 6, 4, 6, 4})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.1f\n", outputs["clean"].Samples)
	// Output: [1.0 1.0 1.0 1.0 5.0 5.0 5.0 5.0]
}
