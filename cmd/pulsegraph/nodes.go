package main

import (
	"io"
	"os"
	"slices"

	"github.com/pulsegraph/pulsegraph/cmd/pulsegraph/internal/reference"
	"github.com/pulsegraph/pulsegraph/cmd/pulsegraph/internal/terminal"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/spf13/cobra"
)

func nodesCommand() *cobra.Command {
	var f graphFlags
	var markdown, lua bool
	cmd := &cobra.Command{
		Use:     "nodes [NAME]",
		Short:   "List the nodes, rules, shrink functions and classifiers, or describe one",
		Example: "  pulsegraph nodes\n  pulsegraph nodes threshold\n  pulsegraph nodes --lua > pulsegraph.d.lua",
		Args:    arguments(0, 1),
		RunE: func(_ *cobra.Command, args []string) error {
			r, stop, err := f.registry(false)
			if err != nil {
				return err
			}
			defer stop()
			specs := r.Specs()
			if len(args) == 1 {
				var known []string
				for _, s := range specs {
					known = append(known, s.Name)
				}
				specs = slices.DeleteFunc(specs, func(s *engine.Spec) bool { return s.Name != args[0] })
				if len(specs) == 0 {
					return engine.Unknown("node or method", args[0], known)
				}
			}
			switch {
			case markdown:
				_, err = os.Stdout.WriteString(reference.Markdown(specs))
			case lua:
				_, err = os.Stdout.WriteString(reference.LuaAnnotations(specs))
			case len(args) == 1:
				err = terminal.Table(func(w io.Writer) { reference.Describe(w, specs) })
			default:
				err = terminal.Table(func(w io.Writer) { reference.List(w, specs) })
			}
			return err
		},
	}
	f.addPlugins(cmd)
	cmd.Flags().BoolVar(&markdown, "markdown", false, "print the whole reference as Markdown")
	cmd.Flags().BoolVar(&lua, "lua", false, "print annotations for editors that use the Lua language server")
	cmd.MarkFlagsMutuallyExclusive("markdown", "lua")
	return cmd
}
