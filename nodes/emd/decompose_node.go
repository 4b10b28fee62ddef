package emd

import (
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/internal/window"
)

// transform names this decomposition in engine.Bands.
const transform = "emd"

func decomposeSpec() *engine.Spec {
	return &engine.Spec{
		Name: "emd",
		Help: "Splits a signal into intrinsic mode functions (IMFs), fastest first, and a residue. " +
			"They add up to the input. An IMF's frequency range is the octave around its rate of zero crossings.",
		Inputs: []engine.Inlet{{Name: "signal", Type: engine.TypeSignal}},
		Output: engine.TypeBands,
		Params: []engine.Param{
			{Name: "imfs", Type: engine.ParamInteger, Min: 1, Max: maxIMFs,
				Help: "the most IMFs to take; unset, it goes on until the residue no longer oscillates"},
			{Name: "sifts", Type: engine.ParamInteger, Min: 1, Max: 1000,
				Help: "sifts for each IMF, 10 unless set; under the other stopping rules their cap, 100 unless set"},
			windowParam(),
			{Name: "stop", Type: engine.ParamText, Default: string(Fixed), Choices: []string{string(Fixed), string(SD), string(SNumber)},
				Help: "what ends the sifting of an IMF: a fixed count, a small change, or steady counts of extrema and zero crossings"},
			{Name: "sd", Type: engine.ParamNumber, Default: defaultSD, Min: 1e-12, Max: 1,
				Help: `for stop = "sd": the share of the IMF's energy that a sift must move for another to follow`},
			{Name: "s_number", Type: engine.ParamInteger, Default: defaultSNumber, Min: 1, Max: 100,
				Help: `for stop = "s_number": sifts in a row that must leave the counts unchanged`},
			{Name: "method", Type: engine.ParamText, Default: string(Plain), Choices: []string{string(Plain), string(EEMD), string(CEEMDAN)},
				Help: "the ensemble methods average over noisy copies, which keeps a passing oscillation in one IMF"},
			{Name: "trials", Type: engine.ParamInteger, Default: defaultTrials, Min: 2, Max: 1000,
				Help: "noisy copies in an ensemble, rounded up to pairs of opposite sign; the time taken grows in step"},
			{Name: "noise", Type: engine.ParamNumber, Default: defaultNoise, Min: 1e-6, Max: 10,
				Help: "standard deviation of an ensemble's noise, as a share of the signal's"},
			{Name: "seed", Type: engine.ParamInteger, Default: 1, Min: 0, Max: 1 << 53,
				Help: "seed of an ensemble's noise"},
		},
		Node: newDecompose,
	}
}

func newDecompose(b *engine.Binding) (engine.Node, error) {
	a := b.Args
	d := &Decomposer{
		IMFs: a.Int("imfs"), Stop: Stop(a.Text("stop")), Sifts: a.Int("sifts"), SD: a.Float("sd"), SNumber: a.Int("s_number"),
		Method: Method(a.Text("method")), Trials: a.Int("trials"), Noise: a.Float("noise"),
	}
	seed := uint64(a.Float("seed"))
	var parts [][]float64
	return window.Decompose(b, plan(b), func(w *engine.Bands, x []float64) error {
		d.Seed = [2]uint64{seed, uint64(w.Index)}
		parts = d.Decompose(parts, x)
		w.Transform, w.Wavelet, w.Mode = transform, "", ""
		w.Resize(len(parts) - 1)
		slowest := w.Rate / 2
		for i := range w.Details {
			band := &w.Details[i]
			band.Values = append(band.Values, parts[i]...)
			centre := float64(max(crossings(band.Values), 1)) * w.Rate / float64(2*len(x))
			band.Low, band.High = centre/math.Sqrt2, min(centre*math.Sqrt2, w.Rate/2)
			slowest = min(slowest, band.Low)
		}
		w.Approximation.Values = append(w.Approximation.Values, parts[len(parts)-1]...)
		w.Approximation.High = slowest
		return nil
	}), nil
}
