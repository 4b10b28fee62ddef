package text

import (
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"strings"

	"github.com/pulsegraph/pulsegraph/drivers/internal/whole"
	"github.com/pulsegraph/pulsegraph/drivers/recording"
)

const (
	// formulaSigns make a spreadsheet run a cell, unless an apostrophe comes first.
	formulaSigns = "=+-@'"

	// Below slowRate hertz, times in seconds look like milliseconds at a usual rate. The first is
	// then spelled slowStart, which is 0 to any program and tells Open the unit.
	slowRate  = 10
	slowStart = "0e0"
)

type writer struct {
	out       io.Writer
	file      *whole.File  // nil for standard output
	zip       *gzip.Writer // nil for plain text
	separator byte
	channels  int
	rate      float64
	rows      int64
	buf       []byte
}

// Create starts a CSV file, or standard output for "-" or "": a column of times in seconds, then a
// column a channel, with an empty cell for a gap. [Open] reads back the same rate and the same bits.
// A name that ends in .tsv gets tabs, and one that ends in .gz is compressed.
func Create(path string, channels []recording.Channel) (recording.Writer, error) {
	if len(channels) == 0 || len(channels) >= maxColumns {
		return nil, fmt.Errorf("cannot write %d channels as CSV; choose from 1 to %d", len(channels), maxColumns-1)
	}
	w := &writer{out: os.Stdout, separator: ',', channels: len(channels), rate: channels[0].Rate, buf: append(make([]byte, 0, 2*chunkSize), "time"...)}
	if !(w.rate > 0) || math.IsInf(w.rate, 0) {
		return nil, errors.New("cannot write CSV with no sampling rate; pass --rate HZ")
	}
	plain, compressed := strings.CutSuffix(strings.ToLower(path), ".gz")
	if strings.HasSuffix(plain, ".tsv") {
		w.separator = '\t'
	}
	for _, c := range channels {
		if c.Rate != w.rate {
			return nil, fmt.Errorf("%s is at %g Hz and %s at %g Hz; write a file for each rate", channels[0].Name, w.rate, c.Name, c.Rate)
		}
		w.buf = appendName(append(w.buf, w.separator), c.Name)
	}
	w.buf = append(w.buf, '\n')
	if path != "" && path != "-" {
		var err error
		if w.file, err = whole.Create(path); err != nil {
			return nil, err
		}
		w.out = w.file
	}
	if compressed {
		w.zip, _ = gzip.NewWriterLevel(w.out, gzip.BestSpeed) // fails only for an unknown level
		w.out = w.zip
	}
	return w, nil
}

func appendName(dst []byte, name string) []byte {
	name = oneLine(name)
	if strings.IndexAny(name, formulaSigns) == 0 {
		name = "'" + name
	}
	if strings.ContainsAny(name, `,;"`) || strings.HasSuffix(name, "'") {
		name = `"` + strings.ReplaceAll(name, `"`, `""`) + `"`
	}
	return append(dst, name...)
}

func (w *writer) Write(columns [][]float64) error {
	if len(columns) != w.channels {
		return fmt.Errorf("%d columns for a CSV file of %d channels", len(columns), w.channels)
	}
	for _, c := range columns {
		if len(c) != len(columns[0]) {
			return fmt.Errorf("columns of %d and %d samples for one CSV file", len(columns[0]), len(c))
		}
	}
	for i := range columns[0] {
		if w.rows == 0 && w.rate < slowRate {
			w.buf = append(w.buf, slowStart...)
		} else {
			w.buf = appendNumber(w.buf, float64(w.rows)/w.rate)
		}
		for _, c := range columns {
			if w.buf = append(w.buf, w.separator); !math.IsNaN(c[i]) {
				w.buf = appendNumber(w.buf, c[i])
			}
		}
		w.buf = append(w.buf, '\n')
		if w.rows++; len(w.buf) >= chunkSize {
			if err := w.flush(); err != nil {
				return err
			}
		}
	}
	if w.file == nil || w.file.Direct() {
		return w.flush() // someone may be watching
	}
	return nil
}

func (w *writer) flush() error {
	if len(w.buf) == 0 {
		return nil
	}
	_, err := w.out.Write(w.buf)
	w.buf = w.buf[:0]
	return err
}

func (w *writer) Commit() error {
	defer w.Abort()
	err := w.flush()
	if err == nil && w.zip != nil {
		err = w.zip.Close()
	}
	if err == nil && w.file != nil {
		err = w.file.Commit()
	}
	return err
}

func (w *writer) Abort() {
	if w.file != nil {
		w.file.Abort()
	}
}
