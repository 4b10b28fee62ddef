package wfdb

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// HeaderPath returns the header of the record that path names: the header itself, the record's
// name with no extension, or a .dat or .mat file beside the header. The result need not exist.
func HeaderPath(path string) string {
	stem := path
	switch ext := filepath.Ext(path); strings.ToLower(ext) {
	case ".hea":
		return path
	case ".dat", ".mat":
		stem = strings.TrimSuffix(path, ext)
	}
	if _, err := os.Stat(stem + ".hea"); err != nil {
		if _, err := os.Stat(stem + ".HEA"); err == nil {
			return stem + ".HEA"
		}
	}
	return stem + ".hea"
}

// Parts returns the files that a header names, whether or not they exist: its signal files, or the
// headers of its segments.
func Parts(path string) ([]string, error) {
	h, err := readHeader(path)
	if err != nil {
		return nil, err
	}
	var parts []string
	for _, s := range h.signals {
		parts = append(parts, filepath.Join(filepath.Dir(path), s.file))
	}
	for _, s := range h.segments {
		parts = append(parts, filepath.Join(filepath.Dir(path), s.name+".hea"))
	}
	return parts, nil
}

func readHeader(path string) (*header, error) {
	data, err := readFile(path, maxHeader)
	if err != nil {
		return nil, err
	}
	return parseHeader(path, data)
}

// readFile reads a regular file of at most the given number of bytes.
func readFile(path string, most int64) ([]byte, error) {
	size, err := regularSize(path)
	if err != nil {
		return nil, err
	}
	if size > most {
		return nil, fmt.Errorf("%s: %d bytes is over the limit of %d MiB for this kind of file", path, size, most>>20)
	}
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	data := make([]byte, size)
	if _, err := io.ReadFull(f, data); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return data, nil
}

// regularSize returns a file's size. It refuses a pipe or device, which could block for ever.
func regularSize(path string) (int64, error) {
	info, err := os.Stat(path)
	if err != nil {
		return 0, fmt.Errorf("%s: %w", path, errors.Unwrap(err))
	}
	if !info.Mode().IsRegular() {
		return 0, fmt.Errorf("%s: not a regular file", path)
	}
	return info.Size(), nil
}

// folder is where a record's files may lie.
type folder struct {
	dir string

	// roots are dir and the folder that really holds the header, with links resolved. They differ
	// when the user has linked a record's files, one by one, into another folder.
	roots [2]string
}

func folderOf(header string) (folder, error) {
	f := folder{dir: filepath.Dir(header)}
	dir, err := resolve(f.dir)
	if err != nil {
		return f, err
	}
	header, err = resolve(header)
	f.roots = [2]string{dir, filepath.Dir(header)}
	return f, err
}

func resolve(path string) (string, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return "", err
	}
	return filepath.EvalSymlinks(path)
}

// locate returns the path of a file that a header names. The file need not exist.
func (f folder) locate(name string) (string, error) {
	path := filepath.Join(f.dir, name)
	if !filepath.IsLocal(name) || f.leadsOut(name, path) {
		return "", fmt.Errorf("%.80q lies outside the record's folder; put the file beside the header and name it so", name)
	}
	return path, nil
}

// leadsOut reports whether symbolic links take a local name out of the folder.
func (f folder) leadsOut(name, path string) bool {
	if info, err := os.Lstat(path); err != nil || info.Mode().IsRegular() && name == filepath.Base(name) {
		return false // there is nothing to open, or no link on the way
	}
	target, err := resolve(path)
	if err != nil {
		return !errors.Is(err, fs.ErrNotExist)
	}
	for _, root := range f.roots {
		if rel, err := filepath.Rel(root, target); err == nil && filepath.IsLocal(rel) {
			return false
		}
	}
	return true
}
