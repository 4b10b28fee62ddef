package main

import (
	"cmp"
	"encoding/json"
	"os"

	"github.com/pulsegraph/pulsegraph/cmd/pulsegraph/internal/inspect"
	"github.com/pulsegraph/pulsegraph/cmd/pulsegraph/internal/terminal"
	"github.com/spf13/cobra"
)

func infoCommand() *cobra.Command {
	var f sourceFlags
	var asJSON bool
	cmd := &cobra.Command{
		Use:     "info FILE",
		Short:   "Show a recording's channels, and what was assumed in reading it",
		Example: "  pulsegraph info export.csv\n  pulsegraph info 100.hea --json",
		Args:    arguments(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			report, err := inspect.Read(cmd.Context(), args[0], f.withWarnings())
			if err != nil {
				return err
			}
			if asJSON {
				err = json.NewEncoder(os.Stdout).Encode(report)
			} else {
				err = terminal.Table(report.Print)
			}
			return cmp.Or(err, report.Unusable)
		},
	}
	f.addFormat(cmd)
	cmd.Flags().BoolVar(&asJSON, "json", false, "print it as JSON")
	return cmd
}
