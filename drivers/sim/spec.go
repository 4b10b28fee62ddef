package sim

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/pulsegraph/pulsegraph/drivers/recording"
	"github.com/pulsegraph/pulsegraph/engine"
)

// Spec describes the source "simulate".
func Spec() *engine.Spec {
	return &engine.Spec{
		Name: "simulate",
		Help: "Simulates an ECG, a PPG, a wrist pulse or a test signal. " +
			"Its first channel has the noise, and the channel truth has none. " +
			"An ECG and a PPG with the same bpm, rhythm and seed share their beats.",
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
			{Name: "rhythm", Type: engine.ParamText, Default: "sinus", Choices: slices.Sorted(maps.Keys(rhythms())), Help: "what the heart does from onset on; in standstill the P waves go on, and in lost_capture the pacing spikes"},
			{Name: "onset", Type: engine.ParamNumber, Unit: "s", Default: 0, Max: longest, Help: "when the rhythm begins"},
			{Name: "until", Type: engine.ParamNumber, Unit: "s", Max: longest, Help: "when sinus rhythm at bpm returns; unset, it never does"},
			{Name: "rhythm_bpm", Type: engine.ParamNumber, Unit: "bpm", Min: slowestBPM, Max: fastestBPM, Help: "the rhythm's rate; unset, it is 180 in ventricular tachycardia, 280 in flutter, and else bpm"},
			{Name: "size", Type: engine.ParamNumber, Unit: "mV", Min: 0.01, Max: largestWaves, Help: "of ventricular fibrillation, from peak to peak; unset, it is 1"},
		},
		Check: func(args engine.Args) error {
			if err := checkRhythm(args); err != nil {
				return err
			}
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
		BPM: args.Float("bpm"), Wander: args.Float("wander"), Hum: args.Float("hum"), Scenario: scenarioOf(args),
	}
	if args.Has("snr") {
		c.SNR = new(args.Float("snr"))
	}
	return c.withDefaults()
}

// rhythms returns the condition for each choice of the param rhythm.
func rhythms() map[string]Condition {
	return map[string]Condition{
		"sinus": HeartRate, "asystole": Asystole, "standstill": Dropped, "bigeminy": Ventricular,
		"ventricular_tachycardia": VentricularTachycardia, "ventricular_flutter": VentricularFlutter,
		"ventricular_fibrillation": VentricularFibrillation, "atrial_fibrillation": AtrialFibrillation,
		"paced": Paced, "lost_capture": LostCapture,
	}
}

// checkRhythm refuses the params that would do nothing.
func checkRhythm(args engine.Args) error {
	name, onset := args.Text("rhythm"), args.Float("onset")
	what, changes := rhythms()[name], name != "sinus" || args.Has("rhythm_bpm")
	switch {
	case args.Has("size") && what != VentricularFibrillation:
		return fmt.Errorf("size is that of ventricular_fibrillation, and the rhythm is %s; leave it out", name)
	case args.Has("rhythm_bpm") && (what == Asystole || what == VentricularFibrillation):
		return fmt.Errorf("%s has no rate; leave rhythm_bpm out", name)
	case !changes && (onset > 0 || args.Has("until")):
		return errors.New("onset and until have nothing to time; give a rhythm, or rhythm_bpm")
	case changes && testSignal(args.Text("kind")) != nil:
		return fmt.Errorf("%s has no heartbeats; give kind ecg, ppg or pulse, or no rhythm", args.Text("kind"))
	case args.Has("until") && args.Float("until") <= onset:
		return fmt.Errorf("the rhythm would end at %g s and begin at %g s; give an until after the onset", args.Float("until"), onset)
	}
	return nil
}

func scenarioOf(args engine.Args) []Episode {
	e := Episode{What: rhythms()[args.Text("rhythm")], From: args.Float("onset"), To: longest}
	if e.From == 0 {
		e.From = -longest // or the waves of a beat before time 0 would show
	}
	if args.Has("until") {
		e.To = args.Float("until")
	}
	var scenario []Episode
	if args.Has("rhythm_bpm") {
		scenario = append(scenario, Episode{What: HeartRate, From: e.From, To: e.To, Value: args.Float("rhythm_bpm")})
	}
	switch {
	case e.What == HeartRate:
		return scenario
	case e.What == Ventricular:
		e.Value = 2
	case args.Has("size"):
		e.Value = args.Float("size")
	case args.Has("rhythm_bpm"):
		e.Value = args.Float("rhythm_bpm")
	}
	return append(scenario, e)
}
