// Package need finds what some of this project's own tests need beyond Go. Where it is lacking the
// test is skipped with a message, or fails when CI=true. The package is not part of the public API.
package need

import (
	"bytes"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// python is Debian's interpreter, which has the oracles.
const python = "/usr/bin/python3"

// Lacking skips or fails the test for want of something.
func Lacking(t testing.TB, what string) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatalf("needs %s", what)
	}
	t.Skipf("needs %s", what)
}

// Root returns the folder that holds the module.
func Root(t testing.TB) string {
	t.Helper()
	dir, err := os.Getwd()
	for err == nil && dir != filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
		dir = filepath.Dir(dir)
	}
	t.Fatal("no go.mod above the working folder")
	return ""
}

// Data returns the path of a file or folder under ../shared/data, such as "mitdb/100.hea".
func Data(t testing.TB, name string) string {
	t.Helper()
	path := filepath.Join(Root(t), "..", "shared", "data", filepath.FromSlash(name))
	if _, err := os.Stat(path); err != nil {
		Lacking(t, "../shared/data/"+name)
	}
	return path
}

// Program returns the path of an installed program.
func Program(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		Lacking(t, "the program "+name)
	}
	return path
}

// Python runs a script with in as JSON on its standard input, and decodes the JSON that it prints
// into out. A module that cannot be imported counts as lacking.
func Python(t testing.TB, script string, in, out any, args ...string) {
	t.Helper()
	input, err := json.Marshal(in)
	if err != nil {
		t.Fatal(err)
	}
	var stderr bytes.Buffer
	cmd := exec.Command(Program(t, python), append([]string{"-c", script}, args...)...)
	cmd.Stdin, cmd.Stderr = bytes.NewReader(input), &stderr
	output, err := cmd.Output()
	if _, module, lacks := bytes.Cut(stderr.Bytes(), []byte("No module named ")); err != nil && lacks {
		Lacking(t, "the Python module "+string(bytes.TrimSpace(module)))
	}
	if err == nil {
		err = json.Unmarshal(output, out)
	}
	if err != nil {
		t.Fatalf("python: %v\n%s", err, &stderr)
	}
}
