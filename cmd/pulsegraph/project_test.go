package main

import (
	"flag"
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/pulsegraph/pulsegraph/engine/nodetest/need"
	"github.com/spf13/cobra"
)

const modulePath = "github.com/pulsegraph/pulsegraph"

var update = flag.Bool("update", false, "rewrite the generated pages, and add new names to testdata/public.txt")

var positions = token.NewFileSet()

// sourceFiles parses the Go files that are not tests, by the folder of their package.
func sourceFiles(t *testing.T) map[string][]*ast.File {
	root, packages := need.Root(t), map[string][]*ast.File{}
	err := fs.WalkDir(os.DirFS(root), ".", func(name string, d fs.DirEntry, err error) error {
		if err == nil && d.IsDir() && name != "." && (d.Name()[0] == '.' || d.Name() == "testdata") {
			return fs.SkipDir
		}
		if err != nil || !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go") {
			return err
		}
		file, err := parser.ParseFile(positions, filepath.Join(root, name), nil, 0)
		packages[path.Dir(name)] = append(packages[path.Dir(name)], file)
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return packages
}

func TestImportsPointOneWay(t *testing.T) {
	for dir, files := range sourceFiles(t) {
		top, _, _ := strings.Cut(dir, "/")
		if !slices.Contains([]string{"cmd", "engine", "nodes", "drivers", "plugins", "graphs"}, top) {
			t.Errorf("%s is outside the layout", dir)
		}
		for _, file := range files {
			for _, spec := range file.Imports {
				imported := strings.Trim(spec.Path.Value, `"`)
				inside, ours := strings.CutPrefix(imported, modulePath+"/")
				other, _, _ := strings.Cut(inside, "/")
				if ours && top != "cmd" && other != top && other != "engine" || dir == "engine" && strings.Contains(imported, ".") {
					t.Errorf("%s imports %s", dir, imported)
				}
			}
		}
	}
}

func eachCommand(cmd *cobra.Command, visit func(*cobra.Command)) {
	visit(cmd)
	for _, sub := range cmd.Commands() {
		eachCommand(sub, visit)
	}
}
