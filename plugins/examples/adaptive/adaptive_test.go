package main

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/nodetest"
	"github.com/pulsegraph/pulsegraph/engine/nodetest/need"
	"github.com/pulsegraph/pulsegraph/nodes"
)

func TestConformance(t *testing.T) {
	r, specs := nodes.Registry(), []*engine.Spec{fdrRule, neighBlockRule, neighBlockShrink}
	if err := r.Add(specs...); err != nil {
		t.Fatal(err)
	}
	for _, spec := range specs {
		if err := nodetest.CheckSpec(r, spec, nil); err != nil {
			t.Error(err)
		}
	}
}

func TestFDRKeepsWhatSciPyFindsSignificant(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	bands := make([][]float64, 4)
	for i, peaks := range []int{0, 1, 30, 400} {
		for k := range 1000 {
			v := 2 * random.NormFloat64()
			if k < peaks {
				v += 8
			}
			bands[i] = append(bands[i], v)
		}
	}
	var want []int
	need.Python(t, `
import json, sys, numpy as np
from scipy.stats import norm
def discoveries(c):
    p = np.sort(2 * norm.sf(np.abs(c) / 2))
    return int(np.max(np.flatnonzero(p <= 0.05 * np.arange(1, len(p) + 1) / len(p)) + 1, initial=0))
print([discoveries(c) for c in json.load(sys.stdin)])`, bands, &want)
	for i, c := range bands {
		threshold, kept := fdr(c, 2, 0.05), 0
		for _, v := range c {
			if math.Abs(v) >= threshold {
				kept++
			}
		}
		if kept != want[i] {
			t.Errorf("band %d: kept %d coefficients, want %d", i, kept, want[i])
		}
	}
}

func TestNeighBlockSparesTheNeighboursOfAPeak(t *testing.T) {
	src := []float64{0.5, 0, 0, 0.5, 3, 0, 0, 0}
	got := make([]float64, len(src))
	neighBlock(got, src, 1)
	gain := 1 - 3/(0.25+9.0) // blocks of one, judged with one neighbour on each side
	if diff := cmp.Diff([]float64{0, 0, 0, 0.5 * gain, 3 * gain, 0, 0, 0}, got, cmpopts.EquateApprox(0, 1e-15)); diff != "" {
		t.Error(diff)
	}
}
