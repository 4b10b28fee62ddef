package host

import (
	"encoding/hex"
	"testing"

	"github.com/pulsegraph/pulsegraph/engine"
)

func TestANodesStateKeepsItsLayout(t *testing.T) {
	// The first release wrote these bytes. Stored checkpoints hold the like, so never change them.
	const released = "030102030864010c12010e01000000000000e03f000000000000000000400100"
	const releasedDump = `state (3 bytes)
version 4
reach 50
gaps [{from 6, to 9}]
held [{index 7, samples (1 floats 0.5), windows [no Bands], events [no Event], through 2.0, status 1u, unused [no Field]}]
`
	for _, c := range []struct {
		in, out     engine.Type
		saved, want string
	}{
		{engine.TypeSignal, engine.TypeSignal, released, releasedDump},
		{engine.TypeEvents, engine.TypeEvents, released, releasedDump},
		{
			engine.TypeEvents, engine.TypeSignal, released + "0000000000001040017306000000000000e03fffdb8ff9ce0300",
			releasedDump + `output {rate 4.0, unit "s", first 3, start 0.5, anchor 0001-01-01T00:00:00Z}` + "\n",
		},
	} {
		saved, err := hex.DecodeString(c.saved)
		if err != nil {
			t.Fatal(err)
		}
		spec := &engine.Spec{Inputs: []engine.Inlet{{Type: c.in}}, Output: c.out}
		got, err := engine.DumpState(saved, &node{remote: remote{spec: spec}}, 0)
		if err != nil || got != c.want {
			t.Errorf("%s to %s: got %v and\n%swant\n%s", c.in, c.out, err, got, c.want)
		}
	}
}
