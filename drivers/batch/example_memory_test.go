package batch_test

import (
	"context"
	"fmt"
	"log"

	"github.com/pulsegraph/pulsegraph/drivers/batch"
	"github.com/pulsegraph/pulsegraph/drivers/sim"
	"github.com/pulsegraph/pulsegraph/engine/script"
	"github.com/pulsegraph/pulsegraph/nodes"
)

func ExampleProcess() {
	const chain = `output("rate", input("ecg"):beats():heart_rate())`
	program, err := script.Load("chain.lua", chain, script.Options{Registry: nodes.Registry()})
	if err != nil {
		log.Fatal(err)
	}
	patient, err := sim.New(sim.Config{Rate: 250, BPM: 80})
	if err != nil {
		log.Fatal(err)
	}
	samples, _ := patient.Next(20 * 250)
	inputs := map[string]batch.Series{"ecg": {Rate: 250, Unit: "mV", Samples: samples}}
	outputs, err := batch.Process(context.Background(), program.Graph, inputs, nil)
	if err != nil {
		log.Fatal(err)
	}
	rates := outputs["rate"].Events
	fmt.Printf("about %.0f0 bpm\n", rates[len(rates)-1].Number("bpm")/10)
	// Output: about 80 bpm
}
