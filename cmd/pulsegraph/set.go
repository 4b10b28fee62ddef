package main

import (
	"math"

	"github.com/pulsegraph/pulsegraph/cmd/pulsegraph/internal/rollout"
	"github.com/pulsegraph/pulsegraph/engine/ward"
	"github.com/spf13/cobra"
)

func setCommand() *cobra.Command {
	var f natsFlags
	var own graphFlags
	cmd := &cobra.Command{
		Use:   "set --bed ID NAME=VALUE...",
		Short: "Change the graph's params for one bed",
		Long: "Change the graph's params for one bed, such as its alarm limits, losing no sample. The bed keeps\n" +
			"them through restarts and new graphs. NAME= with no value goes back to the ward's.",
		Example: "  pulsegraph set --bed 4 rate_high=150 rate_low=45\n  pulsegraph set --bed 4 rate_high=",
		Args:    arguments(1, math.MaxInt),
	}
	cmd.RunE = f.connected(func(cmd *cobra.Command, log ward.Log, args []string) error {
		ctx := cmd.Context()
		changes, err := own.settings("set", args)
		if err != nil {
			return err
		}
		registry, stop, err := own.registry(false)
		if err != nil {
			return err
		}
		defer stop()
		if err := rollout.CheckSettings(ctx, log, registry, f.bed, changes); err != nil {
			return err
		}
		return f.tell(ctx, log, "the new settings", func() error { return ward.Configure(ctx, log, f.bed, changes) })
	})
	f.add(cmd)
	f.addBed(cmd)
	own.addPlugins(cmd)
	return cmd
}
