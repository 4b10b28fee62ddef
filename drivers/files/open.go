// Package files opens and creates recordings in any format, choosing the driver by a file's name
// and contents.
package files

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pulsegraph/pulsegraph/drivers/edf"
	"github.com/pulsegraph/pulsegraph/drivers/npy"
	"github.com/pulsegraph/pulsegraph/drivers/recording"
	"github.com/pulsegraph/pulsegraph/drivers/text"
	"github.com/pulsegraph/pulsegraph/drivers/wfdb"
)

// format is a driver's kind of file.
type format int

const (
	textFormat format = iota
	wfdbFormat
	edfFormat
	npyFormat
)

// Open opens a recording. A WFDB record is named with or without .hea, .dat or .mat. "-" is
// standard input, and like any file of no other format is read as text.
func Open(path string, o recording.Options) (recording.Source, error) {
	f, path, err := identify(path)
	if err != nil {
		return nil, err
	}
	switch f {
	case wfdbFormat:
		return source(wfdb.Open(path, o))
	case edfFormat:
		return source(edf.Open(path, o))
	case npyFormat:
		return source(npy.Open(path, o))
	default:
		return text.Open(path, o)
	}
}

// source keeps a nil pointer from becoming a Source that is not nil.
func source[S recording.Source](s S, err error) (recording.Source, error) {
	if err != nil {
		return nil, err
	}
	return s, nil
}

func extension(path string) string { return strings.ToLower(filepath.Ext(path)) }

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// identify returns a recording's format and the file to open it by.
func identify(path string) (format, string, error) {
	if path == "-" {
		return textFormat, path, nil
	}
	ext := extension(path)
	info, err := os.Stat(path)
	if header := wfdb.HeaderPath(path); exists(header) &&
		(err != nil || info.IsDir() || ext == ".hea" || ext == ".dat" || ext == ".mat") {
		return wfdbFormat, header, nil
	}
	switch {
	case err != nil:
		return 0, "", fmt.Errorf("%s: %w", path, errors.Unwrap(err))
	case info.IsDir():
		// WFDB takes "041s/" for the record "041s/041s".
		if header := filepath.Join(path, filepath.Base(path)+".hea"); exists(header) {
			return wfdbFormat, header, nil
		}
		return 0, "", fmt.Errorf("%s: it is a folder; name a recording in it", path)
	case !info.Mode().IsRegular():
		return textFormat, path, nil // looking into a pipe would use up its start
	}
	start, err := firstBytes(path)
	if err != nil {
		return 0, "", err
	}
	switch {
	case strings.HasPrefix(start, "\x93NUMPY"):
		return npyFormat, path, nil
	case looksLikeEDF(start), ext == ".edf", ext == ".bdf":
		return edfFormat, path, nil
	case ext == ".npy":
		return npyFormat, path, nil
	case ext == ".npz":
		return 0, "", fmt.Errorf("%s: an archive of arrays; unzip it and name one of its .npy files", path)
	case ext == ".mat", ext == ".dat" && looksBinary(start):
		return 0, "", fmt.Errorf("%s: a %s file is read as part of a WFDB record, but %s is missing; name the record's header",
			path, ext, wfdb.HeaderPath(path))
	}
	return textFormat, path, nil
}

func firstBytes(path string) (string, error) {
	f, err := os.Open(path)
	if err != nil {
		return "", fmt.Errorf("%s: %w", path, errors.Unwrap(err))
	}
	defer f.Close()
	start, err := io.ReadAll(io.LimitReader(f, 256))
	return string(start), err
}

// looksLikeEDF goes by the version field and the dots in the start time, since a column of numbers
// can also begin with a 0 and spaces.
func looksLikeEDF(start string) bool {
	return strings.HasPrefix(start, "\xffBIOSEMI") ||
		len(start) == 256 && strings.HasPrefix(start, "0       ") && start[178] == '.' && start[181] == '.' &&
			!strings.ContainsAny(start, "\r\n")
}

// looksBinary reports whether a file starts with control characters, and is not UTF-16 or gzip.
func looksBinary(start string) bool {
	for _, mark := range []string{"\xff\xfe", "\xfe\xff", "\x1f\x8b"} {
		if strings.HasPrefix(start, mark) {
			return false
		}
	}
	return strings.ContainsFunc(start, func(r rune) bool { return r > 0 && r < '\t' })
}

// ReadAll returns the whole of the channel with the given name, or of the first when name is empty.
func ReadAll(path, name string) ([]float64, recording.Channel, error) {
	src, err := Open(path, recording.Options{})
	if err != nil {
		return nil, recording.Channel{}, err
	}
	defer src.Close()
	channels := src.Info().Channels
	index := slices.IndexFunc(channels, func(c recording.Channel) bool { return name == "" || c.Name == name })
	if index < 0 {
		names := make([]string, len(channels))
		for i, c := range channels {
			names[i] = c.Name
		}
		return nil, recording.Channel{}, fmt.Errorf("%s: no channel %q; it has %q", path, name, names)
	}
	channel := channels[index]
	var samples []float64
	piece, wanted := make([][]float64, 1), []int{index}
	for err = channel.Fault; err == nil; {
		if err = src.Read(piece, wanted); err == nil {
			samples = append(samples, piece[0]...)
		}
	}
	if !errors.Is(err, io.EOF) {
		return nil, channel, err
	}
	channel.Samples = int64(len(samples))
	return samples, channel, nil
}
