//go:build unix

package main

import (
	"bytes"
	"errors"
	"fmt"
	"go/ast"
	"go/constant"
	"go/importer"
	"go/printer"
	"go/token"
	"go/types"
	"strings"
	"testing"
)

// checkedSource is the module's code, typed as far as is needed to work out its constants.
type checkedSource struct {
	files    map[string][]*ast.File // by folder
	packages map[string]*types.Package
	info     types.Info
	standard types.Importer
}

func checkSource(t *testing.T) *checkedSource {
	s := &checkedSource{files: sourceFiles(t), packages: map[string]*types.Package{}, standard: importer.Default()}
	s.info.Types = map[ast.Expr]types.TypeAndValue{}
	for dir := range s.files {
		s.check(dir)
	}
	return s
}

func (s *checkedSource) check(dir string) *types.Package {
	if s.packages[dir] == nil {
		config := types.Config{Importer: s, Error: func(error) {}}
		s.packages[dir], _ = config.Check(modulePath+"/"+dir, positions, s.files[dir], &s.info) // most imports are missing
	}
	return s.packages[dir]
}

// Import gives only the packages that constants are made from, since loading the others is slow.
func (s *checkedSource) Import(path string) (*types.Package, error) {
	if dir, ours := strings.CutPrefix(path, modulePath+"/"); ours {
		return s.check(dir), nil
	}
	if path == "math" || path == "time" {
		return s.standard.Import(path)
	}
	return nil, errors.ErrUnsupported
}

// text returns the value of an expression that is a constant string, and else nothing.
func (s *checkedSource) text(e ast.Expr) string {
	if v := s.info.Types[e].Value; v != nil && v.Kind() == constant.String {
		return constant.StringVal(v)
	}
	return ""
}

// texts returns every constant string in the code.
func (s *checkedSource) texts() (all []string) {
	for e := range s.info.Types {
		if text := s.text(e); text != "" {
			all = append(all, text)
		}
	}
	return all
}

// addEnvironment lists the variables of ours that the code reads. Not all have an effect that shows.
func (l *nameList) addEnvironment(s *checkedSource) {
	visit := func(n ast.Node) bool {
		call, ok := n.(*ast.CallExpr)
		if !ok || len(call.Args) != 1 {
			return true
		}
		function, name := types.ExprString(call.Fun), s.text(call.Args[0])
		if (function == "os.Getenv" || function == "os.LookupEnv") && strings.HasPrefix(name, "PULSEGRAPH_") {
			l.add("environment", name)
		}
		return true
	}
	for _, files := range s.files {
		for _, file := range files {
			ast.Inspect(file, visit)
		}
	}
}

// addGo lists the Go API. It leaves only the exported declarations in s.files.
func (l *nameList) addGo(t *testing.T, s *checkedSource) {
	for dir, files := range s.files {
		if strings.Contains(dir, "/internal") || dir == "engine/nodetest/need" {
			continue
		}
		for _, file := range files {
			if file.Name.Name != "main" {
				*l = append(*l, goNames(dir, file)...)
			}
		}
		if s.packages[dir].Name() != "main" {
			l.addConstants(t, dir, s.packages[dir].Scope())
		}
	}
}

func (l *nameList) addConstants(t *testing.T, dir string, scope *types.Scope) {
	for _, name := range scope.Names() {
		c, ok := scope.Lookup(name).(*types.Const)
		if !ok || !c.Exported() {
			continue
		}
		if c.Val().Kind() == constant.Unknown {
			t.Errorf("%s.%s has no known value; let checkedSource.Import give the package that it is made from", dir, name)
		}
		l.add("go", dir+"."+name, "=", c.Val().ExactString())
	}
}

// goNames lists a file's exported names with their types and tags, a line each. It strips the file
// of all else.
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
				if f.Tag != nil {
					add(owner+"."+name.Name+" tag", f.Tag)
				}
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
