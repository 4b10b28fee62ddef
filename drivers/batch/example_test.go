package batch_test

import (
	"context"
	"log"

	"github.com/pulsegraph/pulsegraph/drivers/batch"
	"github.com/pulsegraph/pulsegraph/graphs"
	"github.com/pulsegraph/pulsegraph/nodes"
)

// This does what pulsegraph run ecg 100.hea -o clean.npy --events beats.jsonl does, to the bit.
func ExampleRun() {
	ecg, err := graphs.Load(nodes.Registry(), "ecg", nil)
	if err != nil {
		log.Fatal(err)
	}
	job := batch.Job{Recordings: []string{"100.hea"}, Output: "clean.npy", Events: "beats.jsonl"}
	if err := batch.Run(context.Background(), ecg.Graph, job); err != nil {
		log.Fatal(err)
	}
}
