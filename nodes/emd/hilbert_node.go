package emd

import (
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/internal/window"
)

func hilbertSpec() *engine.Spec {
	return &engine.Spec{
		Name: "hilbert",
		Help: "Gives the instantaneous amplitude or frequency of a signal, by the Hilbert transform. " +
			"The signal should be one oscillation about zero, such as an IMF or the output of a band-pass filter.",
		Inputs: []engine.Inlet{{Name: "signal", Type: engine.TypeSignal}},
		Output: engine.TypeSignal,
		Params: []engine.Param{
			{Name: "measure", Type: engine.ParamText, Default: "amplitude", Choices: []string{"amplitude", "frequency"},
				Help: "the amplitude is in the signal's unit, and the frequency in hertz"},
			windowParam(),
		},
		Traits: engine.Traits{DependsOnUnit: true}, // a frequency does not scale with the input
		Node:   newHilbert,
	}
}

func newHilbert(b *engine.Binding) (engine.Node, error) {
	frequency, rate := b.Args.Text("measure") == "frequency", b.In[0].Rate
	if frequency {
		b.Out.Unit = "Hz"
	}
	var hilbert Hilbert
	var z []complex128
	return window.Map(b, plan(b), func(dst []float64, _ engine.Span, x [][]float64) error {
		z = hilbert.Analytic(z, x[0])
		if frequency {
			Frequency(dst, z, rate)
		} else {
			Amplitude(dst, z)
		}
		return nil
	}), nil
}
