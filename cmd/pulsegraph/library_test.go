//go:build unix

package main

import (
	"bytes"
	"go/doc"
	"go/format"
	"go/parser"
	"go/token"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pulsegraph/pulsegraph/engine/nodetest/need"
)

// TestAProgramOfItsOwnGetsTheCommandsBits builds the example of drivers/batch in another module.
func TestAProgramOfItsOwnGetsTheCommandsBits(t *testing.T) {
	r, root := newRig(t), need.Root(t)
	read := func(name string) string {
		text, err := os.ReadFile(filepath.Join(root, name))
		r.must(err)
		return string(text)
	}
	lines := token.NewFileSet()
	file, err := parser.ParseFile(lines, "example_test.go", read("drivers/batch/example_test.go"), 0)
	r.must(err)
	var program bytes.Buffer
	r.must(format.Node(&program, lines, doc.Examples(file)[0].Play))
	if !strings.Contains(read("docs/go.md"), "```go\n"+program.String()+"```") {
		t.Errorf("docs/go.md lacks:\n%s", &program)
	}
	const module = "github.com/pulsegraph/pulsegraph"
	r.write("main.go", program.String())
	r.write("go.sum", read("go.sum"))
	r.write("go.mod", strings.Replace(read("go.mod"), module, "example.org/mine", 1)+
		"require "+module+" v0.0.0\nreplace "+module+` => "`+root+`"`+"\n")

	r.must(r.start("pulsegraph", "run", "copy", "simulate:snr=10,rate=360,duration=30", "-o", "100.hea").Wait())
	r.must(r.start("pulsegraph", "run", "ecg", "100.hea", "-o", "want.npy", "--events", "want.jsonl").Wait())
	own := exec.Command(need.Program(t, "go"), "run", ".")
	own.Dir = r.dir
	if output, err := own.CombinedOutput(); err != nil || len(output) > 0 {
		t.Fatalf("%v\n%s", err, output)
	}
	if !bytes.Equal(r.read("clean.npy"), r.read("want.npy")) || !bytes.Equal(r.read("beats.jsonl"), r.read("want.jsonl")) {
		t.Error("the program's outputs differ from the command's")
	}
	if beats := bytes.Count(r.read("beats.jsonl"), []byte(`"output":"beats"`)); beats < 30 {
		t.Errorf("there are only %d beats", beats)
	}
}
