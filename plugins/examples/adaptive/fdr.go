package main

import (
	"math"
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
)

var fdrRule = &engine.Spec{
	Name: "fdr",
	Help: "Keeps the coefficients that are significant at a given false discovery rate (Abramovich and Benjamini). " +
		"The threshold is low for a band rich in signal, and high for one of noise. Use it with shrink = \"hard\".",
	Params: []engine.Param{{
		Name: "q", Type: engine.ParamNumber, Default: 0.05, Min: 1e-6, Max: 0.5,
		Help: "the expected share of noise among the coefficients kept",
	}},
	Rule: func(args engine.Args) engine.Rule {
		return func(thresholds []float64, w *engine.Bands) error {
			for i, band := range w.Details {
				thresholds[i] = fdr(band.Values, band.Sigma, args.Float("q"))
			}
			return nil
		}
	},
}

// fdr runs Benjamini and Hochberg's step-up test on the coefficients c, in Gaussian noise of
// deviation sigma. It returns a threshold that exactly the significant ones reach.
func fdr(c []float64, sigma, q float64) float64 {
	if len(c) == 0 {
		return 0
	}
	// critical is the size whose two-sided p-value is rank·q/n.
	critical := func(rank int) float64 { return sigma * math.Sqrt2 * math.Erfcinv(float64(rank)*q/float64(len(c))) }
	var candidates []float64
	least := critical(len(c))
	for _, v := range c {
		if math.Abs(v) >= least {
			candidates = append(candidates, math.Abs(v))
		}
	}
	slices.Sort(candidates)
	for i, size := range candidates {
		if t := critical(len(candidates) - i); size >= t {
			return t
		}
	}
	return critical(1)
}
