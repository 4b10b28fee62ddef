// Package whole writes output files that appear whole or not at all.
package whole

import (
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"syscall"
)

const maxLinks = 40 // as many symbolic links in a row as Linux follows

// File is an output in the making. It is not buffered.
type File struct {
	file   *os.File
	name   string // as the user gave it
	target string // what Commit renames file to; empty when writing straight through
	err    error  // the first failure to write
	done   bool
}

// Create starts an output. The data goes to a hidden file beside path, which Commit puts in its
// place. An older file's permissions carry over, and a symbolic link is followed, not replaced.
// A device or pipe, such as /dev/stdout, is written directly.
func Create(path string) (*File, error) {
	f := &File{name: path}
	if err := f.open(); err != nil {
		return nil, explain(path, err)
	}
	return f, nil
}

func (f *File) open() error {
	older, err := os.Stat(f.name)
	switch {
	case errors.Is(err, fs.ErrNotExist):
	case err != nil:
		return err
	case older.IsDir():
		return errors.New("it is a folder; name a file")
	case !older.Mode().IsRegular() || isDescriptor(f.name):
		f.file, err = os.OpenFile(f.name, os.O_WRONLY|os.O_APPEND, 0)
		return err
	default:
		// A rename would replace even a file that its owner has made read-only.
		probe, err := os.OpenFile(f.name, os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		_ = probe.Close()
	}
	if f.target, err = Follow(f.name); err != nil {
		return err
	}
	mode := fs.FileMode(0o666)
	if older != nil {
		mode = older.Mode().Perm()
	}
	dir, _ := filepath.Split(f.target)
	temporary := fmt.Sprintf("%s.pulsegraph-%016x.tmp", dir, rand.Uint64())
	if f.file, err = os.OpenFile(temporary, os.O_RDWR|os.O_CREATE|os.O_EXCL, mode); err != nil {
		return err
	}
	if older != nil {
		_ = f.file.Chmod(mode) // undoes the umask; a FAT volume has no modes to keep
	}
	return nil
}

// isDescriptor reports whether path names a file that the shell has opened for this process.
func isDescriptor(path string) bool {
	return path == "/dev/stdout" || path == "/dev/stderr" ||
		strings.HasPrefix(path, "/dev/fd/") || strings.HasPrefix(path, "/proc/self/fd/")
}

// Follow returns where a chain of symbolic links ends, whether or not a file is there yet.
func Follow(path string) (string, error) {
	for range maxLinks {
		if info, err := os.Lstat(path); err != nil || info.Mode()&fs.ModeSymlink == 0 {
			return path, nil //nolint:nilerr // creating the file will tell what is wrong
		}
		next, err := os.Readlink(path)
		if err != nil {
			return "", err
		}
		if !filepath.IsAbs(next) {
			dir, _ := filepath.Split(path) // Join would cancel ".." against a linked folder
			next = dir + next
		}
		path = next
	}
	return "", syscall.ELOOP
}

// Direct reports whether the output is a device or pipe. WriteAt does not work on one, and Abort
// cannot take back what was written.
func (f *File) Direct() bool { return f.target == "" }

// Write appends p.
func (f *File) Write(p []byte) (int, error) {
	n, err := f.file.Write(p)
	return n, f.note(err)
}

// WriteAt overwrites what was written earlier, such as a count in a header.
func (f *File) WriteAt(p []byte, offset int64) (int, error) {
	if f.Direct() {
		return 0, f.note(errors.New("this format needs a regular file, not a device or pipe"))
	}
	n, err := f.file.WriteAt(p, offset)
	return n, f.note(err)
}

// Scratch returns a temporary file on the output's volume, since the system's temporary folder may
// be held in memory. Its failures are reported as the output's.
func (f *File) Scratch() (*Scratch, error) {
	dir := filepath.Dir(f.file.Name())
	if f.Direct() {
		dir = os.TempDir()
	}
	file, err := os.CreateTemp(dir, ".pulsegraph-*.tmp")
	if err != nil {
		return nil, f.note(err)
	}
	_ = os.Remove(file.Name()) // where an open file can be removed, not even a crash leaves it behind
	return &Scratch{file, f}, nil
}

// note keeps the first failure, so that Commit cannot put a damaged file in place.
func (f *File) note(err error) error {
	if err != nil && f.err == nil {
		f.err = explain(f.name, err)
	}
	return f.err
}

// Commit puts the output in place. If it fails, or a write has failed, the output is discarded.
func (f *File) Commit() error {
	if f.done {
		return f.note(fs.ErrClosed)
	}
	defer f.Abort()
	if err := f.note(f.file.Close()); err != nil || f.Direct() {
		return err
	}
	f.done = f.note(os.Rename(f.file.Name(), f.target)) == nil
	return f.err
}

// Abort discards the output and leaves an older file as it was. After Commit it does nothing.
func (f *File) Abort() {
	if f.done {
		return
	}
	f.done = true
	_ = f.file.Close()
	if !f.Direct() {
		_ = os.Remove(f.file.Name())
	}
}

// Scratch is working space for an output.
type Scratch struct {
	file   *os.File
	output *File
}

// Write appends p.
func (s *Scratch) Write(p []byte) (int, error) {
	n, err := s.file.Write(p)
	return n, s.output.note(err)
}

// ReadAt reads back what was written.
func (s *Scratch) ReadAt(p []byte, offset int64) (int, error) {
	n, err := s.file.ReadAt(p, offset)
	return n, s.output.note(err)
}

// Discard removes the file.
func (s *Scratch) Discard() {
	_ = s.file.Close()
	_ = os.Remove(s.file.Name())
}

// explain words a failure under the output's name, not the hidden file's, and adds the cure.
func explain(name string, err error) error {
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		err = e.Err
	} else if e, ok := errors.AsType[*os.LinkError](err); ok {
		err = e.Err
	}
	cure := ""
	switch {
	case errors.Is(err, syscall.ENOSPC), errors.Is(err, syscall.EDQUOT):
		cure = "; the disk is full: free some space or write elsewhere"
	case errors.Is(err, fs.ErrNotExist):
		cure = fmt.Sprintf("; create the folder %s first", filepath.Dir(name))
	case errors.Is(err, fs.ErrPermission), errors.Is(err, syscall.EROFS):
		cure = "; make the file and its folder writable, or write elsewhere"
	}
	return fmt.Errorf("%s: cannot write: %w%s", name, err, cure)
}
