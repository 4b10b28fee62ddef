package files

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pulsegraph/pulsegraph/drivers/wfdb"
)

// startBytes is how much of a file is looked at: the fixed part of an EDF header.
const startBytes = 256

// identify returns a recording's format and the file to open it by.
func identify(path string) (*format, string, error) {
	if path == "-" {
		return textFormat, path, nil
	}
	for i := range formats {
		if f := &formats[i]; f.locate != nil {
			if main, ok := f.locate(path); ok {
				return f, main, nil
			}
		}
	}
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return nil, "", fmt.Errorf("%s: %w", path, errors.Unwrap(err))
	case info.IsDir():
		return nil, "", fmt.Errorf("%s: it is a folder; name a recording in it", path)
	case !info.Mode().IsRegular():
		return textFormat, path, nil // looking into a pipe would use up its start
	}
	start, err := firstBytes(path)
	if err != nil {
		return nil, "", err
	}
	byContent := findFormat(func(f *format) bool { return f.recognise != nil && f.recognise(start) })
	if f := cmp.Or(byContent, readerOf(path)); f != nil {
		return f, path, nil
	}
	return textFormat, path, refusal(path, start)
}

// refusal names a file that no driver reads, and that would be misread as text.
func refusal(path, start string) error {
	switch ext := extension(path); {
	case ext == ".npz":
		return fmt.Errorf("%s: an archive of arrays; unzip it and name one of its .npy files", path)
	case ext == ".jsonl" && strings.HasPrefix(start, "{"):
		return fmt.Errorf("%s: it holds events, not samples; give it to run for an input of events, or send them to a ward as frames of your own", path)
	case ext == ".mat", ext == ".dat" && looksBinary(start):
		return fmt.Errorf("%s: a %s file is read as part of a WFDB record, but %s is missing; name the record's header",
			path, ext, wfdb.HeaderPath(path))
	}
	return nil
}

func firstBytes(path string) (string, error) {
	f, err := os.Open(path)
	if err != nil {
		return "", fmt.Errorf("%s: %w", path, errors.Unwrap(err))
	}
	defer f.Close()
	start, err := io.ReadAll(io.LimitReader(f, startBytes))
	return string(start), err
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// locateHeader takes a WFDB record's name, one of its files, or its folder: "041s/" is "041s/041s".
func locateHeader(path string) (string, bool) {
	info, err := os.Stat(path)
	isFolder := err == nil && info.IsDir()
	isOtherFile := err == nil && !isFolder && !slices.Contains([]string{".hea", ".dat", ".mat"}, extension(path))
	if header := wfdb.HeaderPath(path); exists(header) && !isOtherFile {
		return header, true
	}
	header := filepath.Join(path, filepath.Base(path)+".hea")
	return header, isFolder && exists(header)
}

func looksLikeNumPy(start string) bool { return strings.HasPrefix(start, "\x93NUMPY") }

// looksLikeEDF goes by the version field and the dots in the start time, since a column of numbers
// can also begin with a 0 and spaces.
func looksLikeEDF(start string) bool {
	return strings.HasPrefix(start, "\xffBIOSEMI") ||
		len(start) == startBytes && strings.HasPrefix(start, "0       ") && start[178] == '.' && start[181] == '.' &&
			!strings.ContainsAny(start, "\r\n")
}

// looksBinary reports whether a file starts with control characters, and is not UTF-16 or gzip.
func looksBinary(start string) bool {
	for _, mark := range []string{"\xff\xfe", "\xfe\xff", gzipMark} {
		if strings.HasPrefix(start, mark) {
			return false
		}
	}
	return strings.ContainsFunc(start, func(r rune) bool { return r > 0 && r < '\t' })
}
