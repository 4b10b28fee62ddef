package main

import (
	"fmt"
	"os"
	"strings"

	"github.com/pulsegraph/pulsegraph/drivers/serial"
	"github.com/pulsegraph/pulsegraph/drivers/sim"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/script"
	"github.com/pulsegraph/pulsegraph/graphs"
	"github.com/pulsegraph/pulsegraph/nodes"
	"github.com/spf13/cobra"
)

// builtIns returns a registry of every node, method and source in the program.
func builtIns() *engine.Registry { return withSources(nodes.Registry()) }

func withSources(r *engine.Registry) *engine.Registry {
	if err := r.Add(sim.Spec(), serial.Spec()); err != nil {
		panic(err) // a built-in spec is malformed, which no input can cause
	}
	return r
}

// graphFlags are the flags of every command that loads a graph.
type graphFlags struct {
	sets    []string
	plugins []string
}

func (f *graphFlags) add(cmd *cobra.Command) {
	cmd.Flags().StringArrayVar(&f.sets, "set", nil, "give a param of the graph a value, as `NAME=VALUE`, or a file's text as NAME=@FILE; may be repeated")
	f.addPlugins(cmd)
	cmd.ValidArgsFunction = func(_ *cobra.Command, args []string, _ string) ([]string, cobra.ShellCompDirective) {
		if len(args) == 0 {
			return graphs.Names(), cobra.ShellCompDirectiveDefault
		}
		return nil, cobra.ShellCompDirectiveDefault
	}
}

func (f *graphFlags) addPlugins(cmd *cobra.Command) {
	cmd.Flags().StringArrayVar(&f.plugins, "plugins", nil, "also load the plugins in `DIR`")
}

// registry returns the built-ins and all that the plugins offer. stop ends the plugins.
func (f *graphFlags) registry(live bool) (r *engine.Registry, stop func(), err error) {
	r = builtIns()
	stop, err = addPlugins(r, f.plugins, live)
	return r, stop, err
}

// load compiles a graph for use on files.
func (f *graphFlags) load(graph string) (p *script.Program, stop func(), err error) {
	settings, err := f.settings()
	if err != nil {
		return nil, nil, err
	}
	r, stop, err := f.registry(false)
	if err != nil {
		return nil, nil, err
	}
	if p, err = graphs.Load(r, graph, settings); err != nil {
		stop()
	}
	return p, stop, err
}

// maxSettingFile is the most bytes that --set NAME=@FILE reads.
const maxSettingFile = 60 << 10

// settings returns the values of --set. A script cannot read files, so they are read for it here.
func (f *graphFlags) settings() (map[string]string, error) {
	settings, err := assignments("--set", f.sets)
	for name, value := range settings {
		if path, isFile := strings.CutPrefix(value, "@"); isFile {
			if info, err := os.Stat(path); err == nil && (!info.Mode().IsRegular() || info.Size() > maxSettingFile) {
				return nil, fmt.Errorf("--set %s: %s is not a plain file of at most %d KiB", name, path, maxSettingFile>>10)
			}
			text, err := os.ReadFile(path)
			if err != nil {
				return nil, fmt.Errorf("--set %s: %w", name, err)
			}
			settings[name] = string(text)
		}
	}
	return settings, err
}

// assignments parses NAME=VALUE items. A later one replaces an earlier.
func assignments(what string, items []string) (map[string]string, error) {
	values := map[string]string{}
	for _, item := range items {
		name, value, ok := strings.Cut(item, "=")
		if !ok || name == "" {
			return nil, usagef("%s: %q is not of the form NAME=VALUE", what, item)
		}
		values[name] = value
	}
	return values, nil
}
