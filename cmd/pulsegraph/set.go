package main

import (
	"maps"
	"math"
	"slices"

	"github.com/pulsegraph/pulsegraph/engine/script"
	"github.com/pulsegraph/pulsegraph/engine/ward"
	"github.com/pulsegraph/pulsegraph/graphs"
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
		own.sets = args
		changes, err := own.settings()
		if err != nil {
			return err
		}
		d, err := ward.Deployed(ctx, log)
		if err != nil {
			return err
		}
		bed, err := ward.Bed(ctx, log, f.bed)
		if err != nil {
			return err
		}
		registry, stop, err := own.registry(false)
		if err != nil {
			return err
		}
		defer stop()
		program, err := d.Load(registry, graphs.Library(), nil)
		if err != nil {
			return err
		}
		maps.DeleteFunc(bed.Settings, func(name, _ string) bool { // left from an earlier graph
			return !slices.ContainsFunc(program.Params, func(p script.Param) bool { return p.Name == name })
		})
		maps.Copy(bed.Settings, changes)
		maps.DeleteFunc(bed.Settings, func(_, value string) bool { return value == "" })
		if program, err = d.Load(registry, graphs.Library(), bed.Settings); err != nil {
			return err
		}
		if err := rehearse(ctx, log, f.bed, program.Graph); err != nil {
			return err
		}
		return f.tell(ctx, log, "the new settings", func() error { return ward.Configure(ctx, log, f.bed, changes) })
	})
	f.add(cmd)
	f.addBed(cmd)
	own.addPlugins(cmd)
	return cmd
}
