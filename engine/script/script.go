// Package script compiles a Lua script into an engine.Graph.
//
// A script has no access to files, processes or the network, and its time and memory are counted
// against a budget of its own. Once it has loaded, nothing that it made can change, so the
// callbacks of one Program serve any number of runs at once.
package script

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strings"

	"github.com/pulsegraph/pulsegraph/engine"
	lua "github.com/yuin/gopher-lua"
)

// Options are a script's surroundings.
type Options struct {
	Registry *engine.Registry
	Settings map[string]string // values for the script's params; one that it lacks is an error
	Files    fs.FS             // the files beside the script, for require; may be nil
	Library  fs.FS             // the built-in graphs, for require; may be nil
	Print    func(line string) // receives what the script prints; may be nil
}

// Program is a loaded script.
type Program struct {
	Graph  *engine.Graph
	Params []Param
	Name   string            // of the main script
	Files  map[string]string // the source of the main script and of all it took from Options.Files
}

// Param is a setting that a script declares.
type Param struct {
	Name, Help string
	Default    string // as it would be set; empty when there is none
}

// loader is the state of one load.
type loader struct {
	Options
	*Program
	machine   *machine
	globals   *lua.LTable
	callbacks callbacks

	ports    *lua.LTable     // the metatable of ports
	own      engine.Registry // nodes that the script defines
	modules  map[string]lua.LValue
	sources  []string
	size     int  // of the sources
	builtIn  bool // a built-in graph is being required, and sees only its like
	finished bool

	libraryCode map[*lua.FunctionProto]bool // the functions of built-in graphs

	withheldAt, withheld string // the last place where the script asked for a global that it cannot have
}

// Load runs a script and returns the graph that it builds. name, such as "chain.lua", begins every
// error, with the line.
func Load(name, source string, o Options) (*Program, error) {
	d := &loader{
		Options: o, machine: newMachine(), modules: map[string]lua.LValue{"file " + name: nil}, libraryCode: map[*lua.FunctionProto]bool{},
		Program: &Program{Graph: new(engine.Graph), Name: name, Files: map[string]string{name: source}},
	}
	d.globals = newGlobals(d.machine.lua)
	d.callbacks.strings = newStringMetatable(d.machine.lua, d.globals)
	d.addGraphFunctions()
	d.callbacks.library = nameLibrary(d.globals)

	main, err := d.function(name, source)
	if err == nil {
		_, err = d.machine.call(loadAllowance, main)
	}
	d.finished = true
	if err != nil && d.withheld != "" && strings.HasPrefix(err.Error(), d.withheldAt+":") {
		err = fmt.Errorf("%s: %s is not available: a script has no access to files, processes or the network, "+
			"nor to Lua's internals; pass data in with input() and param()", d.withheldAt, d.withheld)
	}
	if err == nil {
		err = d.callbacks.freeze()
	}
	if err == nil {
		err = d.checkWhole()
	}
	if err != nil {
		return nil, err
	}
	// Without callbacks the nodes and their arguments say everything, and a reworded comment need
	// not orphan the checkpoints.
	if len(d.callbacks.functions) > 0 {
		d.Graph.Mix(fmt.Sprintf("%q %q", d.sources, o.Settings))
	}
	return d.Program, nil
}

func (d *loader) checkWhole() error {
	var known []string
	for _, p := range d.Params {
		known = append(known, p.Name)
	}
	for _, name := range slices.Sorted(maps.Keys(d.Settings)) {
		if !slices.Contains(known, name) {
			return fmt.Errorf("%s: %w", d.Name, engine.Unknown("setting", name, known))
		}
	}
	if len(d.Graph.Outputs()) == 0 {
		return fmt.Errorf(`%s: the graph has no output; end it with output("clean", …)`, d.Name)
	}
	return nil
}

// function compiles one file.
func (d *loader) function(name, source string) (*lua.LFunction, error) {
	if d.size += len(source); d.size > maxSource {
		return nil, fmt.Errorf("%s: a script and the files it requires are limited to %d KiB; is this a script?", name, maxSource>>10)
	}
	proto, err := compile(name, source)
	if err != nil {
		return nil, err
	}
	d.sources = append(d.sources, source)
	if d.Library != nil {
		if original, err := fs.ReadFile(d.Library, name); err == nil && string(original) == source {
			d.markAsLibrary(proto)
		}
	}
	return &lua.LFunction{Env: d.globals, Proto: proto}, nil
}

func (d *loader) markAsLibrary(p *lua.FunctionProto) {
	d.libraryCode[p] = true
	for _, inner := range p.FunctionPrototypes {
		d.markAsLibrary(inner)
	}
}

// require runs a file beside the script, or else a built-in graph, once, and returns its result.
func (d *loader) require(l *lua.LState) int {
	module := strings.TrimSuffix(l.CheckString(1), ".lua")
	path := strings.ReplaceAll(module, ".", "/") + ".lua"
	if !fs.ValidPath(path) || strings.ContainsAny(path, `\:`) {
		l.RaiseError("require: %.80q is out of reach; name a built-in graph or a file beside the script", module)
	}
	for _, from := range []struct {
		kind  string
		files fs.FS
	}{{"file ", d.Options.Files}, {"graph ", d.Library}} {
		builtIn := from.kind == "graph "
		value, seen := d.modules[from.kind+path]
		if from.files == nil || d.builtIn && !builtIn || seen && value == nil {
			continue // the last: a file that requires its own name means the built-in
		}
		if !seen {
			source, err := ReadSource(from.files, path)
			if errors.Is(err, fs.ErrNotExist) {
				continue
			}
			check(l, err)
			d.modules[from.kind+path] = nil
			value = d.runModule(l, module, path, source, builtIn)
			d.modules[from.kind+path] = value
		}
		return result(l, value)
	}
	if _, loading := d.modules["file "+path]; loading {
		l.RaiseError("require: %s requires itself, directly or through another file; break the circle", path)
	}
	var known []string
	for _, files := range []fs.FS{d.Options.Files, d.Library} {
		if files != nil {
			names, _ := fs.Glob(files, "*.lua") // only a bad pattern is an error
			for _, name := range names {
				known = append(known, strings.TrimSuffix(name, ".lua"))
			}
		}
	}
	l.RaiseError("require: %v", engine.Unknown("graph or file", module, known))
	return 0
}

func (d *loader) runModule(l *lua.LState, module, path, source string, builtIn bool) lua.LValue {
	defer func(outer bool) { d.builtIn = outer }(d.builtIn)
	if d.builtIn = builtIn; !builtIn {
		d.Program.Files[path] = source
	}
	f, err := d.function(path, source)
	if err != nil {
		l.Error(lua.LString(err.Error()), 0)
	}
	l.Push(f)
	l.Push(lua.LString(module))
	l.Call(1, 1)
	if value := l.Get(-1); value != lua.LNil {
		return value
	}
	return lua.LTrue
}

// ReadSource reads a script, and refuses a file that is too large to be one without reading it.
func ReadSource(files fs.FS, path string) (string, error) {
	info, err := fs.Stat(files, path)
	if err != nil {
		return "", err
	}
	if !info.Mode().IsRegular() || info.Size() > maxSource {
		return "", fmt.Errorf("%s: a script is a plain file of at most %d KiB; is this one?", path, maxSource>>10)
	}
	source, err := fs.ReadFile(files, path)
	return string(source), err
}

// check raises err, if there is one, at the line of the calling Lua code.
func check(l *lua.LState, err error) {
	if err != nil {
		l.RaiseError("%v", err)
	}
}
