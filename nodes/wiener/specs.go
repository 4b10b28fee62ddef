package wiener

import (
	"errors"
	"fmt"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/internal/window"
)

// Specs returns the nodes of this package.
func Specs() []*engine.Spec {
	inputs := []engine.Inlet{{Name: "signal", Type: engine.TypeSignal, Help: "the noisy signal"}}
	bandwidth := engine.Param{
		Name: "bandwidth", Type: engine.ParamNumber, Unit: "Hz", Default: 35, Min: 1, Max: 1000,
		Help: "above this the signal is faint or brief, so noise is measured there; 35 suits an ECG and 12 a pulse",
	}
	lowest := engine.Param{
		Name: "lowest", Type: engine.ParamNumber, Unit: "Hz", Default: 1.4, Min: 0.5, Max: 1000,
		Help: "what lies below about this frequency passes unchanged",
	}
	return []*engine.Spec{{
		Name: "wiener",
		Help: "Removes noise with an empirical Wiener filter on the stationary wavelet transform. " +
			"It measures the noise in each band from moment to moment, so it meets coloured noise and bursts of muscle noise too.",
		Inputs: inputs, Output: engine.TypeSignal, Params: []engine.Param{bandwidth, lowest},
		Node: newWiener,
	}, {
		Name: "self_similar",
		Help: "Removes noise from a signal that repeats, by averaging each patch with the most similar earlier ones. " +
			"Where the signal departs from them by more than noise, as an odd beat does, the signal is kept. " +
			"It ends with the step of the node wiener, at the noise level that is left.",
		Inputs: inputs, Output: engine.TypeSignal,
		Params: []engine.Param{
			{Name: "patch", Type: engine.ParamNumber, Unit: "s", Default: 0.7, Min: 0.05, Max: 4, Help: "the length of a patch; it adds to the delay"},
			{Name: "history", Type: engine.ParamNumber, Unit: "s", Default: 30, Min: 1, Max: 600, Help: "how far back to search; older patches count for less, and a gap clears it"},
			{Name: "matches", Type: engine.ParamInteger, Default: 24, Min: 1, Max: 200, Help: "the most patches that are averaged"},
			bandwidth, lowest,
			{Name: "adaptive", Type: engine.ParamFlag, Default: false, Help: "suit the search to the noise's colour, follow briefer departures, and keep faint detail under weak white noise; better, and a little slower"},
			{Name: "motion", Type: engine.ParamFlag, Default: false, Help: "also remove electrode motion from an ECG: slow noise that is strong and lasts while the QRS complexes still repeat; it needs adaptive"},
		},
		Check: func(a engine.Args) error {
			if a.Flag("motion") && !a.Flag("adaptive") {
				return errors.New("motion needs adaptive = true")
			}
			return nil
		},
		Node: newSimilar,
	}, {
		Name: "dehum",
		Help: "Finds mains hum at 50 or 60 Hz, with its second and third harmonics, and subtracts it. " +
			"It fits a steady sinusoid to the last two seconds, so unlike a notch it does not ring after a QRS complex, " +
			"and it changes nothing where it finds no hum. It follows the mains to 0.5 Hz either way. " +
			"Hum that a low rate has folded to under 20 Hz is left.",
		Inputs: inputs, Output: engine.TypeSignal,
		Params: []engine.Param{
			{Name: "frequency", Type: engine.ParamNumber, Unit: "Hz", Min: 40, Max: 1000, Help: "look only for this mains frequency"},
		},
		Node: newDehum,
	}}
}

func newWiener(b *engine.Binding) (engine.Node, error) {
	f, plan, err := bindFilter(b)
	if err != nil {
		return nil, err
	}
	return window.Map(b, plan, func(dst []float64, _ engine.Span, x [][]float64) error { return f.denoise(dst, x[0]) }), nil
}

// maxRate, in hertz, keeps a window's bands within some tens of megabytes.
const maxRate = 50_000

// bindFilter returns the Wiener step for a node, and its windows. Their margins are shorter than the
// slowest band's filter, whose tails are too faint to be worth the delay.
func bindFilter(b *engine.Binding) (*filter, window.Plan, error) {
	format := &b.In[0]
	if format.Rate > maxRate {
		return nil, window.Plan{}, fmt.Errorf("a rate of %g Hz is over the limit of %d Hz; put :resample{} before it", format.Rate, maxRate)
	}
	f, err := newFilter(format.Rate, b.Args.Float("bandwidth"), b.Args.Float("lowest"))
	hop := format.Samples(0.8)
	return f, window.Plan{Hop: hop, Past: format.Samples(0.8), Future: format.Samples(0.6), Fade: hop / 8}, err
}
