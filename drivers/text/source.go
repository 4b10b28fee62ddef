package text

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"

	"github.com/pulsegraph/pulsegraph/drivers/recording"
)

// pieceSize is about the most samples that one Read returns, over all channels.
const pieceSize = 1 << 15

// source reads the rows of a table.
type source struct {
	*table
	name    string
	info    recording.Info
	signals []int // the column of each channel
	lines   lines
	cells   [][]byte

	// Rows that are read and not yet returned, from position next on.
	values  []float64 // row by row
	times   []float64 // with a clock
	origins []origin
	next    int
	gap     int  // samples still to put before the next row
	placed  bool // the next row's gap is known

	empties int   // empty rows since the last full one
	stray   error // a line of words since then: a footer, unless more rows follow
	err     error // what ends the reading, once the rows before it are returned

	tell     func(string)
	troubles map[string]int
}

// origin is where a row comes from.
type origin struct{ line, empties int }

func (s *source) Info() *recording.Info { return &s.info }

func (s *source) Close() error { return s.lines.in.close() }

func (s *source) Read(dst [][]float64, channels []int) error {
	for i, c := range channels {
		if c < 0 || c >= len(s.signals) {
			return fmt.Errorf("%s: there is no channel at position %d", s.name, c)
		}
		dst[i] = dst[i][:0]
	}
	dst = dst[:len(channels)]
	for s.deliver(dst) == 0 {
		if s.err != nil {
			s.sumUp()
			return s.err
		}
		if err := s.readRows(channels); errors.Is(err, io.EOF) {
			s.err = io.EOF
		} else if err != nil {
			s.err = fmt.Errorf("%s: %w", s.name, err)
		}
	}
	return nil
}

// deliver moves rows, and the gaps before them, to dst. It returns how many samples each channel got.
func (s *source) deliver(dst [][]float64) int {
	n, room := 0, pieceSize/(len(dst)+1)+1
	warn := func(kind, message string) { s.warn(s.origins[s.next].line, kind, message) }
	for i := range dst {
		dst[i] = slices.Grow(dst[i], min(room, len(s.origins)-s.next))
	}
	for n < room && s.next < len(s.origins) {
		if !s.placed && s.clock == nil {
			s.gap = s.origins[s.next].empties
		} else if !s.placed {
			gap, err := s.clock.place(s.times[s.next:], s.err != nil, s.rate, warn)
			if err != nil {
				s.err = fmt.Errorf("%s: line %d: %w", s.name, s.origins[s.next].line, err)
				s.next = len(s.origins)
			}
			if s.gap = gap; gap < 0 || err != nil {
				break
			}
		}
		n++
		if s.placed = s.gap > 0; s.placed {
			s.gap--
			for i := range dst {
				dst[i] = append(dst[i], math.NaN())
			}
			continue
		}
		for i, v := range s.values[s.next*len(dst):][:len(dst)] {
			dst[i] = append(dst[i], v)
		}
		s.next++
	}
	return n
}

