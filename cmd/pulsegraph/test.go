package main

import (
	"math"
	"os"

	"github.com/pulsegraph/pulsegraph/cmd/pulsegraph/internal/luatest"
	"github.com/spf13/cobra"
)

func testCommand() *cobra.Command {
	var f graphFlags
	cmd := &cobra.Command{
		Use:   "test FILE_OR_FOLDER...",
		Short: "Run tests of graphs, written in Lua",
		Long: "Run tests of graphs, written in Lua. A folder stands for its *_test.lua files. A test reads:\n\n" +
			"  test{ graph = \"double.lua\", rate = 100, inputs = { x = {1, 2} }, expect = { y = {2, 4} } }\n\n" +
			"A graph with nodes of your own is also checked against the engine's five promises.",
		Example: "  pulsegraph test chain_test.lua\n  pulsegraph test tests/ --plugins my-plugins",
		Args:    arguments(1, math.MaxInt),
		RunE: func(cmd *cobra.Command, paths []string) error {
			registry, stop, err := f.registry(false)
			if err != nil {
				return err
			}
			defer stop()
			suite := luatest.Suite{Registry: registry, BuiltIns: builtIns(), Out: os.Stdout}
			ok, err := suite.Run(cmd.Context(), paths)
			if err == nil && !ok {
				return errReported
			}
			return err
		},
	}
	f.addPlugins(cmd)
	return cmd
}
