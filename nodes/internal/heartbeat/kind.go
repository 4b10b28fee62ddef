package heartbeat

import "github.com/pulsegraph/pulsegraph/engine"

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
	plausible     func(s beatStats) bool // whether beats look like a heart's
	maxNoiseShare float64                // of the recent past, in which they may have failed to
}

// KindParam is the parameter that names a Kind.
var KindParam = engine.Param{
	Name: "kind", Type: engine.ParamText, Default: "ecg", Choices: []string{"ecg", "ppg"},
	Help: "the kind of signal; ppg serves any pulse wave that rises with the pulse, such as arterial pressure",
}

// KindOf returns the Kind that KindParam names.
func KindOf(args engine.Args) *Kind {
	if args.Text(KindParam.Name) == PPG.name {
		return PPG
	}
	return ECG
}
