//go:build upgrade && unix

package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"go/ast"
	"go/doc"
	"go/format"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/nodetest/need"
	"github.com/pulsegraph/pulsegraph/graphs"
)

// recommendedChains may give better results than they did. The other graphs keep their numbers.
var recommendedChains = []string{"ecg", "ppg", "bp", "ward"}

// settledAt is the time, in seconds, from which a copy of a graph gives the release's pressures. Today's quality
// trusts the first pulses sooner, and a pressure is a mean over the pulses before it.
const settledAt = 14

func runGoPlugin(r *rig, old release) {
	runPlugin(r, old, old.plugin, `local x = input("ecg")
		output("fdr", x:swt():threshold{ rule = "fdr" }:reconstruct())
		output("neighblock", x:dwt():threshold{ rule = "neighblock", shrink = "neighblock" }:reconstruct())`)
}

func runPythonPlugin(r *rig, old release) {
	need.Python(r, "import grpc, google.protobuf, numpy; print(0)", nil, new(int))
	runPlugin(r, old, filepath.Join(old.source, "plugins", "examples", "python", "numpy_methods.py"),
		`output("envelope", input("ecg"):swt():threshold{ rule = "gcv", shrink = "scad", knee = 3 }:reconstruct():envelope())`)
}

func runPlugin(r *rig, old release, plugin, script string) {
	r.output("pulsegraph", "plugin", "check", plugin)
	r.write("chain.lua", script)
	run := []string{"run", "chain.lua", "simulate:snr=10,duration=20", "--plugins", plugin}
	if !bytes.Equal(r.output("pulsegraph", run...), r.output(old.program, run...)) {
		r.Error("the plugin gives other numbers than under the release")
	}
}

// writeRecordings makes both.csv, with an ECG and a PPG, and events.jsonl, for any input of events.
func writeRecordings(r *rig, old release) {
	r.write("source.lua", `for _, kind in ipairs{ "ecg", "ppg" } do
		output(kind, simulate{ name = kind, kind = kind, duration = 30, snr = 20, wander = 0.2 }) end`)
	r.output(old.program, "run", "source.lua", "-o", "both.csv")
	r.write("events.jsonl", `{"time":5,"systolic":124,"diastolic":78}`+"\n")
}

// runScript runs a graph on those recordings, which take the place of any sensor that it names.
func runScript(r *rig, program, graph string) (signals, events []byte) {
	r.Helper()
	p, err := graphs.Load(builtIns(), graph, nil)
	r.must(err)
	args := []string{"run", graph, "both.csv"}
	for _, in := range p.Graph.Inputs() {
		switch {
		case in.Type == engine.TypeEvents:
			args = append(args, "--input", in.Name+"=events.jsonl")
		case in.Name == "ppg":
			args = append(args, "--channel", "ppg=ppg")
		default:
			args = append(args, "--channel", in.Name+"=ecg")
		}
	}
	r.write("out.jsonl", "")
	if slices.ContainsFunc(p.Graph.Outputs(), func(out engine.Output) bool { return out.Type == engine.TypeEvents }) {
		args = append(args, "--events", "out.jsonl")
	}
	signals = r.output(program, args...)
	return signals, r.read("out.jsonl")
}

// runGraphs runs the release's built-in graphs as a user's copies of them, and by name.
func runGraphs(r *rig, old release) {
	writeRecordings(r, old)
	scripts, err := filepath.Glob(filepath.Join(old.source, "graphs", "*.lua"))
	if err != nil || len(scripts) == 0 {
		r.Fatalf("the release has no graphs (%v)", err)
	}
	for _, script := range scripts {
		name := strings.TrimSuffix(filepath.Base(script), ".lua")
		if slices.Contains(recommendedChains, name) {
			runScript(r, "pulsegraph", script)
			continue
		}
		wantSignals, wantEvents := runScript(r, old.program, name)
		for graph, from := range map[string]float64{name: 0, script: settledAt} {
			signals, events := runScript(r, "pulsegraph", graph)
			if !bytes.Equal(signals, wantSignals) {
				r.Errorf("%s gives other samples than under the release", graph)
			}
			if !linesStay(r, wantEvents, events, from) {
				r.Errorf("%s gives other events than under the release", graph)
			}
		}
	}
}

