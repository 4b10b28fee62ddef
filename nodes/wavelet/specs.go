package wavelet

import (
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
)

// Specs returns the nodes and methods of this package.
func Specs() []*engine.Spec {
	inputs := []engine.Inlet{{Name: "signal", Type: engine.TypeSignal, Help: "the signal to decompose"}}
	params := []engine.Param{
		{Name: "wavelet", Type: engine.ParamText, Default: "sym8", Choices: Names(), Help: "the wavelet, named as in PyWavelets"},
		{
			Name: "levels", Type: engine.ParamInteger, Default: 5, Min: 1, Max: maxLevels,
			Help: "how many detail bands, each an octave below the last; lowered, with a warning, when a window is too short",
		},
		{
			Name: "lowest", Type: engine.ParamNumber, Unit: "Hz", Min: 1e-6, Max: 1e6,
			Help: "overrides levels: takes as many as put the approximation below this frequency, whatever the rate",
		},
		{
			Name: "window", Type: engine.ParamWindow, Unit: "s", Default: 8, Min: 0.001, Max: 86400,
			Help: `how much of the signal is judged at once; "all" takes each gap-free stretch whole`,
		},
	}
	mode := engine.Param{
		Name: "mode", Type: engine.ParamText, Default: Symmetric.String(), Choices: slices.Clone(modeNames),
		Help: "how the signal is extended at its ends and beside gaps",
	}
	return []*engine.Spec{{
		Name: "dwt",
		Help: "Splits a signal into octave bands with the discrete wavelet transform. " +
			`With window = "all" the coefficients are those of PyWavelets' wavedec. ` +
			"The delay is about the window plus 2^levels times the wavelet's length in samples.",
		Inputs: inputs, Output: engine.TypeBands, Params: append(slices.Clone(params), mode),
		Node: func(b *engine.Binding) (engine.Node, error) { return newNode(b, "dwt") },
	}, {
		Name: "swt",
		Help: "Splits a signal into octave bands with the stationary wavelet transform. " +
			"It does not decimate, so it costs more than dwt, but a shifted input gives a shifted output and thresholding rings less. " +
			"Each band overhangs the window at both ends by its filter's reach. The delay is about that of dwt.",
		Inputs: inputs, Output: engine.TypeBands, Params: params,
		Node: func(b *engine.Binding) (engine.Node, error) { return newNode(b, "swt") },
	}}
}
