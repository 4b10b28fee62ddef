package files

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pulsegraph/pulsegraph/drivers/wfdb"
)

var (
	binaryExtensions = []string{".hea", ".edf", ".bdf", ".npy"}
	textExtensions   = []string{".csv", ".tsv", ".txt"}
)

// List returns the paths of the recordings in a folder, in order of name. It goes by extension, and
// leaves out hidden files, subfolders, and the signal files and segments of WFDB records.
func List(dir string) ([]string, error) {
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
		if slices.Contains(binaryExtensions, extension(path)) ||
			slices.Contains(textExtensions, extension(strings.TrimSuffix(strings.ToLower(path), ".gz"))) {
			paths = append(paths, path)
		}
		if extension(path) == ".hea" {
			parts, _ := wfdb.Parts(path) // as is a damaged header
			for _, part := range parts {
				isPart[part] = isPart[part] || part != path
			}
		}
	}
	return slices.DeleteFunc(paths, func(path string) bool { return isPart[path] }), nil
}
