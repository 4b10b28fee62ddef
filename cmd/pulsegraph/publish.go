package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/pulsegraph/pulsegraph/cmd/pulsegraph/internal/terminal"
	"github.com/pulsegraph/pulsegraph/drivers/client"
	"github.com/pulsegraph/pulsegraph/drivers/feed"
	"github.com/pulsegraph/pulsegraph/drivers/nats"
	"github.com/pulsegraph/pulsegraph/drivers/recording"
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
		sources, err := f.openFor(args[0], wardInputs(cmd.Context(), log))
		if err != nil {
			sources.Close() // those that were opened
			return err
		}
		defer sources.Close()
		sources.Announce(terminal.Note)
		sensor := client.Sensor{Log: log, Bed: f.bed, Speed: f.speed, Note: terminal.Note}
		err = sensor.Send(cmd.Context(), sources...)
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
func wardInputs(ctx context.Context, log ward.Log) (inputs []engine.Input) {
	const startUpTime = 5 * time.Second // since serve may be starting
	began := time.Now()
	d, err := ward.Deployed(ctx, log)
	for err != nil {
		if errors.Is(err, nats.ErrForbidden) || time.Since(began) > startUpTime || ctx.Err() != nil {
			return nil
		}
		time.Sleep(100 * time.Millisecond)
		d, err = ward.Deployed(ctx, log)
	}
	for _, in := range d.Inputs {
		if in.Type == engine.TypeSignal { // each is optional here: another sensor may send it
			inputs = append(inputs, engine.Input{Name: in.Name, Type: in.Type, Optional: true})
		}
	}
	return inputs
}

func (f *publishFlags) openFor(source string, inputs []engine.Input) (feed.Set, error) {
	if isScript(source) {
		return f.openScript(source, inputs)
	}
	one, err := feed.Open(source, f.withWarnings())
	if err != nil {
		return nil, err
	}
	if inputs == nil {
		inputs = f.guessInputs(one.Source.Info().Channels)
	}
	if len(inputs) == 0 {
		return feed.Set{one}, errors.New("the ward's graph cannot be read, so its inputs are unknown; is pulsegraph serve running? If so, pass --channel INPUT=NAME")
	}
	return feed.Set{one}, one.Choose(inputs, f.channels)
}

// guessInputs returns the inputs that every --channel names, or with none those that the channels fit.
func (f *publishFlags) guessInputs(channels []recording.Channel) (inputs []engine.Input) {
	for _, choice := range f.channels {
		input, _, named := strings.Cut(choice, "=")
		if !named || ward.CheckID("an input", input) != nil {
			return nil
		}
		inputs = append(inputs, engine.Input{Name: input, Type: engine.TypeSignal})
	}
	for _, kind := range []string{"ecg", "ppg"} {
		if len(f.channels) == 0 && slices.ContainsFunc(channels, func(c recording.Channel) bool { return feed.Kind(c.Name) == kind }) {
			inputs = append(inputs, engine.Input{Name: kind, Type: engine.TypeSignal})
		}
	}
	return inputs
}

// openScript opens the drivers that a script names. An input that the ward's graph lacks goes to
// the one that its channel fits.
func (f *publishFlags) openScript(path string, inputs []engine.Input) (feed.Set, error) {
	program, stop, err := f.script.load(path)
	if err != nil {
		return nil, err
	}
	stop()
	declared := slices.DeleteFunc(slices.Clone(program.Graph.Inputs()), func(in engine.Input) bool { return in.Source == nil })
	if len(declared) == 0 {
		return nil, errors.New(path + `: the script names no driver; write serial{ name = "ppg", port = …, rate = … } in place of input("ppg")`)
	}
	sources, err := feed.Request{Channels: f.channels, Options: f.withWarnings()}.Open(declared)
	if err != nil || inputs == nil {
		return sources, err
	}
	var known []string
	for _, in := range inputs {
		known = append(known, in.Name)
	}
	for _, one := range sources {
		for i, name := range one.Inputs {
			if slices.Contains(known, name) {
				continue
			}
			fit := slices.IndexFunc(known, func(input string) bool { return len(known) == 1 || feed.Kind(one.Channel(i).Name) == input })
			if fit < 0 || len(declared) > len(known) {
				return sources, fmt.Errorf("%s: the ward has no such input: %w", path, engine.Unknown("input", name, known))
			}
			one.Inputs[i] = known[fit]
		}
	}
	return sources, nil
}
