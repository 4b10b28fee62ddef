package sim

import (
	"github.com/pulsegraph/pulsegraph/drivers/recording"
	"github.com/pulsegraph/pulsegraph/engine"
)

// Spec describes the source "simulate".
func Spec() *engine.Spec {
	return &engine.Spec{
		Name: "simulate",
		Help: "Simulates an ECG, a PPG, a wrist pulse or a test signal. " +
			"Its first channel has the noise, and the channel truth has none. " +
			"An ECG and a PPG with the same bpm and seed share their beats.",
		Output: engine.TypeSignal,
		Params: []engine.Param{
			{Name: "kind", Type: engine.ParamText, Default: "ecg", Choices: kinds(), Help: "the signal; pulse is the pressure at the wrist"},
			{Name: "rate", Type: engine.ParamNumber, Unit: "Hz", Default: defaultRate, Min: 1, Max: fastestRate, Help: "sampling rate"},
			{Name: "duration", Type: engine.ParamNumber, Unit: "s", Default: 60, Max: longest, Help: "length; 0 never ends"},
			{Name: "bpm", Type: engine.ParamNumber, Unit: "bpm", Default: defaultBPM, Min: slowestBPM, Max: fastestBPM, Help: "mean heart rate"},
			{Name: "snr", Type: engine.ParamNumber, Unit: "dB", Min: -100, Max: 200, Help: "adds white noise at this SNR, the signal's mean left out"},
			{Name: "wander", Type: engine.ParamNumber, Default: 0, Max: 1000, Help: "peak of the baseline wander; a beat is about 1 high"},
			{Name: "hum", Type: engine.ParamNumber, Default: 0, Max: 1000, Help: "peak of the 50 Hz hum"},
			{Name: "seed", Type: engine.ParamInteger, Default: 1, Max: 1e15, Help: "chooses the beats' variation and the noise"},
		},
		Check: func(args engine.Args) error {
			c := configOf(args)
			return c.check()
		},
	}
}

// Open starts the simulation that args describe. They must have been checked against [Spec].
func Open(args engine.Args) recording.Source {
	return start(configOf(args))
}

func configOf(args engine.Args) Config {
	c := Config{
		Kind: args.Text("kind"), Rate: args.Float("rate"), Duration: args.Float("duration"), Seed: uint64(args.Float("seed")),
		BPM: args.Float("bpm"), Wander: args.Float("wander"), Hum: args.Float("hum"),
	}
	if args.Has("snr") {
		c.SNR = new(args.Float("snr"))
	}
	return c.withDefaults()
}
