package files

import (
	"bufio"
	"compress/gzip"
	"fmt"
	"io"
	"os"
)

// CreateText starts an output of text that is not a recording, such as a table or a model. "-" is
// standard output, and a name that ends in .gz is compressed.
func CreateText(path string) (Raw, error) {
	if path == "-" {
		return standardOutput{os.Stdout}, nil
	}
	file, err := CreateRaw(path)
	if _, compressed := cutGzip(path); err != nil || !compressed {
		return file, err
	}
	return zipped{file, gzip.NewWriter(file)}, nil
}

// CreateEvents is CreateText for JSON Lines. It refuses a name that would pass for a recording's.
func CreateEvents(path string) (Raw, error) {
	plain, _ := cutGzip(path)
	if writerOf(plain) != nil && extension(plain) != ".txt" && extension(plain) != ".dat" { // those two promise nothing
		return nil, fmt.Errorf("%s: events are written as JSON Lines; name a .jsonl file", path)
	}
	return CreateText(path)
}

type standardOutput struct{ io.Writer }

func (standardOutput) Commit() error { return nil }
func (standardOutput) Abort()        {}

type zipped struct {
	Raw
	zip *gzip.Writer
}

func (z zipped) Write(p []byte) (int, error) { return z.zip.Write(p) }

func (z zipped) Commit() error {
	if err := z.zip.Close(); err != nil {
		z.Abort()
		return err
	}
	return z.Raw.Commit()
}

// OpenText opens a file to read, and takes off gzip if its content begins as that does.
func OpenText(path string) (io.ReadCloser, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	buffered := bufio.NewReader(file)
	opened := struct {
		io.Reader
		io.Closer
	}{buffered, file}
	if start, _ := buffered.Peek(len(gzipMark)); string(start) != gzipMark { // a failure shows at the first Read
		return opened, nil
	}
	opened.Reader, err = gzip.NewReader(buffered)
	if err != nil {
		file.Close()
		return nil, fmt.Errorf("%s: damaged gzip data: %w", path, err)
	}
	return opened, nil
}

const gzipMark = "\x1f\x8b"
