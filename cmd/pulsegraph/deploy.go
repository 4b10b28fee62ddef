package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/pulsegraph/pulsegraph/drivers/sim"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/ward"
	"github.com/spf13/cobra"
)

const (
	rehearsalSeconds = 15
	adoptionTime     = 10 * time.Second
)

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
		if err == nil {
			err = deploy(ctx, log, d, old)
		}
		if err != nil {
			return fmt.Errorf("%w\nThe ward goes on with %s.", err, old.Name)
		}
		for _, name := range vertexNames(old.Inputs) {
			if !slices.Contains(vertexNames(d.Inputs), name) {
				note("warning: the new graph has no input %s, so frames sent there will be refused", name)
			}
		}
		for _, name := range vertexNames(old.Outputs) {
			if !slices.Contains(vertexNames(d.Outputs), name) {
				note("warning: the new graph has no output %s, so monitors no longer get it", name)
			}
		}
		note("%s is deployed as %s; pulsegraph status shows the beds moving to it", d.Name, d.ID())
		return nil
	})
	f.add(cmd)
	script.add(cmd)
	return cmd
}

// deploy makes d the ward's graph, and puts old back if a worker cannot load it, as for want of a plugin.
func deploy(ctx context.Context, log ward.Log, d, old *ward.Deployment) error {
	if err := ward.Deploy(ctx, log, d); err != nil {
		return err
	}
	for began := time.Now(); time.Since(began) < adoptionTime && sleepUntil(ctx, time.Now().Add(100*time.Millisecond)) == nil; {
		workers, err := ward.Workers(ctx, log)
		for _, w := range workers {
			if w.Graph == d.ID() && w.Refusal != "" {
				return errors.Join(fmt.Errorf("the worker %s cannot load it: %s", w.Name, printable(w.Refusal)), ward.Deploy(ctx, log, old))
			}
		}
		if err == nil && !slices.ContainsFunc(workers, func(w ward.WorkerStatus) bool { return w.Graph != d.ID() }) {
			return nil
		}
	}
	note("warning: not every worker has taken it up yet")
	return nil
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
