package threshold

import (
	"math"
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
)

// perBand returns a rule that asks f for each band's threshold. level is 0 for the finest.
func perBand(f func(w *engine.Bands, level int, band *engine.Band) float64) engine.Rule {
	return func(thresholds []float64, w *engine.Bands) error {
		for level := range w.Details {
			thresholds[level] = f(w, level, &w.Details[level])
		}
		return nil
	}
}

func ruleSpecs() []*engine.Spec {
	return []*engine.Spec{{
		Name: "sqtwolog",
		Help: "The universal threshold, σ·√(2 ln N) for a window of N samples. It leaves almost no noise, and takes some signal too.",
		Rule: func(engine.Args) engine.Rule {
			return perBand(func(w *engine.Bands, _ int, b *engine.Band) float64 { return b.Sigma * Universal(w.Length) })
		},
	}, {
		Name: "minimaxi",
		Help: "The minimax threshold, σ·(0.3936 + 0.1829·log₂ N). It is 0 for a window of up to 32 samples.",
		Rule: func(engine.Args) engine.Rule {
			return perBand(func(w *engine.Bands, _ int, b *engine.Band) float64 { return b.Sigma * Minimax(w.Length) })
		},
	}, {
		Name: "rigrsure",
		Help: "For each band, the threshold that minimises Stein's unbiased estimate of the error.",
		Rule: func(engine.Args) engine.Rule {
			var s stein
			return perBand(func(_ *engine.Bands, _ int, b *engine.Band) float64 { return s.threshold(b.Values, b.Sigma) })
		},
	}, {
		Name: "heursure",
		Help: "The rule sqtwolog for a band that is nearly all noise, and else the smaller of sqtwolog and rigrsure.",
		Rule: func(engine.Args) engine.Rule {
			var s stein
			return perBand(func(w *engine.Bands, _ int, b *engine.Band) float64 {
				t := b.Sigma * Universal(w.Length)
				if t == 0 || sparse(b.Values, b.Sigma) {
					return t
				}
				return min(t, s.threshold(b.Values, b.Sigma))
			})
		},
	}, {
		Name: "bayes",
		Help: "BayesShrink (Chang, Yu and Vetterli): for each band, σ² over the standard deviation of the signal in it.",
		Rule: func(engine.Args) engine.Rule {
			return perBand(func(_ *engine.Bands, _ int, b *engine.Band) float64 { return Bayes(b.Values, b.Sigma) })
		},
	}, {
		Name: "variance",
		Help: "The sample variance of the approximation, for every band (Suguna and Veerabhadrappa). " +
			"That has the unit of amplitude squared, so the result depends on the signal's unit unless it is normalised.",
		Params: []engine.Param{{
			Name: "normalised", Type: engine.ParamFlag, Default: false,
			Help: "divide by the approximation's peak-to-peak range, so that any unit gives the same result",
		}},
		Traits: engine.Traits{DependsOnUnit: true},
		Rule:   varianceRule,
	}, {
		Name:   "level_log",
		Help:   "A universal threshold that falls slowly with the band j: σ·√(2 ln N / ln(e + j − 1)) (Zhang, Chen, Sun and Zhang).",
		Params: []engine.Param{sigmaParam("band")},
		Rule: func(engine.Args) engine.Rule {
			return perBand(func(w *engine.Bands, level int, b *engine.Band) float64 {
				return b.Sigma * Universal(w.Length) / math.Sqrt(math.Log(math.E+float64(level)))
			})
		},
	}, {
		Name: "energy_model",
		Help: "Thresholds from the way EMD spreads white noise over its IMFs (Mohguen and Bekka). " +
			"T = c·√(2·E·ln N), where E is σ² for the first IMF and σ²/0.719·2.01^−k for IMF k.",
		Params: []engine.Param{{Name: "c", Type: engine.ParamNumber, Default: 0.5, Min: 0, Max: 100, Help: "the constant factor"}},
		Rule: func(a engine.Args) engine.Rule {
			c := a.Float("c")
			return perBand(func(w *engine.Bands, level int, _ *engine.Band) float64 {
				t := c * w.Details[0].Sigma * Universal(w.Length)
				if level > 0 {
					t *= math.Sqrt(math.Pow(2.01, -float64(level+1)) / 0.719)
				}
				return t
			})
		},
	}, {
		Name: "decay",
		Help: "The universal threshold up to the last band labelled noise, divided by alpha for each band beyond it. " +
			"With no labels, only the finest band counts as noise.",
		Params: []engine.Param{{
			Name: "alpha", Type: engine.ParamNumber, Default: 2, Min: 1, Max: 1000,
			Help: "the factor by which the threshold falls from band to band",
		}},
		Rule: func(a engine.Args) engine.Rule {
			alpha := a.Float("alpha")
			return perBand(func(w *engine.Bands, level int, b *engine.Band) float64 {
				return b.Sigma * Universal(w.Length) / math.Pow(alpha, float64(max(level-lastNoise(w), 0)))
			})
		},
	}}
}

func varianceRule(a engine.Args) engine.Rule {
	normalised := a.Flag("normalised")
	return func(thresholds []float64, w *engine.Bands) error {
		x, unit, t := w.Approximation.Values, 1.0, 0.0
		if normalised && len(x) > 0 {
			unit = slices.Max(x) - slices.Min(x)
		}
		if unit > 0 {
			t = unit * variance(x, unit)
		}
		for i := range thresholds {
			thresholds[i] = t
		}
		return nil
	}
}

// lastNoise returns the position of the coarsest band labelled noise, and 0 when there is none.
func lastNoise(w *engine.Bands) int {
	level := len(w.Details) - 1
	for level > 0 && w.Details[level].Label != engine.LabelNoise {
		level--
	}
	return level
}
