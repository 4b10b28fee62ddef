package metrics

import (
	"errors"
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
)

// Specs returns the nodes of this package.
func Specs() []*engine.Spec {
	return []*engine.Spec{{
		Name: "metrics",
		Help: "Scores a cleaned signal against the truth, its noisy input, or both. " +
			"It reports at the end of each period, and a total when the stream ends. " +
			"Only samples that every input has are scored. A score that is undefined or infinite is unknown.",
		Inputs: []engine.Inlet{
			{Name: "signal", Type: engine.TypeSignal, Help: "the cleaned signal"},
			{Name: "reference", Type: engine.TypeSignal, Optional: true, Paired: true, Help: "the clean truth"},
			{Name: "noisy", Type: engine.TypeSignal, Optional: true, Paired: true, Help: "the signal before it was cleaned"},
		},
		Output: engine.TypeEvents,
		Params: []engine.Param{
			{Name: "every", Type: engine.ParamNumber, Unit: "s", Default: 10, Max: 1e6, Help: "the period; 0 reports only the total"},
		},
		Fields: []engine.FieldDoc{
			{Name: "total", Help: "true for the whole stream, false for one period"},
			{Name: "snr", Unit: "dB", Help: "the reference's variance over the mean squared error"},
			{Name: "snr_with_mean", Unit: "dB", Help: "the same with the reference's mean square"},
			{Name: "snr_gain", Unit: "dB", Help: "snr less that of the noisy input; needs both inputs"},
			{Name: "psnr", Unit: "dB", Help: "the reference's largest square over the mean squared error"},
			{Name: "mse", Help: "mean squared error"},
			{Name: "rmse", Help: "its root"},
			{Name: "mae", Help: "mean absolute error"},
			{Name: "prd", Unit: "%", Help: "rmse over the reference's root mean square"},
			{Name: "correlation", Help: "Pearson's, with the reference"},
			{Name: "snr_vs_noisy", Unit: "dB", Help: "snr with the noisy input as the reference, which rewards removing nothing"},
			{Name: "psnr_vs_noisy", Unit: "dB", Help: "psnr likewise"},
			{Name: "mse_vs_noisy", Help: "mse likewise"},
		},
		Traits: engine.Traits{ReportsStatus: true},
		Check: func(a engine.Args) error {
			if !a.Has("reference") && !a.Has("noisy") {
				return errors.New("there is nothing to score against; add reference = the clean signal, or noisy = the input")
			}
			return nil
		},
		Node: func(b *engine.Binding) (engine.Node, error) {
			n := &node{format: b.In[0], hasReference: b.In[1].Rate > 0, hasNoisy: b.In[2].Rate > 0}
			if every := b.Args.Float("every"); every > 0 {
				n.every = int64(n.format.Samples(every))
			}
			return n, nil
		},
	}}
}

type node struct {
	format                 engine.Format
	every                  int64 // samples in a period, or 0
	hasReference, hasNoisy bool

	begun         bool
	period, total tally
}

func (n *node) Process(in []engine.Frame, out *engine.Frame) error {
	// Inputs are bound one at a time, so only the first sample shows that none is coming.
	if len(in[0].Samples) > 0 && !n.hasReference && !n.hasNoisy {
		return errors.New("neither reference nor noisy has a channel; choose one with --channel")
	}
	for i, v := range in[0].Samples {
		if index := in[0].Index + int64(i); n.every > 0 && index%n.every == 0 && n.begun {
			n.report(out, index, &n.period)
		}
		n.begun = true
		reference, noisy := in[1].Samples[i], in[2].Samples[i]
		if math.IsNaN(v) || n.hasReference && math.IsNaN(reference) || n.hasNoisy && math.IsNaN(noisy) {
			continue
		}
		n.period.add(v, reference, noisy)
		n.total.add(v, reference, noisy)
	}
	if in[0].Status == engine.Ended && n.begun {
		if n.every > 0 {
			n.report(out, in[0].Next(), &n.period)
		}
		n.report(out, in[0].Next(), &n.total)
	}
	return nil
}

// report emits the scores of a tally that ends before index, and empties it.
func (n *node) report(out *engine.Frame, index int64, t *tally) {
	s, noisy := t.after.Scores(), t.againstNoisy.Scores()
	out.Emit(n.format.Time(index), engine.Flag("total", t == &n.total),
		score("snr", s.SNR), score("snr_with_mean", s.SNRWithMean), score("snr_gain", t.gain()), score("psnr", s.PSNR),
		score("mse", s.MSE), score("rmse", s.RMSE), score("mae", s.MAE), score("prd", s.PRD), score("correlation", s.Correlation),
		score("snr_vs_noisy", noisy.SNR), score("psnr_vs_noisy", noisy.PSNR), score("mse_vs_noisy", noisy.MSE))
	*t = tally{}
}

// score makes an infinity unknown, since JSON cannot carry one.
func score(name string, v float64) engine.Field {
	if math.IsInf(v, 0) || math.IsNaN(v) {
		v = math.NaN()
	}
	return engine.Number(name, v)
}

func (n *node) State(s *engine.State) {
	s.Field("begun", &n.begun)
	s.Field("period", &n.period)
	s.Field("total", &n.total)
}
