package hurst

import "github.com/pulsegraph/pulsegraph/engine"

// Specs returns the nodes and methods of this package.
func Specs() []*engine.Spec {
	return []*engine.Spec{{
		Name: "hurst",
		Help: "Labels the finest bands as noise for as long as their Hurst exponent, by rescaled range, is under 0.5. " +
			"White noise sits on that boundary, so the finest band is always noise, and all that follow a signal band are signal.",
		Params: []engine.Param{{
			Name: "corrected", Type: engine.ParamFlag, Default: false,
			Help: "remove the estimate's upward bias on short bands, after Anis and Lloyd",
		}},
		Classifier: newClassifier,
	}}
}

func newClassifier(a engine.Args) engine.Classifier {
	exponent := RescaledRange
	if a.Flag("corrected") {
		exponent = AnisLloyd
	}
	var series []float64
	return func(w *engine.Bands) error {
		label := engine.LabelNoise
		for level := range w.Details {
			band := &w.Details[level]
			if label == engine.LabelNoise {
				series = decimated(series[:0], w, level)
				if !(exponent(series) < 0.5) {
					label = engine.LabelSignal
				}
			}
			band.Label = label
		}
		if len(w.Details) > 0 {
			w.Details[0].Label = engine.LabelNoise
		}
		return nil
	}
}

// decimated appends a band at the rate that the DWT would give it. At the signal's full rate every
// band oscillates, and so has a low exponent whatever it holds.
func decimated(dst []float64, w *engine.Bands, level int) []float64 {
	values, step := w.Details[level].Values, 2<<min(level, 29)
	if w.Transform == "dwt" {
		step = 1
	}
	for i := 0; i < len(values); i += step {
		dst = append(dst, values[i])
	}
	return dst
}
