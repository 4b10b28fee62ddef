package heartbeat

import (
	"slices"
	"strings"

	"github.com/pulsegraph/pulsegraph/engine"
)

// Kind is the kind of signal, and holds all that differs between the kinds.
type Kind struct {
	name    string
	minRate float64 // hertz

	smoothing   kernel  // makes the wave from the input
	lag         float64 // seconds each way of the difference that makes the feature from the wave
	squared     bool    // the feature is the squared second difference, not the slope
	integration kernel  // makes the envelope from the feature
	early       float64 // the most seconds by which a beat precedes its candidate

	judge         func(d *Detector, c *candidate) (Beat, bool)
	mimic         func(d *Detector, c *candidate, contrast float64) Doubt // what else the beats are, if they are not a heart's
	plausible     func(s beatStats) bool                                  // whether beats look like a heart's
	maxNoiseShare float64                                                 // of the recent past, in which they may have failed to
}

// KindParam is the parameter that names a Kind.
var KindParam = engine.Param{
	Name: "kind", Type: engine.ParamText, Default: "ecg", Choices: []string{"ecg", "ppg"},
	Help: "the kind of signal; ppg serves any pulse wave that rises with the pulse, such as arterial pressure",
}

// TempoParam is the parameter that scales a Detector's time constants.
var TempoParam = engine.Param{
	Name: "tempo", Type: engine.ParamNumber, Default: 1, Min: 1, Max: 10,
	Help: "how many times faster than a human's the heart and its waves are: about 1.3 for a dog and 7 for a mouse",
}

// KindOf returns the Kind that KindParam names. It warns of an ECG's detector on an input that is
// named as a pulse wave, since that is the default and would give beats at the wrong times.
func KindOf(b *engine.Binding) *Kind {
	if b.Args.Text(KindParam.Name) == PPG.name {
		return PPG
	}
	if slices.Contains([]string{"ppg", "pleth", "bvp", "abp"}, strings.ToLower(strings.TrimRight(b.Origin, "0123456789"))) {
		b.Warn(`it looks for an ECG's beats in the input ` + b.Origin + `; for a pulse wave, pass kind = "ppg"`)
	}
	return ECG
}
