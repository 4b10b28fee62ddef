package threshold

import (
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
)

func cmseSpec() *engine.Spec {
	return &engine.Spec{
		Name: "cmse",
		Help: "Labels the bands as noise up to the first local minimum of their power, the consecutive mean square error. " +
			"The power of noise falls from band to band, and rises where the signal begins (Zhang, Chen, Sun and Zhang).",
		Classifier: func(engine.Args) engine.Classifier { return classifyByPower },
	}
}

// classifyByPower takes the first minimum, because the least of all is often a near-empty last IMF.
func classifyByPower(w *engine.Bands) error {
	label, previous := engine.LabelNoise, math.Inf(1)
	for level := range w.Details {
		band := &w.Details[level]
		power := meanSquare(band.Values, 0, 1)
		if w.Transform == "dwt" || w.Transform == "swt" {
			power = math.Ldexp(power, -level) // each level doubles the power of its coefficients
		}
		if power > previous {
			label = engine.LabelSignal
		}
		band.Label, previous = label, power
	}
	return nil
}
