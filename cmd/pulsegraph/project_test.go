package main

import (
	"bytes"
	"flag"
	"fmt"
	"go/ast"
	"go/parser"
	"go/printer"
	"go/token"
	"go/types"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/pulsegraph/pulsegraph/engine/nodetest/need"
	"github.com/pulsegraph/pulsegraph/graphs"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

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
				inside, ours := strings.CutPrefix(imported, "github.com/pulsegraph/pulsegraph/")
				other, _, _ := strings.Cut(inside, "/")
				if ours && top != "cmd" && other != top && other != "engine" || dir == "engine" && strings.Contains(imported, ".") {
					t.Errorf("%s imports %s", dir, imported)
				}
			}
		}
	}
}

// goNames lists a file's exported names with their types, a line each.
func goNames(dir string, file *ast.File) (names []string) {
	add := func(name string, typ ast.Node) {
		var text bytes.Buffer
		if typ != nil {
			ast.Inspect(typ, func(n ast.Node) bool { // a parameter's name is no part of the promise
				if f, ok := n.(*ast.FuncType); ok {
					f.Params, f.Results = unnamed(f.Params), unnamed(f.Results)
				}
				return true
			})
			_ = printer.Fprint(&text, token.NewFileSet(), typ) // a buffer cannot fail
		}
		names = append(names, strings.Join(strings.Fields(fmt.Sprint("go ", dir, ".", name, " ", &text)), " "))
	}
	members := func(owner string, list *ast.FieldList) {
		for _, f := range list.List {
			if len(f.Names) == 0 {
				add(owner+" embeds", f.Type)
			}
			for _, name := range f.Names {
				add(owner+"."+name.Name, f.Type)
			}
		}
	}
	ast.FileExports(file)
	ast.Inspect(file, func(n ast.Node) bool {
		switch n := n.(type) {
		case *ast.FuncDecl:
			if n.Recv == nil {
				add(n.Name.Name, n.Type)
			} else if owner := strings.TrimPrefix(types.ExprString(n.Recv.List[0].Type), "*"); token.IsExported(owner) {
				add(owner+"."+n.Name.Name, n.Type)
			}
		case *ast.ValueSpec:
			for _, name := range n.Names {
				add(name.Name, nil)
			}
		case *ast.TypeSpec:
			switch typ := n.Type.(type) {
			case *ast.StructType:
				add(n.Name.Name+" struct", nil)
				members(n.Name.Name, typ.Fields)
			case *ast.InterfaceType:
				add(fmt.Sprintf("%s interface of %d", n.Name.Name, len(typ.Methods.List)), nil) // one more method is a break
				members(n.Name.Name, typ.Methods)
			default:
				add(n.Name.Name, typ)
			}
		default:
			return true
		}
		return false
	})
	return names
}

func unnamed(list *ast.FieldList) *ast.FieldList {
	if list == nil {
		return nil
	}
	plain := new(ast.FieldList)
	for _, f := range list.List {
		for range max(1, len(f.Names)) {
			plain.List = append(plain.List, &ast.Field{Type: f.Type})
		}
	}
	return plain
}

func eachCommand(cmd *cobra.Command, visit func(*cobra.Command)) {
	visit(cmd)
	for _, sub := range cmd.Commands() {
		eachCommand(sub, visit)
	}
}

func publicNames(t *testing.T) (names []string) {
	add := func(words ...any) { names = append(names, strings.TrimSpace(fmt.Sprintln(words...))) }
	for dir, files := range sourceFiles(t) {
		for _, file := range files {
			if file.Name.Name != "main" && !strings.Contains(dir, "/internal") && dir != "engine/nodetest/need" {
				names = append(names, goNames(dir, file)...)
			}
		}
	}
	eachCommand(rootCommand(), func(cmd *cobra.Command) {
		add("command", cmd.CommandPath())
		cmd.Flags().VisitAll(func(f *pflag.Flag) { add("flag", cmd.CommandPath(), "--"+f.Name, f.Shorthand) })
	})
	r := builtIns()
	for _, s := range r.Specs() {
		add("lua", s.Kind(), s.Name, s.Output)
		for i, in := range s.Inputs {
			if i == 0 {
				in.Name = ":" // it has no name in Lua
			}
			add("lua", s.Kind(), s.Name, "input", in.Name, in.Type)
		}
		for _, p := range s.Params {
			add("lua", s.Kind(), s.Name, "param", p.Name, p.Type)
			for _, choice := range p.Choices {
				add("lua", p.Name, "=", choice)
			}
		}
		for _, f := range s.Fields {
			add("lua", s.Kind(), s.Name, "field", f.Name)
		}
	}
	for _, name := range graphs.Names() {
		p, err := graphs.Load(r, name, nil)
		if err != nil {
			t.Fatal(err)
		}
		for _, in := range p.Graph.Inputs() {
			add("graph", name, "input", in.Name, in.Type)
		}
		for _, out := range p.Graph.Outputs() {
			add("graph", name, "output", out.Name, out.Type)
		}
		for _, param := range p.Params {
			add("graph", name, "param", param.Name)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// TestPublicNamesStay holds the promise that a program written against one release works in the next.
func TestPublicNamesStay(t *testing.T) {
	const path = "testdata/public.txt"
	text, _ := os.ReadFile(path) // without it, every name is new
	promised, names := strings.FieldsFunc(string(text), func(c rune) bool { return c == '\n' || c == '\r' }), publicNames(t)
	for _, name := range promised {
		if !slices.Contains(names, name) {
			t.Errorf("this is gone or has changed, which breaks users: %s", name)
		}
	}
	if *update && !t.Failed() {
		if err := os.WriteFile(path, []byte(strings.Join(names, "\n")+"\n"), 0o644); err != nil {
			t.Fatal(err)
		}
		return
	}
	for _, name := range names {
		if !slices.Contains(promised, name) {
			t.Errorf("this is new; if it is worth a promise, run go test ./cmd/pulsegraph -run Public -update: %s", name)
		}
	}
}
