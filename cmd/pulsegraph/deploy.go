package main

import (
	"fmt"

	"github.com/pulsegraph/pulsegraph/cmd/pulsegraph/internal/rollout"
	"github.com/pulsegraph/pulsegraph/engine/ward"
	"github.com/spf13/cobra"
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
		old, err := ward.Deployed(cmd.Context(), log)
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
			err = rollout.Deploy(cmd.Context(), log, d, old, g)
		}
		if err != nil {
			return fmt.Errorf("%w\nThe ward goes on with %s.", err, old.Name)
		}
		note("%s is deployed as %s; pulsegraph status shows the beds moving to it", d.Name, d.ID())
		return nil
	})
	f.add(cmd)
	script.add(cmd)
	return cmd
}
