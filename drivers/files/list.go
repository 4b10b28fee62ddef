package files

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// List returns the paths of the recordings in a folder, in order of name. It goes by extension, and
// leaves out hidden files, subfolders, and the signal files and segments of WFDB records.
func List(dir string) ([]string, error) {
	return list(dir, func(path string) bool { return readerOf(path) != nil })
}

// ListEvents is [List] for the files that can hold events: JSON Lines, and the formats with annotations.
func ListEvents(dir string) ([]string, error) {
	return list(dir, func(path string) bool {
		plain, _ := cutGzip(path)
		return extension(plain) == ".jsonl" || slices.Contains([]string{".hea", ".edf", ".bdf"}, extension(path))
	})
}

func list(dir string, wanted func(path string) bool) ([]string, error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, fmt.Errorf("cannot list the folder: %w", err)
	}
	var paths []string
	isPart := map[string]bool{}
	for _, e := range entries {
		path := filepath.Join(dir, e.Name())
		info, err := os.Stat(path) // a broken link is listed, so that opening it reports it
		if strings.HasPrefix(e.Name(), ".") || err == nil && !info.Mode().IsRegular() {
			continue
		}
		if wanted(path) {
			paths = append(paths, path)
		}
		for _, part := range partsOf(path) {
			isPart[part] = isPart[part] || part != path
		}
	}
	return slices.DeleteFunc(paths, func(path string) bool { return isPart[path] }), nil
}

// partsOf returns the other files of the recording at path. A damaged one has none, and opening it
// reports why.
func partsOf(path string) []string {
	f := readerOf(path)
	if f == nil || f.parts == nil {
		return nil
	}
	parts, _ := f.parts(path)
	return parts
}
