//go:build unix

package whole

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"syscall"
	"testing"

	dt "github.com/pulsegraph/pulsegraph/drivers/internal/drivertest"
)

func begin(t *testing.T, path string) *File {
	t.Helper()
	f, err := Create(path)
	dt.Must(t, err)
	_, err = f.Write([]byte("new"))
	dt.Must(t, err)
	return f
}

func expect(t *testing.T, dir string, files int, content string) {
	t.Helper()
	if entries, _ := os.ReadDir(dir); len(entries) != files || dt.Content(t, dir+"/out") != content {
		t.Errorf("the folder has %v and out is %q, want %d files and %q", entries, dt.Content(t, dir+"/out"), files, content)
	}
}

func TestOnlyCommitReplaces(t *testing.T) {
	dir := dt.Folder(t, map[string]string{"out": "old"})
	dt.Must(t, os.Chmod(dir+"/out", 0o662))
	begin(t, dir+"/out").Abort()
	expect(t, dir, 1, "old")

	f := begin(t, dir+"/out")
	_, err := f.WriteAt([]byte("f"), 0)
	dt.Must(t, err)
	expect(t, dir, 2, "old")
	dt.Must(t, f.Commit())
	f.Abort()
	expect(t, dir, 1, "few")
	if info, _ := os.Stat(dir + "/out"); info.Mode() != 0o662 {
		t.Errorf("mode %v", info.Mode())
	}
}

func TestLinkIsFollowed(t *testing.T) {
	dir := t.TempDir()
	dt.Must(t, os.Symlink("out", dir+"/link"))
	dt.Must(t, begin(t, dir+"/link").Commit())
	expect(t, dir, 2, "new")
}

func TestPipeIsWrittenDirectly(t *testing.T) {
	path := t.TempDir() + "/pipe"
	dt.Must(t, syscall.Mkfifo(path, 0o600))
	r, err := os.OpenFile(path, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	dt.Must(t, err)
	defer r.Close()
	dt.Must(t, begin(t, path).Commit())
	if got, _ := io.ReadAll(r); string(got) != "new" {
		t.Errorf("the pipe carried %q", got)
	}
}

func TestFullDiskSpoilsTheCommit(t *testing.T) {
	dir := dt.Folder(t, map[string]string{"out": "old"})
	f := begin(t, dir+"/out")
	err := f.note(&fs.PathError{Op: "write", Path: f.file.Name(), Err: syscall.ENOSPC})
	if !errors.Is(err, syscall.ENOSPC) {
		t.Errorf("error %v hides its cause", err)
	}
	dt.Refused(t, "out: cannot write: no space left on device; the disk is full", f.Commit)
	expect(t, dir, 1, "old")
}

func TestRefusals(t *testing.T) {
	dir := dt.Folder(t, map[string]string{"locked": "old"})
	cases := map[string]string{dir: "it is a folder", dir + "/lost/out": "create the folder"}
	if os.Getuid() != 0 {
		dt.Must(t, os.Chmod(dir+"/locked", 0o400))
		cases[dir+"/locked"] = "writable"
	}
	for path, want := range cases {
		dt.Refused(t, want, func() error { _, err := Create(path); return err })
	}
}
