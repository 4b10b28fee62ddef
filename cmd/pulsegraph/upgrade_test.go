//go:build upgrade && unix

package main

import (
	"archive/zip"
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/pulsegraph/pulsegraph/engine/nodetest/need"
)

// releases lists the commit of every release, oldest first.
var releases = []string{
	"aa042e2",
}

// release is a released commit, unpacked and built.
type release struct {
	source  string // its folder
	program string // its pulsegraph
	plugin  string // its example plugin in Go
}

// TestUpgrade holds the promise that what a release has stored, and what was written for it, works
// with today's build.
func TestUpgrade(t *testing.T) {
	for _, commit := range releases {
		t.Run(commit, func(t *testing.T) {
			old := buildRelease(t, commit)
			t.Run("a ward that is stopped", func(t *testing.T) { takeOverWard(newRig(t), old, syscall.SIGTERM) })
			t.Run("a ward that is killed", func(t *testing.T) { takeOverWard(newRig(t), old, syscall.SIGKILL) })
			t.Run("clients", func(t *testing.T) { runClients(newRig(t), old) })
			t.Run("the Go plugin", func(t *testing.T) { runGoPlugin(newRig(t), old) })
			t.Run("the Python plugin", func(t *testing.T) { runPythonPlugin(newRig(t), old) })
			t.Run("graphs", func(t *testing.T) { runGraphs(newRig(t), old) })
			t.Run("the Lua in the docs", func(t *testing.T) { runDocumentedLua(newRig(t), old) })
			t.Run("Go programs", func(t *testing.T) { compilePrograms(newRig(t), old) })
		})
	}
}

func buildRelease(t *testing.T, commit string) release {
	r := &rig{T: t, dir: t.TempDir()}
	git, root := need.Program(t, "git"), need.Root(t)
	if exec.Command(git, "-C", root, "cat-file", "-e", commit+"^{commit}").Run() != nil {
		need.Lacking(t, "the commit "+commit+" in git; in a shallow clone, run git fetch --unshallow")
	}
	packed := r.output(git, "-C", root, "archive", "--format=zip", commit)
	archive, err := zip.NewReader(bytes.NewReader(packed), int64(len(packed)))
	r.must(err)
	bin := filepath.Join(r.dir, "bin")
	old := release{source: filepath.Join(r.dir, "source"), program: filepath.Join(bin, "pulsegraph"), plugin: filepath.Join(bin, "adaptive")}
	r.must(os.CopyFS(old.source, archive))
	r.goTool(old.source, "build", "-buildvcs=false", "-o", bin+"/", "./cmd/pulsegraph", "./plugins/examples/adaptive")
	return old
}

// goTool runs the go command in a folder, with the user's own settings and caches.
func (r *rig) goTool(dir string, args ...string) {
	r.Helper()
	cmd := exec.CommandContext(r.Context(), need.Program(r, "go"), args...)
	cmd.Dir = dir
	if said, err := cmd.CombinedOutput(); err != nil {
		r.Fatalf("go %v: %v\n%s", args, err, said)
	}
}
