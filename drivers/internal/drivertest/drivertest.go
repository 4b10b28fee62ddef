// Package drivertest is what the tests of the binary drivers have in common.
package drivertest

import (
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/pulsegraph/pulsegraph/drivers/recording"
)

// Folder writes files into a new temporary folder, and returns it.
func Folder(t testing.TB, files map[string]string) string {
	t.Helper()
	dir := t.TempDir()
	for name, content := range files {
		Must(t, os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600))
	}
	return dir
}

// Content returns what a file holds.
func Content(t testing.TB, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	Must(t, err)
	return string(data)
}

// Must ends the test on an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Warnings collects a driver's warnings, one a line.
type Warnings struct{ strings.Builder }

// Options returns options that warn into w.
func (w *Warnings) Options() recording.Options {
	return recording.Options{Warn: func(message string) { w.WriteString(message + "\n") }}
}

// Expect checks that a warning contains want, or that there is none if want is empty.
func (w *Warnings) Expect(t testing.TB, want string) {
	t.Helper()
	if got := w.String(); !strings.Contains(got, want) || want == "" && got != "" {
		t.Errorf("warnings %q, want %q", got, want)
	}
}

// Read returns the rest of the given channels, or of all that have no fault, and closes the source.
func Read(t testing.TB, src recording.Source, channels ...int) [][]float64 {
	t.Helper()
	defer src.Close()
	if channels == nil {
		channels = sound(src)
	}
	all, piece := make([][]float64, len(channels)), make([][]float64, len(channels))
	for {
		err := src.Read(piece, channels)
		if errors.Is(err, io.EOF) {
			return all
		}
		Must(t, err)
		for i := range all {
			all[i] = append(all[i], piece[i]...)
		}
	}
}

func sound(src recording.Source) (channels []int) {
	for i, c := range src.Info().Channels {
		if c.Fault == nil {
			channels = append(channels, i)
		}
	}
	return channels
}

// Write stores whole columns, a few samples at a time, and commits them.
func Write(t testing.TB, w recording.Writer, columns ...[]float64) {
	t.Helper()
	piece := make([][]float64, len(columns))
	for first, n := 0, 0; first < len(columns[0]); first, n = first+n, 3*n+1 {
		for c, column := range columns {
			piece[c] = column[first:min(len(column), first+n)]
		}
		Must(t, w.Write(piece))
	}
	Must(t, w.Commit())
}

// Same checks that got is within tolerance of want, and has the same gaps.
func Same(t testing.TB, got, want []float64, tolerance float64) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("%d samples, want %d", len(got), len(want))
	}
	for i, w := range want {
		if g := got[i]; g != w && !(math.Abs(g-w) <= tolerance) && !(math.IsNaN(g) && math.IsNaN(w)) {
			t.Fatalf("sample %d is %v, want %v", i, g, w)
		}
	}
}

// Refused checks that try fails with a message that contains want, and allocates under 200 MiB.
func Refused(t testing.TB, want string, try func() error) {
	t.Helper()
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	err := try()
	runtime.ReadMemStats(&after)
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("error %v, want one with %q", err, want)
	}
	if used := (after.TotalAlloc - before.TotalAlloc) >> 20; used >= 200 {
		t.Errorf("allocated %d MiB", used)
	}
}

// Exercise reads the start of a source that was opened from arbitrary bytes, and closes it. Any
// error is allowed, but not a count of samples other than the one announced, unless w explains it.
func Exercise(t testing.TB, src recording.Source, w *Warnings) {
	t.Helper()
	defer src.Close()
	if a, ok := src.(recording.Annotated); ok {
		events, _ := a.Annotations()
		for i, e := range events {
			if math.IsNaN(e.Time) || i > 0 && e.Time < events[i-1].Time {
				t.Fatalf("annotation %d is out of order, at %v s", i, e.Time)
			}
		}
	}
	w.Reset()
	channels := sound(src)
	piece, counts := make([][]float64, len(channels)), make([]int64, len(channels))
	var err error
	for total := 0; err == nil && total < 1<<18; total += 1 << 10 {
		err = src.Read(piece, channels)
		if errors.Is(err, io.EOF) && slices.ContainsFunc(piece, func(p []float64) bool { return len(p) > 0 }) {
			t.Fatal("samples came with io.EOF")
		}
		for i, p := range piece {
			counts[i] += int64(len(p))
			total += len(p)
		}
	}
	for i, c := range channels {
		want := src.Info().Channels[c].Samples
		if counts[i] > want || errors.Is(err, io.EOF) && counts[i] < want && w.Len() == 0 {
			t.Fatalf("channel %d gave %d samples, and announced %d", c, counts[i], want)
		}
	}
}