// linesStay reports whether today's event lines say all that the old ones do. There may be more
// outputs, and more fields. Pressures count from a time on.
func linesStay(r *rig, old, today []byte, from float64) bool {
	byOutput := func(text []byte) map[any][]map[string]any {
		events := map[any][]map[string]any{}
		for line := range bytes.Lines(text) {
			var e map[string]any
			r.must(json.Unmarshal(line, &e))
			if seconds, _ := e["time"].(float64); seconds < from && e["output"] == "bp" {
				continue
			}
			events[e["output"]] = append(events[e["output"]], e)
		}
		return events
	}
	within := func(old, today map[string]any) bool {
		for key, value := range old {
			if today[key] != value {
				return false
			}
		}
		return true
	}
	now := byOutput(today)
	for output, events := range byOutput(old) {
		if !slices.EqualFunc(events, now[output], within) {
			return false
		}
	}
	return true
}

func runDocumentedLua(r *rig, old release) {
	writeRecordings(r, old)
	paths, err := filepath.Glob(filepath.Join(old.source, "docs", "*.md"))
	r.must(err)
	ran := 0
	for _, path := range append(paths, filepath.Join(old.source, "README.md")) {
		page, err := os.ReadFile(path)
		r.must(err)
		for i, script := range saveScripts(r.T, string(page), r.TempDir()) {
			if strings.Contains(blocks(string(page), "lua")[i], "output(") { // else it is a module, which another requires
				runScript(r, "pulsegraph", script)
				ran++
			}
		}
	}
	if ran == 0 {
		r.Error("the release's docs have no Lua")
	}
}

// compilePrograms puts the release's Examples, its example plugin and the plugin that it scaffolds
// in a user's module, which depends on today's.
func compilePrograms(r *rig, old release) {
	root := need.Root(r)
	for _, name := range []string{"go.mod", "go.sum"} { // so that nothing need be downloaded
		text, err := os.ReadFile(filepath.Join(root, name))
		r.must(err)
		r.write(name, string(text))
	}
	r.goTool(r.dir, "mod", "edit", "-module=example.com/user", "-require="+modulePath+"@v0.0.0", "-replace="+modulePath+"="+root)
	r.output(old.program, "plugin", "new", "myrule", "--sdk", root)
	r.must(os.Remove(filepath.Join(r.dir, "myrule", "go.mod")))
	r.must(os.CopyFS(filepath.Join(r.dir, "adaptive"), os.DirFS(filepath.Join(old.source, "plugins", "examples", "adaptive"))))
	if copyExamples(r, old) == 0 {
		r.Error("the release has no Example that stands alone")
	}
	r.goTool(r.dir, "list", "-export", "./...") // compiles them, and spares the time to link
	r.goTool(r.dir, "test", "-vet=off", "./myrule")
}

// copyExamples makes a program of each Example that uses only what a user can, and counts them.
func copyExamples(r *rig, old release) (copied int) {
	source, set := os.DirFS(old.source), token.NewFileSet()
	isInternal := func(spec *ast.ImportSpec) bool { return strings.Contains(spec.Path.Value, "/internal") }
	r.must(fs.WalkDir(source, ".", func(name string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(name, "_test.go") {
			return err
		}
		file, err := parser.ParseFile(set, filepath.Join(old.source, name), nil, parser.ParseComments)
		r.must(err)
		for _, example := range doc.Examples(file) {
			if example.Play == nil {
				continue
			}
			var program strings.Builder
			r.must(format.Node(&program, set, example.Play))
			imports, err := parser.ParseFile(set, name, program.String(), parser.ImportsOnly)
			r.must(err)
			if slices.ContainsFunc(imports.Imports, isInternal) {
				continue
			}
			dir := filepath.Join("examples", path.Dir(name), fmt.Sprint("Example", example.Name))
			r.must(os.MkdirAll(filepath.Join(r.dir, dir), 0o700))
			r.write(filepath.Join(dir, "main.go"), program.String())
			copied++
		}
		return nil
	}))
	r.Logf("%d Examples stand alone", copied)
	return copied
}
