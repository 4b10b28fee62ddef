package main

import (
	"math"
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
)

// lambda solves λ − ln λ = 3. It is the constant of Cai and Silverman, "Incorporating information
// on neighbouring coefficients into wavelet estimation".
const lambda = 4.50524

var neighBlockRule = &engine.Spec{
	Name: "neighblock",
	Help: "The threshold σ·√4.505 that the shrink function neighblock is designed for.",
	Rule: func(engine.Args) engine.Rule {
		return func(thresholds []float64, w *engine.Bands) error {
			for i, band := range w.Details {
				thresholds[i] = band.Sigma * math.Sqrt(lambda)
			}
			return nil
		}
	},
}

var neighBlockShrink = &engine.Spec{
	Name: "neighblock",
	Help: "Shrinks short blocks of coefficients by the energy in and around them (Cai and Silverman). " +
		"Small coefficients beside a peak survive, and lone spikes do not. Use it with rule = \"neighblock\".",
	Shrink: func(engine.Args) engine.Shrink {
		return func(dst, src []float64, t float64) error {
			neighBlock(dst, slices.Clone(src), t) // dst may be src, and blocks read their neighbours
			return nil
		}
	},
}

// neighBlock multiplies each block by max(0, 1 − t²/m), where m is the mean square of the block and
// of half a block on each side. A block has ⌊ln(n)/2⌋ coefficients, for a band of n.
func neighBlock(dst, src []float64, t float64) {
	if t == 0 {
		copy(dst, src)
		return
	}
	n := len(src)
	block := max(1, int(math.Log(float64(max(n, 1)))/2))
	side := max(1, block/2)
	for from := 0; from < n; from += block {
		to := min(from+block, n)
		around := src[max(from-side, 0):min(to+side, n)]
		var energy float64 // in units of t²
		for _, v := range around {
			energy += (v / t) * (v / t)
		}
		gain := max(0, 1-float64(len(around))/energy)
		for i := from; i < to; i++ {
			dst[i] = gain * src[i]
		}
	}
}
