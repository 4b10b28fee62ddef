package text

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/pulsegraph/pulsegraph/drivers/recording"
)

// A pipe's layout is worked out from what arrives in the first listen. That is repeated until there
// are a few rows, and a fault in it is believed after patience lines.
const (
	listen   = 750 * time.Millisecond
	patience = 64
)

// Open opens a text file, which may be compressed with gzip, or standard input for "-". A pipe is
// read live. If neither the file nor o gives a rate, the channels' Rate is 0.
func Open(path string, o recording.Options) (recording.Source, error) {
	file, name := os.Stdin, "standard input"
	if path != "-" {
		var err error
		if file, err = os.Open(path); err != nil {
			return nil, err
		}
		name = path
	}
	stat, err := file.Stat()
	s, err := open(file, name, err != nil || !stat.Mode().IsRegular(), o)
	if err != nil {
		return nil, err
	}
	if path != "-" {
		s.info.Files = []string{path}
	}
	return s, nil
}

// open takes over r, and closes it if it fails.
func open(r io.ReadCloser, name string, pipe bool, o recording.Options) (*source, error) {
	enc, err := findEncoding(o.Encoding)
	if err != nil {
		_ = r.Close()
		return nil, err
	}
	s := &source{name: name, lines: lines{in: newInput(r, enc)}, tell: o.Warn, troubles: map[string]int{}}
	if err := s.survey(pipe, o); err != nil {
		_ = s.Close()
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return s, nil
}

func (s *source) survey(pipe bool, o recording.Options) error {
	if o.Rate != 0 && !(o.Rate >= minRate && o.Rate <= maxRate) {
		return fmt.Errorf("a rate of %g Hz is out of range; give --rate from %g to %.0f", o.Rate, minRate, maxRate)
	}
	given, err := givenDialect(o)
	if err != nil {
		return err
	}
	for s.table == nil {
		var timeout <-chan time.Time
		if pipe {
			if _, err := s.lines.fill(nil); err != nil {
				return err
			}
			timeout = time.After(listen)
		}
		complete, err := s.lines.fillHead(timeout)
		if err != nil {
			return err
		}
		t, err := findTable(&s.lines, given, o)
		if err != nil && (complete || s.lines.count >= patience) {
			return err
		}
		if err == nil && (complete || len(t.rows) >= 3) {
			s.table = t
		}
	}
	s.lines.pos, s.lines.number = s.rows[0].offset, s.rows[0].number-1
	s.header = append([]byte(nil), s.header...)
	s.head, s.likely, s.rows = nil, nil, nil // they point into a buffer that moves on
	s.info.Live = pipe && !s.lines.ended
	return s.describe()
}

// describe makes a channel of each column of numbers.
func (s *source) describe() error {
	var others []string
	for i, c := range s.columns {
		if c.holds == number && !c.skip {
			s.signals = append(s.signals, i)
			s.info.Channels = append(s.info.Channels, recording.Channel{Name: c.name, Unit: c.unit, Rate: s.rate, Samples: -1})
		} else if c.holds != empty && (s.clock == nil || s.clock.column != i) {
			others = append(others, fmt.Sprintf("%q", c.name))
		}
	}
	if len(s.signals) == 0 {
		return errors.New("no samples: no column but the time holds plain numbers; remove units and labels from the cells, or pass --time-column none")
	}
	if others != nil {
		s.assume("not signals: %s", strings.Join(others, ", "))
	}
	s.info.Format, s.info.Start, s.info.Assumed = "text", s.start, append(s.lines.in.notes, s.assumed...)
	for _, message := range s.warnings {
		s.say(message)
	}
	return nil
}
