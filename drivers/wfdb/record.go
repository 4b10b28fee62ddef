package wfdb

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pulsegraph/pulsegraph/drivers/internal/limit"
	"github.com/pulsegraph/pulsegraph/drivers/recording"
	"github.com/pulsegraph/pulsegraph/engine"
)

// Record is an open WFDB record. It is a recording.Source and a recording.Annotated.
type Record struct {
	info recording.Info
	path string // of the header
	warn func(string)

	rate, statedRate float64 // frames a second: in use, and in the header
	perFrame         []int   // by channel
	stretches        []stretch

	headerBytes int // of the segments

	frame   int64 // the next to be read
	current int   // the stretch that cursors are open on, or -1
	cursors []*cursor
	scratch scratch
}

// Open opens the record that path names, in any of the ways that HeaderPath allows. A channel whose
// signal file is missing or unreadable has a Fault.
func Open(path string, o recording.Options) (*Record, error) {
	path = HeaderPath(path)
	h, err := readHeader(path)
	if err != nil {
		return nil, err
	}
	r := &Record{
		info: recording.Info{Format: "WFDB", Start: h.start, Files: []string{path}},
		path: path, warn: firstWarnings(o.Warn), current: -1,
	}
	signals, err := r.layOut(h)
	if err == nil {
		err = r.describe(h, signals, o.Rate)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if _, err := os.Stat(r.referencePath()); err == nil {
		r.info.Files = append(r.info.Files, r.referencePath())
	}
	return r, nil
}

// firstWarnings passes on a few warnings, since one fault can repeat in thousands of segments.
func firstWarnings(warn func(string)) func(string) {
	left := 10
	return func(message string) {
		if left--; left == 0 {
			message += " (further warnings about this record are not shown)"
		}
		if left >= 0 && warn != nil {
			warn(message)
		}
	}
}

// describe fills in the channels. rate, unless 0, takes the place of the header's.
func (r *Record) describe(h *header, signals []signal, rate float64) error {
	r.rate, r.statedRate = h.rate, h.rate
	if rate != 0 && len(signals) > 0 {
		if slices.ContainsFunc(signals, func(s signal) bool { return s.perFrame != signals[0].perFrame }) {
			return errors.New("the channels have different rates, so one rate cannot replace them; leave out --rate")
		}
		r.rate = rate / float64(signals[0].perFrame)
	} else if h.noRate {
		r.info.Assumed = append(r.info.Assumed, "250 Hz, the format's default, since the header states no rate")
	}
	if err := limit.Rate(r.rate); err != nil {
		return fmt.Errorf("%w; correct the header or pass --rate HZ", err)
	}
	if limit.Rate(r.statedRate) != nil || h.noRate {
		r.statedRate = r.rate
	}
	for i, s := range signals {
		c := &r.info.Channels[i]
		c.Name, c.Unit = s.name, s.unit
		c.Rate, c.Samples = r.rate*float64(s.perFrame), r.frames()*int64(s.perFrame)
		r.perFrame = append(r.perFrame, s.perFrame)
		if s.noGain {
			r.info.Assumed = append(r.info.Assumed, fmt.Sprintf("%s is not calibrated: a gain of %d", s.name, defaultGain))
		}
	}
	return nil
}

func (r *Record) frames() int64 { return r.stretches[len(r.stretches)-1].end }

// Info describes the record.
func (r *Record) Info() *recording.Info { return &r.info }

// Read implements recording.Source.
func (r *Record) Read(dst [][]float64, channels []int) error {
	width := 1
	for i, c := range channels {
		if err := r.info.Channels[c].Fault; err != nil {
			return err
		}
		dst[i] = dst[i][:0]
		width += r.perFrame[c]
	}
	if r.frame >= r.frames() {
		return io.EOF
	}
	if r.current < 0 || r.frame == r.stretches[r.current].end {
		if err := r.enter(channels); err != nil {
			r.leave()
			return err
		}
	}
	for _, c := range r.cursors {
		width = max(width, c.width)
	}
	s := &r.stretches[r.current]
	n := int(min(s.end-r.frame, int64(max(1, limit.Piece/width))))
	longest, damaged := 0, false
	for _, c := range r.cursors {
		frames, err := c.read(n, &r.scratch)
		if err != nil {
			return err
		}
		for _, i := range c.wanted {
			dst[i] = s.places[channels[i]].physical(slices.Grow(dst[i], n*r.perFrame[channels[i]]), frames)
		}
		got := len(frames) / c.width
		longest = max(longest, got)
		if got < n && c.next < c.frames { // only decoding shows that a FLAC file is incomplete
			r.warn(fmt.Sprintf("%s: cut short or damaged after %d of %d samples", c.path, c.next, c.frames))
			c.frames, damaged = c.next, true
		}
	}
	if damaged && longest < n && s.end == r.frames() {
		n = longest
		r.stretches = r.stretches[:r.current+1]
		if s.end = r.frame + int64(n); n == 0 {
			return io.EOF
		}
	}
	for i, c := range channels {
		for len(dst[i]) < n*r.perFrame[c] {
			dst[i] = append(dst[i], math.NaN())
		}
	}
	r.frame += int64(n)
	return nil
}

// enter opens the files that hold the channels at the next frame.
func (r *Record) enter(channels []int) error {
	r.leave()
	r.current, _ = slices.BinarySearchFunc(r.stretches, r.frame, func(s stretch, frame int64) int {
		if s.end > frame {
			return 1
		}
		return -1
	})
	places := r.stretches[r.current].places
	for i, channel := range channels {
		if places == nil || places[channel].in == nil || places[channel].in.fault != nil {
			continue
		}
		p := places[channel]
		k := slices.IndexFunc(r.cursors, func(c *cursor) bool { return c.signalFile == p.in && c.skew == p.skew })
		if k < 0 {
			k = len(r.cursors)
			r.cursors = append(r.cursors, &cursor{signalFile: p.in, skew: p.skew})
			if err := r.cursors[k].open(&r.scratch); err != nil {
				return err
			}
		}
		r.cursors[k].wanted = append(r.cursors[k].wanted, i)
	}
	return nil
}

func (r *Record) leave() {
	for _, c := range r.cursors {
		_ = c.file.Close() // it was only read
	}
	r.cursors, r.current = nil, -1
}

// Close releases the record's files.
func (r *Record) Close() error {
	r.leave()
	return nil
}

// referencePath names the file of reference annotations.
func (r *Record) referencePath() string {
	return strings.TrimSuffix(r.path, filepath.Ext(r.path)) + ".atr"
}

// Annotations returns the contents of the record's .atr file, as ReadAnnotations describes, or none
// when it has no such file.
func (r *Record) Annotations() ([]engine.Event, error) {
	events, err := readAnnotations(r.referencePath(), r.statedRate, r.warn)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	for i := range events {
		events[i].Time *= r.statedRate / r.rate
	}
	return events, err
}
