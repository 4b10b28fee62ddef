package main

import (
	"context"
	"fmt"
	"slices"

	"github.com/pulsegraph/pulsegraph/drivers/sim"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/ward"
	"github.com/spf13/cobra"
)

const rehearsalSeconds = 15

func deployCommand() *cobra.Command {
	var f natsFlags
	var script graphFlags
	cmd := &cobra.Command{
		Use:   "deploy GRAPH",
		Short: "Switch a running ward to another graph, losing no sample",
		Long: "Switch a running ward to another graph. It is compiled and rehearsed on simulated signals first,\n" +
			"and if that fails the ward goes on as it was. Each bed warms the new graph up on its recent input.",
		Example: "  pulsegraph deploy my_ward.lua\n  pulsegraph deploy ward --set rate_high=140",
		Args:    arguments(1, 1),
	}
	cmd.RunE = f.connected(func(cmd *cobra.Command, log ward.Log, args []string) error {
		ctx := cmd.Context()
		old, err := ward.Deployed(ctx, log)
		if err != nil {
			return err
		}
		registry, stop, err := script.registry(false)
		if err != nil {
			return err
		}
		defer stop()
		d, g, err := script.deployment(registry, args[0])
		if err == nil {
			err = rehearse(ctx, log, "*", g)
		}
		if err != nil {
			return fmt.Errorf("%w\nThe ward goes on with %s.", err, old.Name)
		}
		for _, name := range vertexNames(old.Inputs) {
			if !slices.Contains(vertexNames(d.Inputs), name) {
				note("warning: the new graph has no input %s, so frames sent there will be refused", name)
			}
		}
		if err = ward.Deploy(ctx, log, d); err == nil {
			note("%s is deployed as %s; pulsegraph status shows the beds moving to it", d.Name, d.ID())
		}
		return err
	})
	f.add(cmd)
	script.add(cmd)
	return cmd
}

// rehearse runs a graph on simulated signals, at the rates that a bed last sent; "*" is any bed.
func rehearse(ctx context.Context, log ward.Log, bed string, g *engine.Graph) error {
	run := g.Start(engine.Options{})
	defer run.Close()
	signals := map[int][]float64{}
	for i, in := range g.Inputs() {
		e, err := log.Last(ctx, "in."+bed+"."+in.Name)
		if err != nil {
			return err
		}
		var f ward.Frame
		if f.Decode(e.Data) != nil || f.Rate == 0 {
			f.Rate = 500
		}
		if err := run.Bind(i, engine.Format{Rate: f.Rate, Unit: f.Unit}); err != nil {
			return err
		}
		snr := 20.0
		config := sim.Config{Rate: f.Rate, Duration: rehearsalSeconds, SNR: &snr}
		if plainlyFits("ppg", in.Name) {
			config.Kind = "ppg"
		}
		if s, err := sim.New(config); err == nil && in.Type == engine.TypeSignal {
			signals[i], _ = s.Next(int(rehearsalSeconds * f.Rate))
		}
	}
	for i := range g.Inputs() {
		if x, ok := signals[i]; ok {
			if err := run.Push(i, x); err != nil {
				return err
			}
		}
		if err := run.End(i); err != nil {
			return err
		}
	}
	return nil
}
