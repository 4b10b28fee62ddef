package npy

import (
	"fmt"
	"math"
	"sync"

	"github.com/pulsegraph/pulsegraph/drivers/internal/limit"
	"github.com/pulsegraph/pulsegraph/drivers/internal/whole"
	"github.com/pulsegraph/pulsegraph/drivers/recording"
)

type writer struct {
	path     string
	file     *whole.File
	channels int
	start    int64 // of the samples in the file

	mutex   sync.Mutex
	samples int64
	rows    []byte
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
	return &writer{path: path, file: file, channels: len(channels), start: int64(len(formatHeader(0, len(channels))))}, nil
}

func (w *writer) Write(columns [][]float64) error { return w.WriteAt(columns, w.samples) }

// WriteAt stores samples from an index on, in place of Write. Several goroutines may call it.
func (w *writer) WriteAt(columns [][]float64, index int64) error {
	n, err := limit.Columns(columns, w.channels)
	if err != nil {
		return fmt.Errorf("%s: %w", w.path, err)
	}
	w.mutex.Lock()
	defer w.mutex.Unlock()
	w.samples = max(w.samples, index+int64(n))
	step, width := limit.Piece/w.channels, 8*w.channels
	for first := 0; first < n && err == nil; first += step {
		count := min(step, n-first)
		data := bytesOf(columns[0][first:][:count])
		if w.channels > 1 || !littleEndian {
			w.rows = resize(w.rows, count*width)
			data = w.rows
			for c, column := range columns {
				rows := w.rows[8*c:]
				for i, v := range column[first:][:count] {
					le.PutUint64(rows[i*width:], math.Float64bits(v))
				}
			}
		}
		_, err = w.file.WriteAt(data, w.start+(index+int64(first))*int64(width))
	}
	return err
}

func (w *writer) Commit() error {
	defer w.Abort()
	if _, err := w.file.WriteAt(formatHeader(w.samples, w.channels), 0); err != nil {
		return err
	}
	return w.file.Commit()
}

func (w *writer) Abort() { w.file.Abort() }
