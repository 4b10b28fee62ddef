package emd

import (
	"fmt"
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
)

func filterSpec() *engine.Spec {
	return &engine.Spec{
		Name: "hilbert_filter",
		Help: "Keeps the parts of the IMFs whose instantaneous frequency lies between two bounds. " +
			"The residue counts as 0 Hz, so it is dropped as slow drift unless low is 0.",
		Inputs: []engine.Inlet{{Name: "bands", Type: engine.TypeBands, Help: "from emd; a wavelet band is no IMF, and is judged whole by the middle of its range"}},
		Output: engine.TypeBands,
		Params: []engine.Param{
			{Name: "low", Type: engine.ParamNumber, Unit: "Hz", Default: 0.5, Min: 0, Max: 1e6, Help: "what is slower is dropped"},
			{Name: "high", Type: engine.ParamNumber, Unit: "Hz", Min: 0, Max: 1e6, Help: "what is faster is dropped; unset, there is no upper bound"},
			{Name: "judge", Type: engine.ParamText, Default: "imf", Choices: []string{"imf", "sample"},
				Help: "keep or drop each IMF whole, by its power-weighted mean frequency, or each of its samples"},
		},
		Check: func(a engine.Args) error {
			if a.Has("high") && a.Float("high") <= a.Float("low") {
				return fmt.Errorf("high = %g Hz keeps nothing; give more than low = %g Hz", a.Float("high"), a.Float("low"))
			}
			return nil
		},
		Node: newFilter,
	}
}

type filter struct {
	low, high float64
	bySample  bool

	hilbert   Hilbert
	analytic  []complex128
	frequency []float64
}

func newFilter(b *engine.Binding) (engine.Node, error) {
	f := &filter{low: b.Args.Float("low"), high: math.Inf(1), bySample: b.Args.Text("judge") == "sample"}
	if nyquist := b.In[0].Rate / 2; f.low >= nyquist {
		return nil, fmt.Errorf("low = %g Hz keeps nothing; give less than half the rate, %g Hz", f.low, nyquist)
	}
	if b.Args.Has("high") {
		f.high = b.Args.Float("high")
	}
	b.Local = true
	return f, nil
}

func (f *filter) Process(in []engine.Frame, out *engine.Frame) error {
	for i := range in[0].Windows {
		w := out.AddWindow()
		w.CopyFrom(&in[0].Windows[i])
		for j := range w.Details {
			if band := &w.Details[j]; w.Wavelet == "" {
				f.mask(band.Values, w.Rate)
			} else if !f.keeps(math.Sqrt(band.Low * band.High)) {
				clear(band.Values)
			}
		}
		if !f.keeps(0) {
			clear(w.Approximation.Values)
		}
	}
	return nil
}

// mask zeroes what lies outside the bounds.
func (f *filter) mask(imf []float64, rate float64) {
	f.analytic = f.hilbert.Analytic(f.analytic, imf)
	if !f.bySample {
		if !f.keeps(meanFrequency(f.analytic, rate)) {
			clear(imf)
		}
		return
	}
	f.frequency = Frequency(f.frequency, f.analytic, rate)
	for i, hertz := range f.frequency {
		if !f.keeps(hertz) {
			imf[i] = 0
		}
	}
}

func (f *filter) keeps(hertz float64) bool {
	hertz = math.Abs(hertz)
	return hertz >= f.low && hertz <= f.high
}

func (*filter) State(*engine.State) {}
