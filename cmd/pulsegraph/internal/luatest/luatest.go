// Package luatest runs the tests that users write in Lua for their graphs.
package luatest

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/pulsegraph/pulsegraph/cmd/pulsegraph/internal/terminal"
	"github.com/pulsegraph/pulsegraph/drivers/batch"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/script"
	"github.com/pulsegraph/pulsegraph/graphs"
)

// suffix ends the names of the files that a folder stands for.
const suffix = "_test.lua"

// Suite runs files of tests.
type Suite struct {
	Registry *engine.Registry // all that a graph can name
	BuiltIns *engine.Registry // the part of that which is not the user's own
	Out      io.Writer        // gets a line for each test, and the count

	passed, failed int
	promised       map[string]bool // the graphs whose promises have been checked
}

// Run runs the tests in files and folders, and reports whether all passed. A path that has no test
// counts as one that failed. The only error is that of ctx.
func (s *Suite) Run(ctx context.Context, paths []string) (ok bool, err error) {
	s.promised = map[string]bool{}
	for _, path := range paths {
		files, err := filesOf(path)
		if err != nil {
			s.report(path, err)
		}
		for _, file := range files {
			if err := s.runFile(ctx, file); err != nil {
				return false, err
			}
		}
	}
	fmt.Fprintf(s.Out, "%d passed, %d failed\n", s.passed, s.failed)
	return s.failed == 0, nil
}

func filesOf(path string) (files []string, err error) {
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, errors.New("no such file or folder; check the path")
	case err != nil:
		return nil, err
	case !info.IsDir():
		return []string{path}, nil
	}
	entries, err := os.ReadDir(path)
	for _, e := range entries {
		if strings.HasSuffix(e.Name(), suffix) && !strings.HasPrefix(e.Name(), ".") {
			files = append(files, filepath.Join(path, e.Name()))
		}
	}
	if err == nil && len(files) == 0 {
		err = fmt.Errorf("the folder holds no test; end the name of a file of tests in %s", suffix)
	}
	return files, err
}

func (s *Suite) runFile(ctx context.Context, path string) error {
	tests, err := load(path)
	if err != nil {
		s.report(path, err)
	}
	for _, t := range tests {
		c := testCase{Test: t, dir: filepath.Dir(path)}
		remark, err := s.runCase(ctx, &c)
		if ctx.Err() != nil {
			return ctx.Err()
		}
		s.report(t.Place+": "+t.Name+remark, err)
	}
	return nil
}

func load(path string) ([]script.Test, error) {
	source, err := script.ReadSource(os.DirFS(filepath.Dir(path)), filepath.Base(path))
	if err != nil {
		return nil, err
	}
	tests, err := script.LoadTests(path, source, terminal.Note)
	if err == nil && len(tests) == 0 {
		err = errors.New("the file holds no test; write one as test{ graph = …, inputs = …, expect = … }")
	}
	return tests, err
}

func (s *Suite) report(title string, err error) {
	if err == nil {
		s.passed++
		fmt.Fprintf(s.Out, "ok    %s\n", terminal.Printable(title))
		return
	}
	s.failed++
	fmt.Fprintf(s.Out, "FAIL  %s\n", terminal.Printable(title))
	for line := range strings.SplitSeq(err.Error(), "\n") {
		fmt.Fprintf(s.Out, "      %s\n", terminal.Printable(line))
	}
}

// testCase is a test, and what has been loaded for it.
type testCase struct {
	script.Test
	dir    string // of its file
	graph  *engine.Graph
	inputs map[string]batch.Series
}

// runCase returns why the test failed, and a remark for its line.
func (s *Suite) runCase(ctx context.Context, c *testCase) (remark string, err error) {
	outputs, err := c.process(ctx, s.Registry)
	if c.Fails != "" {
		return "", c.compareFailure(err)
	}
	if err != nil {
		return "", err
	}
	if err := c.compare(outputs); err != nil {
		return "", err
	}
	key := c.promiseKey()
	if !c.Promises || s.promised[key] || !hasOwnNodes(c.graph, s.BuiltIns) {
		return "", nil
	}
	s.promised[key] = true
	return " (and the five promises)", c.checkPromises()
}

func (c *testCase) process(ctx context.Context, r *engine.Registry) (map[string]batch.Series, error) {
	program, err := graphs.Load(r, c.graphPath(), c.Params)
	if err != nil {
		return nil, err
	}
	c.graph = program.Graph
	if err := c.readInputs(ctx); err != nil {
		return nil, err
	}
	return batch.Process(ctx, c.graph, c.inputs, terminal.Warn)
}

// graphPath returns a built-in's name as it is.
func (c *testCase) graphPath() string {
	if !strings.EqualFold(filepath.Ext(c.Graph), ".lua") {
		return c.Graph
	}
	return c.beside(c.Graph)
}

// beside returns the path of a file that the test names.
func (c *testCase) beside(name string) string {
	if filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(c.dir, name)
}
