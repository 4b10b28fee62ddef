package wiener_test

import (
	"fmt"
	"log"

	"github.com/pulsegraph/pulsegraph/drivers/sim"
	"github.com/pulsegraph/pulsegraph/engine/nodetest"
	"github.com/pulsegraph/pulsegraph/engine/script"
	"github.com/pulsegraph/pulsegraph/nodes"
)

func Example() {
	const source = `output("clean", input("ecg"):dehum():self_similar())`
	program, err := script.Load("example.lua", source, script.Options{Registry: nodes.Registry()})
	if err != nil {
		log.Fatal(err)
	}
	patient, err := sim.New(sim.Config{Rate: 250, SNR: new(5.0), Hum: 0.2})
	if err != nil {
		log.Fatal(err)
	}
	noisy, truth := patient.Next(60 * 250)
	out, err := nodetest.Run(program.Graph, 250, noisy)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.0f dB in, %.0f dB out\n", snr(truth, noisy), snr(truth, out["clean"].Samples))
	// Output: 1 dB in, 19 dB out
}
