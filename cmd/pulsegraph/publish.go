package main

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/pulsegraph/pulsegraph/drivers/nats"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/ward"
	"github.com/spf13/cobra"
)

type publishFlags struct {
	natsFlags
	sourceFlags
	script graphFlags
	speed  float64
}

func publishCommand() *cobra.Command {
	var f publishFlags
	cmd := &cobra.Command{
		Use:   "publish SOURCE --bed ID",
		Short: "Send a recording or a sensor to a bed",
		Long: "Send samples to a bed of a ward. SOURCE is a recording, - for standard input, a driver such as\n" +
			"serial:port=/dev/ttyUSB0,rate=500 or simulate:kind=ecg, or a .lua script that names drivers.\n" +
			"While the server is away the samples are kept, and sent when it is back.",
		Example: "  pulsegraph publish 100.hea --bed 4 --channel ecg=MLII\n" +
			"  pulsegraph publish serial:port=/dev/ttyUSB0,rate=500 --bed 4 --channel ppg=1\n" +
			"  pulsegraph publish simulate:kind=ecg,duration=0 --bed 5",
		Args: arguments(1, 1),
	}
	cmd.RunE = f.connected(func(cmd *cobra.Command, log ward.Log, args []string) error {
		if !(f.speed == 0 || f.speed >= 0.001) {
			return usagef("--speed must be 0, or 0.001 or more")
		}
		sources, err := f.openFor(args[0], f.wardInputs(cmd.Context(), log))
		defer sources.close()
		if err != nil {
			return err
		}
		sources.announce()
		err = sensor{log, f.bed, sources, f.speed}.send(cmd.Context())
		if cmd.Context().Err() != nil {
			note("stopped; the ward will report bed %s as silent", f.bed)
			return nil
		}
		return err
	})
	f.natsFlags.add(cmd)
	f.addBed(cmd)
	f.sourceFlags.add(cmd)
	cmd.Flags().StringArrayVar(&f.script.sets, "set", nil, "give a param of a .lua SOURCE a value, as `NAME=VALUE`")
	cmd.Flags().Float64Var(&f.speed, "speed", 1, "send a recording at `X` times real time; 0 is as fast as the server takes it")
	return cmd
}

// wardInputs returns the signal inputs of the ward's graph, or nil when they cannot be known, as
// with a sensor's credentials.
func (f *publishFlags) wardInputs(ctx context.Context, log ward.Log) (inputs []engine.Input) {
	d, err := ward.Deployed(ctx, log)
	for began := time.Now(); err != nil; d, err = ward.Deployed(ctx, log) { // serve may be starting
		if errors.Is(err, nats.ErrForbidden) || time.Since(began) > 5*time.Second || sleepUntil(ctx, time.Now().Add(100*time.Millisecond)) != nil {
			return nil
		}
	}
	for _, in := range d.Inputs {
		if in.Type == engine.TypeSignal { // each is optional here: another sensor may send it
			inputs = append(inputs, engine.Input{Name: in.Name, Type: in.Type, Optional: true})
		}
	}
	return inputs
}

func (f *publishFlags) openFor(source string, inputs []engine.Input) (feeds, error) {
	if strings.HasSuffix(source, ".lua") {
		return f.openScript(source, inputs)
	}
	one := &feed{name: source}
	var err error
	if one.source, err = f.open(source); err != nil {
		return nil, err
	}
	if inputs == nil {
		var names []string
		for _, choice := range f.channels {
			if input, _, named := strings.Cut(choice, "="); named && ward.CheckID("an input", input) == nil {
				names = append(names, input)
			}
		}
		for _, name := range []string{"ecg", "ppg"} {
			if len(f.channels) == 0 && slices.ContainsFunc(channelNames(one.source.Info().Channels), func(c string) bool { return plainlyFits(name, c) }) {
				names = append(names, name)
			}
		}
		if len(names) < max(1, len(f.channels)) {
			return feeds{one}, errors.New("the ward's graph cannot be read, so its inputs are unknown; is pulsegraph serve running? If so, pass --channel INPUT=NAME")
		}
		for _, name := range names {
			inputs = append(inputs, engine.Input{Name: name, Type: engine.TypeSignal})
		}
	}
	return feeds{one}, one.choose(inputs, f.channels, false)
}

// openScript opens the drivers that a script names. An input that the ward's graph lacks goes to
// the one that its channel fits.
func (f *publishFlags) openScript(path string, inputs []engine.Input) (feeds, error) {
	program, stop, err := f.script.load(path)
	if err != nil {
		return nil, err
	}
	stop()
	declared := slices.DeleteFunc(signalInputs(program.Graph), func(in engine.Input) bool { return in.Source == nil })
	if len(declared) == 0 {
		return nil, errors.New(path + `: the script names no driver; write serial{ name = "ppg", port = …, rate = … } in place of input("ppg")`)
	}
	sources, err := f.openFeeds("", declared, nil)
	for _, one := range sources {
		for i, name := range one.inputs {
			if inputs == nil || slices.Contains(inputNames(inputs), name) {
				continue
			}
			fit := slices.IndexFunc(inputs, func(in engine.Input) bool { return len(inputs) == 1 || plainlyFits(in.Name, one.channel(i).Name) })
			if fit < 0 || len(declared) > len(inputs) {
				return sources, errors.New(path + ": the ward has no such input: " + engine.Unknown("input", name, inputNames(inputs)).Error())
			}
			one.inputs[i] = inputs[fit].Name
		}
	}
	return sources, err
}
