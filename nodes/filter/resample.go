package filter

import "github.com/pulsegraph/pulsegraph/engine"

func resampleSpec() *engine.Spec {
	return &engine.Spec{
		Name: "resample",
		Help: "Changes a signal's rate, by any ratio, and moves no wave. " +
			"It is flat up to 0.42 of the lower rate, and about 80 dB down from 0.58. Nothing is filtered across a gap.",
		Inputs: []engine.Inlet{{Name: "signal", Type: engine.TypeSignal, Help: "the signal to resample"}},
		Output: engine.TypeSignal,
		Params: []engine.Param{
			{Name: "rate", Type: engine.ParamNumber, Unit: "Hz", Default: 125, Min: 1e-3, Max: 1e6, Help: "the new rate"},
		},
		Traits: engine.Traits{ChangesRate: true},
		Node:   newResample,
	}
}

type resample struct {
	*resampler
	held  []float64
	first int64 // index of held[0]
}

func newResample(b *engine.Binding) (engine.Node, error) {
	in, rate := b.In[0], b.Args.Float("rate")
	b.Local = true
	if rate == in.Rate {
		return gain(1), nil
	}
	r, err := newResampler(in.Rate, rate)
	if err != nil {
		return nil, err
	}
	b.Out.Rate, b.Out.First = rate, r.ceiling(in.First)
	b.Delay = float64(r.half+1) / in.Rate
	b.Lookback = b.Delay
	return &resample{resampler: r, first: in.First}, nil
}

func (r *resample) Process(in []engine.Frame, out *engine.Frame) error {
	r.held = append(r.held, in[0].Samples...)
	ready := in[0].Next()
	if in[0].Status != engine.Ended {
		ready -= int64(r.half)
	}
	for index, end := out.Index, r.ceiling(ready); index < end; index++ {
		out.Samples = append(out.Samples, r.at(index, r.held, r.first))
	}
	if spent := ready - int64(r.half) - r.first; spent > 0 {
		r.held, r.first = append(r.held[:0], r.held[spent:]...), r.first+spent
	}
	return nil
}

func (r *resample) State(s *engine.State) {
	s.Field("held", &r.held)
	s.Field("first", &r.first)
}
