// Package graphs holds the built-in Lua graphs, and loads them or a user's own.
package graphs

import (
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/script"
)

//go:embed *.lua
var library embed.FS

// Library returns the built-in graphs as files, for script.Options.
func Library() fs.FS { return library }

// Names lists the built-in graphs.
func Names() []string {
	names, _ := fs.Glob(library, "*.lua") // only a bad pattern is an error
	for i, name := range names {
		names[i] = strings.TrimSuffix(name, ".lua")
	}
	return names
}

// Source returns the text of a built-in graph.
func Source(name string) (string, error) {
	source, err := library.ReadFile(name + ".lua")
	if err != nil {
		return "", engine.Unknown("graph", name, Names())
	}
	return string(source), nil
}

// Load compiles a graph, given as a built-in's name or as the path of a .lua file. What the script
// prints goes to standard error.
func Load(r *engine.Registry, graph string, settings map[string]string) (*script.Program, error) {
	o := script.Options{Registry: r, Settings: settings, Library: library, Print: func(line string) { fmt.Fprintln(os.Stderr, line) }}
	if !strings.EqualFold(filepath.Ext(graph), ".lua") {
		source, err := Source(graph)
		if err != nil {
			if _, missing := os.Stat(graph); missing == nil {
				return nil, fmt.Errorf("%s is not a graph; name a built-in (%s) or a .lua file first", graph, strings.Join(Names(), ", "))
			}
			return nil, err
		}
		return script.Load(graph+".lua", source, o)
	}
	dir, name := filepath.Dir(graph), filepath.Base(graph)
	source, err := script.ReadSource(os.DirFS(dir), name)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s: no such file; check the path, or name a built-in graph without .lua", graph)
	} else if err != nil {
		return nil, err
	}
	root, err := os.OpenRoot(dir) // so that require cannot follow a link out of the folder
	if err != nil {
		return nil, err
	}
	defer root.Close()
	o.Files = root.FS()
	return script.Load(name, source, o)
}
