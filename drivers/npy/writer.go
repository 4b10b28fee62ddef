package npy

import (
	"bufio"
	"fmt"
	"math"

	"github.com/pulsegraph/pulsegraph/drivers/internal/limit"
	"github.com/pulsegraph/pulsegraph/drivers/internal/whole"
	"github.com/pulsegraph/pulsegraph/drivers/recording"
)

type writer struct {
	path     string
	file     *whole.File
	out      *bufio.Writer
	channels int
	samples  int64
	rows     []byte
}

// Create starts a float64 array: of one dimension for one channel, else with a column for each.
func Create(path string, channels []recording.Channel) (recording.Writer, error) {
	if err := limit.Output(channels); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	file, err := whole.Create(path)
	if err != nil {
		return nil, err
	}
	if file.Direct() {
		file.Abort()
		return nil, fmt.Errorf("%s: a .npy file begins with its length, so it cannot go to a device or pipe; name a file", path)
	}
	w := &writer{path: path, file: file, out: bufio.NewWriterSize(file, 64<<10), channels: len(channels)}
	_, _ = w.out.Write(formatHeader(0, w.channels)) // it fits the buffer
	return w, nil
}

func (w *writer) Write(columns [][]float64) error {
	n, err := limit.Columns(columns, w.channels)
	if err != nil {
		return fmt.Errorf("%s: %w", w.path, err)
	}
	w.samples += int64(n)
	if w.channels == 1 && littleEndian {
		_, err := w.out.Write(bytesOf(columns[0]))
		return err
	}
	step, width := limit.Piece/w.channels, 8*w.channels
	for first := 0; first < n && err == nil; first += step {
		count := min(step, n-first)
		w.rows = resize(w.rows, count*width)
		for c, column := range columns {
			rows := w.rows[8*c:]
			for i, v := range column[first:][:count] {
				le.PutUint64(rows[i*width:], math.Float64bits(v))
			}
		}
		_, err = w.out.Write(w.rows)
	}
	return err
}

func (w *writer) Commit() error {
	defer w.Abort()
	if err := w.out.Flush(); err != nil {
		return err
	}
	if _, err := w.file.WriteAt(formatHeader(w.samples, w.channels), 0); err != nil {
		return err
	}
	return w.file.Commit()
}

func (w *writer) Abort() { w.file.Abort() }