// readRows adds the rows that have arrived, and waits only if there are none.
func (s *source) readRows(channels []int) error {
	if s.origins == nil { // growing by appends would touch five times the memory
		rows := pieceSize/(len(channels)+1) + 1
		s.values, s.times, s.origins = make([]float64, 0, rows*len(channels)), make([]float64, 0, rows), make([]origin, 0, rows)
	}
	s.values = slices.Delete(s.values, 0, s.next*len(channels))
	s.times = slices.Delete(s.times, 0, min(s.next, len(s.times)))
	s.origins = slices.Delete(s.origins, 0, s.next)
	s.next = 0
	for held := len(s.origins); len(s.origins)-held <= pieceSize/(len(channels)+1); {
		text, ok := s.lines.next()
		switch {
		case ok:
			if err := s.readRow(text, channels); err != nil {
				return err
			}
		case len(s.origins) > held:
			return nil
		case s.lines.ended:
			return io.EOF
		default:
			if _, err := s.lines.fill(nil); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *source) readRow(text []byte, channels []int) error {
	s.cells = s.split(s.cells[:0], text)
	if len(text) == 0 || !isDigit(text[0]) {
		if isComment(text) {
			return nil
		}
		// A lone "" is how pandas marks an empty cell in a file of one column.
		if filled(s.cells) == 0 && (len(s.cells) > 1 || len(s.cells[0]) == 0) {
			if s.clock == nil && (len(s.cells) > 1 || len(s.columns) == 1 && !s.doubleSpaced) {
				s.empties++
			}
			return nil
		}
	}
	kept := len(s.values)
	if err := s.parseRow(channels); err != nil {
		s.values = s.values[:kept]
		return s.excuse(text, fmt.Errorf("line %d: %w", s.lines.number, err))
	}
	if s.stray != nil {
		return s.stray
	}
	if s.empties > 0 {
		s.warn(s.lines.number-s.empties, "runs of empty rows",
			"an empty row is read as a missing sample, since there is no time column to tell; delete it if it is only spacing")
	}
	s.origins, s.empties = append(s.origins, origin{s.lines.number, s.empties}), 0
	return nil
}

func (s *source) parseRow(channels []int) error {
	count := len(s.cells)
	if count != len(s.columns) {
		if err := s.pad(); err != nil {
			return err
		}
	}
	for _, channel := range channels {
		column := s.signals[channel]
		v, ok := parseNumber(s.cells[column], s.mark)
		if !ok {
			var holds content
			if v, holds = s.value(s.cells[column]); holds == words {
				return s.notNumber(column)
			} else if holds == infinite {
				s.warn(s.lines.number, "infinite values", "an infinite value is read as a missing sample")
			}
		}
		s.values = append(s.values, v)
	}
	if s.clock != nil {
		t, ok := s.clock.next(s.cells[s.clock.column])
		if !ok {
			return fmt.Errorf("%q in column %q is not a time; mend it, or %s", excerpt(s.cells[s.clock.column]), s.clock.name, ignoreTime)
		}
		s.times = append(s.times, t)
	}
	if count <= s.signals[len(s.signals)-1] {
		s.warn(s.lines.number, "short rows", "the row ends early; its last cells are read as missing samples")
	}
	return nil
}

// pad fills a short row with empty cells, unless it is unclear which cells it lacks.
func (s *source) pad() error {
	count := len(s.cells)
	short := count <= s.signals[len(s.signals)-1]
	if filled(s.cells) > len(s.columns) || short && (s.separator == ' ' || s.isLastLine() || tally(s.cells)[number] == 0) {
		return fmt.Errorf("%d cells where the table has %d; mend the line, or pass --separator or --decimal", count, len(s.columns))
	}
	for len(s.cells) < len(s.columns) {
		s.cells = append(s.cells, nil)
	}
	return nil
}

func (s *source) notNumber(column int) error {
	cell, cure := s.cells[column], "mend it, or empty the cell to mark a gap"
	if hasUnit(cell) {
		cure = "move the unit to the header"
	} else if classify(cell) == number {
		cure = "use one decimal mark throughout, or pass --decimal point or --decimal comma"
	}
	return fmt.Errorf("%q in column %q is not a number; %s", excerpt(cell), s.columns[column].name, cure)
}

// isLastLine reports whether the input stopped in the middle of the line just read.
func (s *source) isLastLine() bool { return s.lines.open && s.lines.pos == s.lines.whole }

// excuse passes over a faulty line that is no row of samples, and returns err for any other.
func (s *source) excuse(text []byte, err error) error {
	switch n := tally(s.cells); {
	case bytes.Equal(bytes.TrimPrefix(text, []byte("\ufeff")), s.header):
		s.warn(s.lines.number, "repeated headers", "the header is repeated, and skipped")
	case s.isLastLine() && s.stray == nil:
		s.warn(s.lines.number, "cut lines", fmt.Sprintf("the last line, %q, is not a whole row and is left out", excerpt(text)))
	case n[number] > 0 && (classify(s.cells[0]) != words || s.columns[0].holds == words):
		return err
	case s.stray == nil:
		s.stray = err
	}
	return nil
}

// warn tells of the first few troubles of each kind, and counts the rest.
func (s *source) warn(line int, kind, message string) {
	if s.troubles[kind]++; s.troubles[kind] <= maxWarnings {
		s.say(fmt.Sprintf("line %d: %s", line, message))
	}
}

const maxWarnings = 3

func (s *source) say(message string) {
	if s.tell != nil {
		s.tell(s.name + ": " + message)
	}
}

// sumUp gives the warnings that wait for the end.
func (s *source) sumUp() {
	if !errors.Is(s.err, io.EOF) {
		return
	}
	if s.stray != nil {
		s.say(fmt.Sprintf("the text after the last row is left out (%v)", s.stray))
	}
	if s.lines.cut != nil {
		s.say(fmt.Sprintf("the compressed data is cut short after line %d", s.lines.number))
	}
	for _, kind := range slices.Sorted(maps.Keys(s.troubles)) {
		if n := s.troubles[kind]; n > maxWarnings {
			s.say(fmt.Sprintf("%d %s in all", n, kind))
		}
	}
	s.tell = nil
}
