package baseline

import (
	"fmt"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/internal/window"
	"github.com/pulsegraph/pulsegraph/nodes/wavelet"
)

// longestPeriod is the most samples in one period of the cutoff. It bounds the memory.
const longestPeriod = 1 << 20

// Specs returns the nodes of this package.
func Specs() []*engine.Spec {
	return []*engine.Spec{{
		Name: "baseline",
		Help: "Removes baseline wander without moving any wave. " +
			`For a live ECG display, method = "median" with delay = 0.3 leaves no step after a QRS complex. ` +
			"The median suits only a signal that rests between its waves, so not a PPG.",
		Inputs: []engine.Inlet{{Name: "signal", Type: engine.TypeSignal, Help: "the signal that wanders"}},
		Output: engine.TypeSignal,
		Params: []engine.Param{
			{Name: "cutoff", Type: engine.ParamNumber, Unit: "Hz", Default: 0.5, Min: 0.01, Max: 100, Help: "what is slower than this is baseline"},
			{Name: "method", Type: engine.ParamText, Default: "highpass", Choices: []string{"highpass", "median", "wavelet"},
				Help: "highpass is a zero-phase Butterworth filter of order 3; median subtracts a median over 200 ms and then " +
					"over 600 ms, which scale with 0.5 Hz / cutoff; wavelet drops the approximation whose edge is nearest the cutoff"},
			{Name: "delay", Type: engine.ParamNumber, Unit: "s", Min: 0.05, Max: 3600,
				Help: "the most that it may wait; less distorts more; unset, highpass takes 1.1 / cutoff and the others what they need"},
			{Name: "wavelet", Type: engine.ParamText, Default: "sym4", Help: "for the wavelet method"},
		},
		Check: func(a engine.Args) error {
			_, err := wavelet.New(a.Text("wavelet"))
			return err
		},
		Node: newNode,
	}}
}

func newNode(b *engine.Binding) (engine.Node, error) {
	rate, cutoff, delay := b.In[0].Rate, b.Args.Float("cutoff"), b.Args.Float("delay")
	period, wait := rate/cutoff, int(delay*rate)
	switch {
	case period < 4:
		return nil, fmt.Errorf("cutoff = %g Hz is too high for a rate of %g Hz; give at most %g Hz", cutoff, rate, rate/4)
	case period > longestPeriod:
		return nil, fmt.Errorf("cutoff = %g Hz is too low for a rate of %g Hz; resample to %.0f Hz or less first", cutoff, rate, cutoff*longestPeriod)
	case delay > 0 && wait < shortestWait:
		return nil, fmt.Errorf("delay = %g s is too short for a rate of %g Hz; give more than %.3g s", delay, rate, shortestWait/rate)
	}
	var r remover
	var err error
	switch b.Args.Text("method") {
	case "highpass":
		r, err = newHighpass(period, wait)
	case "median":
		r = newMedian(period, wait)
	default:
		r, err = newApproximation(b.Args.Text("wavelet"), period, wait, rate)
	}
	if err != nil {
		return nil, err
	}
	return window.Map(b, r.plan(), r.remove), nil
}

// remover is one method, set up for the samples in a period of the cutoff and the samples that it
// may wait. A wait of 0 leaves that to the method.
type remover interface {
	plan() window.Plan
	remove(dst []float64, span engine.Span, x [][]float64) error
}
