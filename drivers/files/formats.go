package files

import (
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/pulsegraph/pulsegraph/drivers/edf"
	"github.com/pulsegraph/pulsegraph/drivers/npy"
	"github.com/pulsegraph/pulsegraph/drivers/recording"
	"github.com/pulsegraph/pulsegraph/drivers/text"
	"github.com/pulsegraph/pulsegraph/drivers/wfdb"
)

type (
	opener  func(path string, o recording.Options) (recording.Source, error)
	creator func(path string, channels []recording.Channel, start time.Time) (recording.Writer, error)
)

// format is one driver's kind of file. Only name, reads and open must be set.
type format struct {
	name       string
	reads      []string // extensions by which a file is taken for it, and listed in a folder
	writes     []string // extensions that choose it for an output
	compressed bool     // each of those may have .gz after it
	open       opener
	create     creator

	recognise func(start string) bool // by a file's first bytes, which outrank its extension

	// For a recording that is several files:
	locate  func(path string) (main string, ok bool) // finds the file to open it by, from any of its names
	parts   func(main string) ([]string, error)      // the others that it reads
	outputs func(path string) []string               // all that create writes
}

// formats is all that this package knows of the drivers. The first reads whatever no other claims.
var formats = []format{
	{
		name: "text", reads: []string{".csv", ".tsv", ".txt"}, writes: []string{".csv", ".tsv", ".txt"}, compressed: true,
		open: text.Open, create: undated(text.Create),
	},
	{
		name: "NumPy", reads: []string{".npy"}, writes: []string{".npy"},
		open: opening(npy.Open), create: undated(npy.Create), recognise: looksLikeNumPy,
	},
	{
		name: "EDF, BDF", reads: []string{".edf", ".bdf"}, writes: []string{".edf"},
		open: opening(edf.Open), create: edf.Create, recognise: looksLikeEDF,
	},
	{
		name: "WFDB", reads: []string{".hea"}, writes: []string{".hea", ".dat"},
		open: opening(wfdb.Open), create: wfdb.Create, locate: locateHeader, parts: wfdb.Parts, outputs: wfdb.Outputs,
	},
}

var textFormat = &formats[0]

// opening keeps a driver's nil pointer from becoming a Source that is not nil.
func opening[S recording.Source](open func(string, recording.Options) (S, error)) opener {
	return func(path string, o recording.Options) (recording.Source, error) {
		source, err := open(path, o)
		if err != nil {
			return nil, err
		}
		return source, nil
	}
}

// undated is for a format that stores no time of day.
func undated(create func(string, []recording.Channel) (recording.Writer, error)) creator {
	return func(path string, channels []recording.Channel, _ time.Time) (recording.Writer, error) {
		return create(path, channels)
	}
}

// findFormat returns the first format that matches, or nil.
func findFormat(matches func(*format) bool) *format {
	for i := range formats {
		if matches(&formats[i]) {
			return &formats[i]
		}
	}
	return nil
}

// readerOf returns the format that a file's name says it has, or nil.
func readerOf(path string) *format {
	return findFormat(func(f *format) bool { return f.names(path, f.reads) })
}

// writerOf returns the format that an output's name asks for, or nil.
func writerOf(path string) *format {
	return findFormat(func(f *format) bool { return f.names(path, f.writes) })
}

func (f *format) names(path string, extensions []string) bool {
	if f.compressed {
		path, _ = cutGzip(path)
	}
	return slices.Contains(extensions, extension(path))
}

// Formats names the formats that [Open] reads and the extensions that [Create] takes, for messages.
func Formats() (read, written string) {
	var names, extensions []string
	for _, f := range formats {
		names = append(names, f.name)
		extensions = append(extensions, f.writes...)
	}
	last := len(extensions) - 1
	return strings.Join(names, ", "), strings.Join(extensions[:last], ", ") + " or " + extensions[last]
}

func extension(path string) string { return strings.ToLower(filepath.Ext(path)) }

func cutGzip(path string) (plain string, compressed bool) {
	if extension(path) == ".gz" {
		return path[:len(path)-len(".gz")], true
	}
	return path, false
}

// Split divides a path before its extension, which may end in .gz: "a/b.csv.gz" gives "a/b" and ".csv.gz".
func Split(path string) (stem, extensions string) {
	plain, _ := cutGzip(path)
	stem = strings.TrimSuffix(plain, filepath.Ext(plain))
	return stem, path[len(stem):]
}

// WithSuffix turns out.csv into out_suffix.csv, keeping only what is safe in a file name.
func WithSuffix(path, suffix string) string {
	suffix = strings.Map(func(c rune) rune {
		if c < ' ' || strings.ContainsRune(`/\:*?"<>|. `, c) {
			return '_'
		}
		return c
	}, suffix)
	stem, extensions := Split(path)
	return stem + "_" + suffix + extensions
}
