package graphs_test

import (
	"errors"
	"math"
	"testing"

	"github.com/pulsegraph/pulsegraph/engine"
)

func TestSignalNodesAllocateNothingForEachFrame(t *testing.T) {
	const rate, frame = 100, 25
	run, signals := bound(t, compiled(t, "testdata/signal_nodes.lua"), rate, 10, engine.Options{})
	signals[0][5*rate] = math.NaN()
	frames := func() {
		for at := 0; at < len(signals[0]); at += frame {
			if err := errors.Join(run.Push(0, signals[0][at:at+frame]), run.Push(1, signals[1][at:at+frame])); err != nil {
				t.Fatal(err)
			}
		}
	}
	frames() // the buffers grow to their size
	if n := testing.AllocsPerRun(3, frames); n > 0 {
		t.Errorf("40 frames make %g allocations", n)
	}
}
