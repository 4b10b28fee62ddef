package main

import (
	"io"

	"github.com/pulsegraph/pulsegraph/cmd/pulsegraph/internal/inspect"
	"github.com/pulsegraph/pulsegraph/cmd/pulsegraph/internal/terminal"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/spf13/cobra"
)

func checkCommand() *cobra.Command {
	var f graphFlags
	var rate hertz
	var dot bool
	cmd := &cobra.Command{
		Use:     "check GRAPH",
		Short:   "Validate a graph, and list its ports, params, delays and the names to probe",
		Example: "  pulsegraph check chain.lua --rate 360\n  pulsegraph check ecg --dot | dot -Tsvg > ecg.svg",
		Args:    arguments(1, 1),
		RunE: func(_ *cobra.Command, args []string) error {
			program, stop, err := f.load(args[0])
			if err != nil {
				return err
			}
			defer stop()
			run := program.Graph.Start(engine.Options{Warn: terminal.Warn})
			defer run.Close()
			for i := range program.Graph.Inputs() {
				if rate == 0 {
					break
				}
				if err := run.Bind(i, engine.Format{Rate: float64(rate)}); err != nil {
					return err
				}
			}
			return terminal.Table(func(w io.Writer) {
				if dot {
					inspect.DrawGraph(w, program.Graph)
				} else {
					inspect.DescribeGraph(w, program, run)
				}
			})
		},
	}
	f.add(cmd)
	cmd.Flags().Var(&rate, "rate", "bind every input at this rate, to check its limits and print the delays")
	cmd.Flags().BoolVar(&dot, "dot", false, "draw the graph, in Graphviz's DOT language")
	return cmd
}
