package batch

import (
	"os"
	"path/filepath"
	"strings"

	"github.com/pulsegraph/pulsegraph/drivers/files"
)

// placeholder stands for a recording's name in a path.
const placeholder = "{name}"

// targets are the paths that a task writes to. Each may be empty.
type targets struct{ signals, events, plot string }

func (j *Job) targets() targets { return targets{j.Output, j.Events, j.Plot} }

// isPattern reports whether the paths need a recording's name even when there is only one.
func (t targets) isPattern() bool {
	return isFolder(t.signals) || isFolder(t.events) || strings.Contains(t.signals+t.events+t.plot, placeholder)
}

// named returns the paths for one recording, and makes their folders. When the recording is one of
// many, a plain file name gets the recording's name added.
func (t targets) named(recording string, many bool) (targets, error) {
	name, _ := files.Split(filepath.Base(recording))
	for path, extension := range map[*string]string{&t.signals: ".csv", &t.events: ".jsonl", &t.plot: ".png"} {
		switch {
		case *path == "":
			continue
		case strings.Contains(*path, placeholder):
			*path = strings.ReplaceAll(*path, placeholder, name)
		case namesFolder(*path, many):
			*path = filepath.Join(*path, name+extension)
		case many:
			*path = files.WithSuffix(*path, name)
		}
		if err := os.MkdirAll(filepath.Dir(*path), 0o777); err != nil {
			return t, err
		}
	}
	return t, nil
}

// namesFolder reports whether an output's path stands for a folder, which need not exist yet.
func namesFolder(path string, many bool) bool {
	return isFolder(path) || many && filepath.Ext(path) == "" && !strings.Contains(path, placeholder)
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir() || path != "" && os.IsPathSeparator(path[len(path)-1])
}
