package mend_test

import (
	"math"
	"slices"
	"testing"

	"github.com/pulsegraph/pulsegraph/drivers/sim"
	"github.com/pulsegraph/pulsegraph/engine/nodetest"
	"github.com/pulsegraph/pulsegraph/engine/script"
)

var nan = math.NaN()

func TestBridge(t *testing.T) {
	for name, c := range map[string]struct{ x, want []float64 }{
		"a cubic":      {[]float64{0, 1, nan, 27, 64, nan, nan, 343, 512}, []float64{0, 1, 8, 27, 64, 125, 216, 343, 512}},
		"no overshoot": {[]float64{-9, 1, nan, nan, nan, 1, -9}, []float64{-9, 1, 1, 1, 1, 1, -9}},
		"lone samples": {[]float64{0, nan, 2, nan, 4}, []float64{0, 1, 2, 3, 4}},
		"too long":     {[]float64{1, nan, nan, nan, nan, 1}, []float64{1, nan, nan, nan, nan, 1}},
		"the ends":     {[]float64{nan, 1, 2, nan}, []float64{nan, 1, 2, nan}},
	} {
		if got := apply(t, "bridge{ longest = 0.03 }", 100, c.x).y; worst(got, c.want) > 1e-9 {
			t.Errorf("%s: got %v", name, got)
		}
	}
}

func TestBridgeAndReopen(t *testing.T) {
	clean, _ := simulate(t, sim.Config{Rate: 250})
	x := slices.Clone(clean)
	for i := 5; i < len(x); i += 12 {
		x[i] = nan
	}
	p, err := script.Load("test.lua", `
local x = input("x")
local whole = x:bridge()
output("whole", whole)
output("reopened", whole:reopen{ gaps = x })`, script.Options{Registry: registry})
	must(t, err)
	out, err := nodetest.Run(p.Graph, 250, x)
	must(t, err)
	if whole, reopened := worst(out["whole"].Samples, clean), worst(out["reopened"].Samples, x); whole > 0.04 || reopened > 0 {
		t.Errorf("wrong by %g mV when bridged, and %g when reopened", whole, reopened)
	}
}
