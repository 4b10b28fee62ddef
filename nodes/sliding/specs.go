package sliding

import "github.com/pulsegraph/pulsegraph/engine"

// longestSeconds limits every duration here. The limits in samples are checked once the rate is known.
const longestSeconds = 3600

// Specs returns the nodes of this package.
func Specs() []*engine.Spec {
	return []*engine.Spec{derivativeSpec(), movingSpec(), firSpec(), savgolSpec(), delaySpec()}
}

func inlet(help string) []engine.Inlet {
	return []engine.Inlet{{Name: "signal", Type: engine.TypeSignal, Help: help}}
}

func secondsParam(value any, help string) engine.Param {
	return engine.Param{Name: "seconds", Type: engine.ParamNumber, Unit: "s", Default: value, Min: 1e-6, Max: longestSeconds, Help: help}
}

func phaseParam() engine.Param {
	return engine.Param{Name: "phase", Type: engine.ParamText, Default: "zero", Choices: []string{"zero", "centred", "centered", "causal"},
		Help: "zero, or centred, waits for half the window, and an even one has one more sample before than after; causal ends the window at the sample"}
}
