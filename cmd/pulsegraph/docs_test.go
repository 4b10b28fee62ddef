package main

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/pulsegraph/pulsegraph/cmd/pulsegraph/internal/reference"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/nodetest"
	"github.com/pulsegraph/pulsegraph/engine/nodetest/need"
	"github.com/pulsegraph/pulsegraph/graphs"
	"github.com/spf13/cobra"
)

// pages returns the text of the README and of each page under docs/, by path.
func pages(t *testing.T) map[string]string {
	root, texts := need.Root(t), map[string]string{}
	paths, _ := filepath.Glob(filepath.Join(root, "docs", "*.md"))
	for _, path := range append(paths, filepath.Join(root, "README.md")) {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		texts[path] = string(text)
	}
	return texts
}

func blocks(page, language string) (found []string) {
	for _, match := range regexp.MustCompile("(?s)```"+language+"\n(.*?)```").FindAllStringSubmatch(page, -1) {
		found = append(found, match[1])
	}
	return found
}

// saveScripts writes a page's Lua examples to dir, under the name in their first line if they have one.
func saveScripts(t *testing.T, page, dir string) (paths []string) {
	for i, source := range blocks(page, "lua") {
		name := fmt.Sprintf("example%d.lua", i+1)
		if named := regexp.MustCompile(`^-- (\w+\.lua)`).FindStringSubmatch(source); named != nil {
			name = named[1]
		}
		paths = append(paths, filepath.Join(dir, name))
		if err := os.WriteFile(paths[i], []byte(source), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return paths
}

func TestGeneratedPagesAreUpToDate(t *testing.T) {
	specs := builtIns().Specs()
	for name, want := range map[string]string{"nodes.md": reference.Markdown(specs), "pulsegraph.d.lua": reference.LuaAnnotations(specs)} {
		path := filepath.Join(need.Root(t), "docs", name)
		if *update {
			if err := os.WriteFile(path, []byte(want), 0o644); err != nil {
				t.Fatal(err)
			}
		}
		if got, _ := os.ReadFile(path); string(got) != want {
			t.Errorf("docs/%s is stale; run go test ./cmd/pulsegraph -run Generated -update", name)
		}
	}
}

func TestDocumentedLuaRuns(t *testing.T) {
	x := make([]float64, 5000)
	for i := range x {
		x[i] = float64(i*i%101) / 101
	}
	for path, page := range pages(t) {
		for i, script := range saveScripts(t, page, t.TempDir()) {
			if !strings.Contains(blocks(page, "lua")[i], "output(") {
				continue // a module, which another example requires
			}
			p, err := graphs.Load(builtIns(), script, nil)
			if err == nil {
				inputs := make([][]float64, len(p.Graph.Inputs()))
				for i, in := range p.Graph.Inputs() {
					if in.Type == engine.TypeSignal {
						inputs[i] = x
					}
				}
				_, err = nodetest.Run(p.Graph, 250, inputs...)
			}
			if err != nil {
				t.Errorf("%s: %v", path, err)
			}
		}
	}
}

// TestDocumentedCommandsParse covers also the commands that need a ward or a device. Those that do
// not are run by TestDocumentedCommandsRun, under the build tag docs.
func TestDocumentedCommandsParse(t *testing.T) {
	texts := pages(t)
	eachCommand(rootCommand(), func(cmd *cobra.Command) {
		if texts[cmd.CommandPath()+" --help"] = cmd.Example; cmd.Example == "" {
			t.Errorf("%s has no example", cmd.CommandPath())
		}
	})
	command := regexp.MustCompile(`(?m)^\s*(?:go run \./cmd/)?pulsegraph ([^#|>&\n]*)`)
	for where, text := range texts {
		for _, line := range command.FindAllStringSubmatch(strings.ReplaceAll(text, "\\\n", " "), -1) {
			root := rootCommand()
			root.InitDefaultCompletionCmd()
			cmd, rest, err := root.Find(strings.Fields(line[1]))
			if err == nil {
				cmd.InitDefaultHelpFlag()
				cmd.InitDefaultVersionFlag()
				err = cmd.ParseFlags(rest)
			}
			if err == nil {
				err = cmd.ValidateArgs(cmd.Flags().Args())
			}
			if err != nil {
				t.Errorf("%s: pulsegraph %s: %v", where, line[1], err)
			}
		}
	}
}

func TestLinksInTheDocsLeadSomewhere(t *testing.T) {
	for path, page := range pages(t) {
		for _, link := range regexp.MustCompile(`\]\(([^):#]+)[#)]`).FindAllStringSubmatch(page, -1) {
			if _, err := os.Stat(filepath.Join(filepath.Dir(path), link[1])); err != nil {
				t.Errorf("%s: %v", path, err)
			}
		}
	}
}
