package main

import (
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/spf13/cobra"
)

// plotFlags are the flags of `run` that draw a picture.
type plotFlags struct {
	path string
}

func (*plotFlags) add(*cobra.Command) {}

// open starts a picture of a run of g, to be written to path. title names the recording.
func (*plotFlags) open(path, title string, g *engine.Graph) (watcher, error) {
	return nil, nil
}
