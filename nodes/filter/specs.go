package filter

import "github.com/pulsegraph/pulsegraph/engine"

// Specs returns the nodes of this package.
func Specs() []*engine.Spec {
	hertz := func(name string, value float64, help string) engine.Param {
		return engine.Param{Name: name, Type: engine.ParamNumber, Unit: "Hz", Default: value, Min: 1e-4, Max: 5e5, Help: help}
	}
	order := engine.Param{Name: "order", Type: engine.ParamInteger, Default: 2, Min: 1, Max: maxOrder,
		Help: "an edge falls by 6 dB an octave for each order, in one pass"}
	return []*engine.Spec{
		gainSpec(),
		addSpec(),
		resampleSpec(),
		recursiveSpec("lowpass", "Removes what is above a frequency, with a Butterworth filter.",
			func(a engine.Args, rate float64) (*Filter, error) {
				return Lowpass(a.Int("order"), a.Float("cutoff"), rate)
			},
			hertz("cutoff", 40, "where one pass is 3 dB down"), order),
		recursiveSpec("highpass", "Removes what is below a frequency, with a Butterworth filter.",
			func(a engine.Args, rate float64) (*Filter, error) {
				return Highpass(a.Int("order"), a.Float("cutoff"), rate)
			},
			hertz("cutoff", 0.5, "where one pass is 3 dB down"), order),
		recursiveSpec("bandpass", "Keeps what is between two frequencies, with a Butterworth filter.",
			func(a engine.Args, rate float64) (*Filter, error) {
				return Bandpass(a.Int("order"), a.Float("low"), a.Float("high"), rate)
			},
			hertz("low", 0.5, "the lower edge, where one pass is 3 dB down"), hertz("high", 40, "the upper edge"), order),
		recursiveSpec("notch", "Removes one frequency, such as mains hum.",
			func(a engine.Args, rate float64) (*Filter, error) {
				return Notch(a.Float("frequency"), a.Float("q"), rate)
			},
			hertz("frequency", 50, "the frequency to remove"),
			engine.Param{Name: "q", Type: engine.ParamNumber, Default: 30, Min: 1, Max: 1000,
				Help: "the frequency over the notch's width; a narrower notch rings and waits for longer"}),
	}
}
