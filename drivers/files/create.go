package files

import (
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/pulsegraph/pulsegraph/drivers/edf"
	"github.com/pulsegraph/pulsegraph/drivers/internal/whole"
	"github.com/pulsegraph/pulsegraph/drivers/npy"
	"github.com/pulsegraph/pulsegraph/drivers/recording"
	"github.com/pulsegraph/pulsegraph/drivers/text"
	"github.com/pulsegraph/pulsegraph/drivers/wfdb"
)

// Create starts an output in the format that path's extension names. "-" and "" are CSV on standard
// output. The channels have one rate, and start is zero when unknown.
func Create(path string, channels []recording.Channel, start time.Time) (recording.Writer, error) {
	f, err := outputFormat(path)
	if err != nil {
		return nil, err
	}
	switch f {
	case wfdbFormat:
		return wfdb.Create(path, channels, start)
	case edfFormat:
		return edf.Create(path, channels, start)
	case npyFormat:
		return npy.Create(path, channels)
	default:
		return text.Create(path, channels)
	}
}

func outputFormat(path string) (format, error) {
	switch ext := extension(path); {
	case path == "", path == "-", slices.Contains(textExtensions, ext):
		return textFormat, nil
	case ext == ".npy":
		return npyFormat, nil
	case ext == ".hea", ext == ".dat":
		return wfdbFormat, nil
	case ext == ".edf":
		return edfFormat, nil
	case ext == "" && (isStream(path) || strings.HasPrefix(path, "/dev/")):
		return textFormat, nil
	}
	return 0, fmt.Errorf("%s: the name does not tell the format; end it in .csv, .tsv, .txt, .npy, .edf, or .hea or .dat for WFDB", path)
}

func isStream(path string) bool {
	info, err := os.Stat(path)
	return err == nil && !info.IsDir() && !info.Mode().IsRegular()
}

// Outputs returns every file that Create may write or replace for path.
func Outputs(path string) []string {
	if path == "" || path == "-" {
		return nil
	}
	if f, _ := outputFormat(path); f == wfdbFormat {
		return wfdb.Outputs(path)
	}
	return []string{path}
}

// Raw is an output of bytes. It is not buffered, and nothing appears under its name before Commit.
type Raw interface {
	io.Writer

	// Commit puts the output in place.
	Commit() error

	// Abort discards the output and leaves an older one as it was. After Commit it does nothing.
	Abort()
}

// CreateRaw starts an output that is not a recording, such as a plot.
func CreateRaw(path string) (Raw, error) {
	f, err := whole.Create(path)
	if err != nil {
		return nil, err
	}
	return f, nil
}
