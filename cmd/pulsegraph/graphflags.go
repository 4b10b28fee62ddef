package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/pulsegraph/pulsegraph/drivers/feed"
	"github.com/pulsegraph/pulsegraph/drivers/files"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/script"
	"github.com/pulsegraph/pulsegraph/engine/ward"
	"github.com/pulsegraph/pulsegraph/graphs"
	"github.com/pulsegraph/pulsegraph/nodes"
	"github.com/pulsegraph/pulsegraph/plugins/host"
	"github.com/spf13/cobra"
)

// builtIns returns a registry of every node, method and source in the program.
func builtIns() *engine.Registry {
	r := nodes.Registry()
	if err := r.Add(feed.Specs()...); err != nil {
		panic(err) // a built-in spec is malformed, which no input can cause
	}
	return r
}

// graphFlags are the flags of every command that loads a graph.
type graphFlags struct {
	sets    []string
	plugins []string

	read []string // the scripts, settings and plugins that have been loaded, which no output may replace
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

// registry returns the built-ins and all that the plugins offer. live gives their calls the short
// deadline of a ward. stop ends their processes.
func (f *graphFlags) registry(live bool) (r *engine.Registry, stop func(), err error) {
	h, err := openPlugins(append(f.plugins, host.UserDir()), live)
	if err != nil {
		return nil, nil, err
	}
	r = builtIns()
	if err := h.Register(r); err != nil {
		h.Close()
		return nil, nil, err
	}
	for _, p := range h.Plugins() {
		f.read = append(f.read, p.Path)
	}
	return r, h.Close, nil
}

// load compiles a graph for use on files.
func (f *graphFlags) load(graph string) (p *script.Program, stop func(), err error) {
	settings, err := f.settings("--set", f.sets)
	if err != nil {
		return nil, nil, err
	}
	r, stop, err := f.registry(false)
	if err != nil {
		return nil, nil, err
	}
	p, err = f.compile(r, graph, settings)
	if err != nil {
		stop()
	}
	return p, stop, err
}

// deployment compiles a graph for a ward.
func (f *graphFlags) deployment(r *engine.Registry, graph string) (*ward.Deployment, *engine.Graph, error) {
	settings, err := f.settings("--set", f.sets)
	if err != nil {
		return nil, nil, err
	}
	program, err := f.compile(r, graph, settings)
	if err != nil {
		return nil, nil, err
	}
	d, err := ward.NewDeployment(program, settings)
	return d, program.Graph, err
}

func (f *graphFlags) compile(r *engine.Registry, graph string, settings map[string]string) (*script.Program, error) {
	p, err := graphs.Load(r, graph, settings)
	if err == nil && isScript(graph) {
		for name := range p.Files {
			f.read = append(f.read, filepath.Join(filepath.Dir(graph), name))
		}
	}
	return p, err
}

func isScript(name string) bool { return strings.EqualFold(filepath.Ext(name), ".lua") }

// settings parses NAME=VALUE items. A script cannot read files, so NAME=@FILE is read for it here.
func (f *graphFlags) settings(what string, items []string) (map[string]string, error) {
	settings, err := assignments(what, items)
	if err != nil {
		return nil, err
	}
	for name, value := range settings {
		if path, isFile := strings.CutPrefix(value, "@"); isFile {
			settings[name], err = f.readSetting(path)
			if err != nil {
				return nil, fmt.Errorf("%s %s: %w", what, name, err)
			}
		}
	}
	return settings, nil
}

// maxSettingFile is the most bytes that a setting's file may hold: less than a Lua string can.
const maxSettingFile = 60 << 10

func (f *graphFlags) readSetting(path string) (string, error) {
	unfit := fmt.Errorf("%s is not a plain file of at most %d KiB", path, maxSettingFile>>10)
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return "", unfit
	}
	text, err := f.readText(path, maxSettingFile+1)
	if len(text) > maxSettingFile {
		return "", unfit
	}
	return text, err
}

// readText returns the start of a file, up to a number of bytes.
func (f *graphFlags) readText(path string, most int64) (string, error) {
	file, err := files.OpenText(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	f.read = append(f.read, path)
	text, err := io.ReadAll(io.LimitReader(file, most))
	return string(text), err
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
