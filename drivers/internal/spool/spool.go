// Package spool holds a recording back until its end, for the formats whose header needs its range
// and length. Samples wait on disk, and events in memory.
package spool

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/pulsegraph/pulsegraph/drivers/internal/limit"
	"github.com/pulsegraph/pulsegraph/drivers/internal/whole"
	"github.com/pulsegraph/pulsegraph/drivers/recording"
)

// Levels is how many steps a 16-bit sample spans when one value is set aside for gaps.
const Levels = 1<<16 - 2

// largest bounds a sample's magnitude, so that a range and its gain stay finite.
const largest = 1e99

// Range sums up the samples of a channel. With none, all is 0.
type Range struct {
	Lo, Hi float64

	// Gain, unless 0, turns every sample into a whole number, and these span at most Levels. Samples
	// that came straight from a converter are like that, and can be stored without loss.
	Gain float64
}

// tracker follows a channel's range, and the smallest step between its samples.
type tracker struct{ lo, hi, last, step float64 }

// Spool is the waiting part of an output.
type Spool struct {
	Output  *whole.File
	Samples int64 // of each channel, so far

	path     string
	scratch  *whole.Scratch
	out      *bufio.Writer
	trackers []tracker
	bytes    []byte
	notes    []Note
}

// Create starts the output at path, and a spool for it.
func Create(path string, channels []recording.Channel) (*Spool, error) {
	err := limit.Output(channels)
	if err == nil {
		err = limit.Rate(channels[0].Rate)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	s := &Spool{path: path}
	if s.Output, err = whole.Create(path); err != nil {
		return nil, err
	}
	if s.scratch, err = s.Output.Scratch(); err != nil {
		s.Output.Abort()
		return nil, err
	}
	s.out = bufio.NewWriterSize(s.scratch, 64<<10)
	s.trackers = slices.Repeat([]tracker{{lo: largest, hi: -largest, step: largest}}, len(channels))
	return s, nil
}

// Write appends the same number of samples to every channel. An infinite one becomes a gap.
func (s *Spool) Write(columns [][]float64) error {
	n, err := limit.Columns(columns, len(s.trackers))
	if err != nil {
		return fmt.Errorf("%s: %w", s.path, err)
	}
	step, width := limit.Piece/len(columns), 8*len(columns)
	for first := 0; first < n && err == nil; first += step {
		count := min(step, n-first)
		s.bytes = slices.Grow(s.bytes[:0], count*width)[:count*width]
		for c, column := range columns {
			t := &s.trackers[c]
			for i, x := range column[first:][:count] {
				if math.Abs(x) <= largest {
					t.add(x)
				} else if math.Abs(x) <= math.MaxFloat64 {
					return fmt.Errorf("%s: a sample of %g is too large for this format; write .npy or .csv", s.path, x)
				} else {
					x = math.NaN()
				}
				binary.LittleEndian.PutUint64(s.bytes[i*width+8*c:], math.Float64bits(x))
			}
		}
		s.Samples += int64(count)
		_, err = s.out.Write(s.bytes)
	}
	return err
}

func (t *tracker) add(x float64) {
	if x < t.lo {
		t.lo = x
	}
	if x > t.hi {
		t.hi = x
	}
	if d := math.Abs(x - t.last); d < t.step && d > 1/largest {
		t.step = d
	}
	t.last = x
}

// Replay passes all the samples to each, a row of one from every channel after another. Every call
// but the last gets a multiple of the given number of rows.
func (s *Spool) Replay(multiple int, each func(rows []float64) error) error {
	if err := s.out.Flush(); err != nil {
		return err
	}
	size := multiple * len(s.trackers)
	rows := make([]float64, size*max(1, limit.Piece/size))
	bytes := make([]byte, 8*len(rows))
	for done, all := int64(0), s.Samples*int64(len(s.trackers)); done < all; done += int64(len(rows)) {
		rows = rows[:min(int64(len(rows)), all-done)]
		if _, err := s.scratch.ReadAt(bytes[:8*len(rows)], 8*done); err != nil {
			return err
		}
		for i := range rows {
			rows[i] = math.Float64frombits(binary.LittleEndian.Uint64(bytes[8*i:]))
		}
		if err := each(rows); err != nil {
			return err
		}
	}
	return nil
}

// Ranges returns the range of each channel.
func (s *Spool) Ranges() ([]Range, error) {
	ranges := make([]Range, len(s.trackers))
	for c, t := range s.trackers {
		if t.lo > t.hi {
			continue
		}
		ranges[c] = Range{Lo: t.lo, Hi: t.hi}
		// Ten digits drop the rounding error of the subtraction that found the step.
		gain, _ := strconv.ParseFloat(strconv.FormatFloat(1/t.step, 'g', 10, 64), 64)
		if t.step < largest && math.Round((t.hi-t.lo)*gain) <= Levels {
			ranges[c].Gain = gain
		}
	}
	if !slices.ContainsFunc(ranges, func(r Range) bool { return r.Gain != 0 }) {
		return ranges, nil
	}
	return ranges, s.Replay(1, func(rows []float64) error {
		for c := range ranges {
			for i := c; i < len(rows) && ranges[c].Gain != 0; i += len(ranges) {
				if level := rows[i] * ranges[c].Gain; math.Abs(level-math.RoundToEven(level)) > 1e-6 {
					ranges[c].Gain = 0
				}
			}
		}
		return nil
	})
}

// Keep holds a note back.
func (s *Spool) Keep(n Note) error {
	if len(s.notes) == limit.Annotations {
		return fmt.Errorf("%s: more than the limit of %d annotations; write events with --events", s.path, limit.Annotations)
	}
	if !(math.Abs(n.Time) < 1e10) {
		return fmt.Errorf("%s: cannot store an event at %g s", s.path, n.Time)
	}
	s.notes = append(s.notes, n)
	return nil
}

// Notes returns the notes in order of time.
func (s *Spool) Notes() []Note {
	slices.SortStableFunc(s.notes, func(a, b Note) int { return cmp.Compare(a.Time, b.Time) })
	return s.notes
}

// Abort discards the spool, and the output unless it has been committed.
func (s *Spool) Abort() {
	s.scratch.Discard()
	s.Output.Abort()
}
