package sliding

import (
	"errors"
	"fmt"
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/internal/buffer"
	"github.com/pulsegraph/pulsegraph/nodes/internal/fir"
)

// mostTaps limits a designed filter to the length of a given one: a minute at 1 kHz.
const mostTaps = 1 << 16

func firSpec() *engine.Spec {
	hertz := func(name, help string) engine.Param {
		return engine.Param{Name: name, Type: engine.ParamNumber, Unit: "Hz", Min: 1e-4, Max: 5e5, Help: help}
	}
	return &engine.Spec{
		Name: "fir",
		Help: "Filters with given taps, or with taps designed by the window method as SciPy's firwin does. It makes one pass: " +
			`centred it is NumPy's convolve with mode "same", and causal it is SciPy's lfilter. ` +
			"At the ends and beside a gap the nearest sample is repeated, so an offset makes no transient.",
		Inputs: inlet("the signal to filter"),
		Output: engine.TypeSignal,
		Params: []engine.Param{
			{Name: "taps", Type: engine.ParamList, Help: "the impulse response, whose first tap weighs the newest sample; or give low or high"},
			hertz("low", "the band's lower edge, where it is 6 dB down; alone it makes a high-pass"),
			hertz("high", "the band's upper edge; alone it makes a low-pass"),
			{Name: "stop", Type: engine.ParamFlag, Help: "removes the band instead of keeping it"},
			secondsParam(nil, "the design's length, rounded to a count of taps, plus one if that is even; "+
				"unset, it is 4 over the width in hertz of the narrowest band kept or removed"),
			{Name: "window", Type: engine.ParamText, Choices: []string{"hamming", "hann", "blackman", "rectangular", "kaiser"},
				Help: "the design's taper; unset, it is hamming"},
			{Name: "beta", Type: engine.ParamNumber, Min: 0, Max: 50, Help: "the kaiser window's shape: 5.7 stops about 60 dB, and 7.9 about 80 dB"},
			phaseParam(),
		},
		Check: checkFIR,
		Node: func(b *engine.Binding) (engine.Node, error) {
			if b.Args.Has("taps") {
				return newConvolver(b, b.Args.List("taps")), nil
			}
			taps, err := design(b.Args, b.In[0])
			if err != nil {
				return nil, err
			}
			return newConvolver(b, taps), nil
		},
	}
}

func checkFIR(a engine.Args) error {
	for _, name := range []string{"low", "high", "stop", "seconds", "window", "beta"} {
		if a.Has("taps") && a.Has(name) {
			return fmt.Errorf("%s is for designing taps, and taps are given; leave one of them out", name)
		}
	}
	switch {
	case !a.Has("taps") && !a.Has("low") && !a.Has("high"):
		return errors.New("it has no taps; give taps = { … }, or low, high or both in hertz")
	case a.Has("high") && a.Float("low") >= a.Float("high"):
		return fmt.Errorf("low = %g Hz is not below high = %g Hz; give the lower edge as low", a.Float("low"), a.Float("high"))
	case a.Has("beta") != (a.Text("window") == "kaiser"):
		return errors.New(`beta and window = "kaiser" go together; give both or neither`)
	}
	return nil
}

// newConvolver returns the node that convolves with taps, repeating the samples at a stretch's ends.
func newConvolver(b *engine.Binding, taps []float64) engine.Node {
	// fir.Merge takes the weights as two halves of even length, so zeros lengthen them into the past.
	const multiple = 4
	zeros := (multiple - len(taps)%multiple) % multiple
	weights := slices.Concat(taps, make([]float64, zeros))
	slices.Reverse(weights)
	half := len(weights) / 2
	r := place(len(taps), b.Args)
	r.past += zeros
	var scratch []float64
	return newSlider(b, r, func(dst, x []float64, at int, _ int64) {
		from := at - r.past
		to := at + len(dst) + r.future
		span := x[max(from, 0):min(to, len(x))]
		if len(span) < to-from {
			span = buffer.Resize(&scratch, to-from)
			for i := range span {
				span[i] = x[min(max(from+i, 0), len(x)-1)]
			}
		}
		fir.Merge(dst, span, span[half:], weights[:half], weights[half:], 1)
	})
}
