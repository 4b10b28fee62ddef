package main

import (
	"fmt"
	"io"
	"strings"

	"github.com/pulsegraph/pulsegraph/cmd/pulsegraph/internal/terminal"
	"github.com/pulsegraph/pulsegraph/graphs"
	"github.com/spf13/cobra"
)

func graphsCommand() *cobra.Command {
	return &cobra.Command{
		Use:       "graphs [NAME]",
		Short:     "List the built-in graphs, or print one to copy",
		Example:   "  pulsegraph graphs\n  pulsegraph graphs ecg > my_ecg.lua",
		Args:      arguments(0, 1),
		ValidArgs: graphs.Names(),
		RunE: func(_ *cobra.Command, args []string) error {
			if len(args) == 1 {
				source, err := graphs.Source(args[0])
				if err == nil {
					_, err = fmt.Print(source)
				}
				return err
			}
			return terminal.Table(func(w io.Writer) {
				for _, name := range graphs.Names() {
					source, _ := graphs.Source(name) // it was just listed
					summary, _, _ := strings.Cut(strings.TrimPrefix(source, "-- "), "\n")
					fmt.Fprintf(w, "%s\t%s\n", name, summary)
				}
			})
		},
	}
}
