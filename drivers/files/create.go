package files

import (
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/pulsegraph/pulsegraph/drivers/internal/whole"
	"github.com/pulsegraph/pulsegraph/drivers/recording"
)

// Create starts an output in the format that path's extension names. "-" and "" are CSV on standard
// output. The channels have one rate, and start is zero when unknown.
func Create(path string, channels []recording.Channel, start time.Time) (recording.Writer, error) {
	if f := writerOf(path); f != nil {
		return f.create(path, channels, start)
	}
	if path == "" || path == "-" || extension(path) == "" && (isStream(path) || strings.HasPrefix(path, "/dev/")) {
		return textFormat.create(path, channels, start)
	}
	if plain, compressed := cutGzip(path); compressed && writerOf(plain) != nil {
		return nil, fmt.Errorf("%s: only text is compressed; leave .gz off, or write .csv.gz", path)
	}
	_, written := Formats()
	return nil, fmt.Errorf("%s: the name does not tell the format; end it in %s", path, written)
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
	if f := writerOf(path); f != nil && f.outputs != nil {
		return f.outputs(path)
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
