package edf

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"

	"github.com/pulsegraph/pulsegraph/drivers/internal/limit"
	"github.com/pulsegraph/pulsegraph/drivers/recording"
)

// File is an open EDF or BDF file. It is a recording.Source and a recording.Annotated.
type File struct {
	*header
	info recording.Info
	path string
	file *os.File
	warn func(string)

	dataBytes int64   // after the header, and worth reading
	origin    float64 // the time of the first sample, in seconds from the header's starting time
	timeScale float64 // seconds at the rate in use to one at the file's own
	runs      []run   // from the one being read on

	record int64   // the next to be read
	at     float64 // how far reading has come, as run.at counts
	given  []int64 // samples so far, of each requested channel
	bytes  []byte
}

// Open opens a file. A channel whose scale makes no sense has a Fault.
func Open(path string, o recording.Options) (*File, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	f := &File{path: path, file: file, warn: o.Warn, timeScale: 1}
	if f.warn == nil {
		f.warn = func(string) {}
	}
	if err := f.load(o.Rate); err != nil {
		_ = file.Close()
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return f, nil
}

func (f *File) load(override float64) (err error) {
	if f.header, err = readHeader(f.file); err != nil {
		return err
	}
	f.info = recording.Info{Format: f.format, Start: f.start, Files: []string{f.path}}
	if err := f.measure(); err != nil {
		return err
	}
	if err := f.findRuns(); err != nil {
		return err
	}
	return f.describe(override)
}

// measure compares the file's size with the header's claim.
func (f *File) measure() error {
	stat, err := f.file.Stat()
	if err != nil {
		return err
	}
	held, claimed := max(0, stat.Size()-f.size), f.records*int64(f.recordBytes)
	if err := limit.Claim(float64(claimed), held); err != nil {
		return err
	}
	f.dataBytes = held
	switch {
	case f.records <= 0 && held > 0:
		f.info.Assumed = append(f.info.Assumed, "length taken from the file's size")
		if held%int64(f.recordBytes) != 0 {
			f.warn(fmt.Sprintf("%s: cut short inside its last data record", f.path))
		}
	case held < claimed:
		f.warn(fmt.Sprintf("%s: cut short: it holds %d whole data records of the %d in the header",
			f.path, held/int64(f.recordBytes), f.records))
	case f.records > 0 && held > claimed:
		f.dataBytes = claimed
		f.warn(fmt.Sprintf("%s: ignoring %d extra bytes after the last data record", f.path, held-claimed))
	}
	return nil
}

// describe fills in the channels. override, unless 0, takes the place of their rate.
func (f *File) describe(override float64) error {
	perRecord := 0 // of the sound channels so far
	for i := range f.signals {
		s := &f.signals[i]
		c := recording.Channel{Name: s.label, Unit: s.unit, Samples: f.length(s)}
		if own := rate(s.perRecord, f.duration); limit.Rate(own) == nil {
			c.Rate = own
		}
		switch {
		case s.fault != nil:
			c.Fault = fmt.Errorf("%s: channel %q: %w; correct the header or choose another channel", f.path, s.label, s.fault)
		case override == 0 && c.Rate == 0:
			return fmt.Errorf("%d samples in a data record of %g s is no usable sampling rate; correct the header or pass --rate HZ",
				s.perRecord, f.duration)
		case override != 0 && perRecord != 0 && perRecord != s.perRecord:
			return errors.New("the channels have different rates, so one rate cannot replace them; leave out --rate")
		case override != 0:
			if err := limit.Rate(override); err != nil {
				return err
			}
			if c.Rate != 0 {
				f.timeScale = c.Rate / override
			}
			c.Rate, perRecord = override, s.perRecord
		}
		f.info.Channels = append(f.info.Channels, c)
	}
	return nil
}

// Info describes the file. Its annotation signals are not among the channels.
func (f *File) Info() *recording.Info { return &f.info }

// Read implements recording.Source.
func (f *File) Read(dst [][]float64, channels []int) error {
	if f.given == nil {
		f.given = make([]int64, len(channels))
	}
	width, more := f.recordBytes/f.sampleBytes, false
	for i, c := range channels {
		if err := f.info.Channels[c].Fault; err != nil {
			return err
		}
		dst[i] = dst[i][:0]
		more = more || f.given[i] < f.info.Channels[c].Samples
	}
	if !more {
		return io.EOF
	}
	if len(f.runs) > 1 && f.record == f.runs[1].first {
		f.runs = f.runs[1:]
	}
	if f.at < f.runs[0].at && f.readGap(dst, channels) {
		return nil
	}
	end := f.begunRecords()
	if len(f.runs) > 1 {
		end = f.runs[1].first
	}
	return f.readRecords(dst, channels, min(end-f.record, int64(limit.Piece/width+1)))
}

// readGap gives the next piece of the gap before the current run, and reports whether there was one.
func (f *File) readGap(dst [][]float64, channels []int) (found bool) {
	width := 0
	for _, c := range channels {
		width += f.signals[c].perRecord
	}
	f.at = min(f.runs[0].at, f.at+limit.Piece/float64(width))
	for i, c := range channels {
		for end := min(run{at: f.at}.start(&f.signals[c]), f.info.Channels[c].Samples); f.given[i] < end; f.given[i]++ {
			dst[i], found = append(dst[i], math.NaN()), true
		}
	}
	return found
}

func (f *File) readRecords(dst [][]float64, channels []int, count int64) error {
	offset := f.record * int64(f.recordBytes)
	size := max(0, min(count*int64(f.recordBytes), f.dataBytes-offset))
	f.bytes = slices.Grow(f.bytes[:0], int(size))[:size]
	if _, err := f.file.ReadAt(f.bytes, f.size+offset); errors.Is(err, io.EOF) {
		return fmt.Errorf("%s: the file shrank while it was being read", f.path)
	} else if err != nil {
		return err
	}
	for i, c := range channels {
		s := &f.signals[c]
		for at := s.offset; at < len(f.bytes); at += f.recordBytes {
			dst[i] = s.physical(dst[i], f.bytes[at:min(len(f.bytes), at+s.perRecord*f.sampleBytes)], f.sampleBytes)
		}
		dst[i] = dst[i][:min(int64(len(dst[i])), f.info.Channels[c].Samples-f.given[i])]
		f.given[i] += int64(len(dst[i]))
	}
	f.record += count
	f.at = f.runs[0].at + float64(f.record-f.runs[0].first)
	return nil
}

// physical appends the samples in data to dst, in the signal's unit.
func (s *signal) physical(dst []float64, data []byte, sampleBytes int) []float64 {
	for ; len(data) >= sampleBytes; data = data[sampleBytes:] {
		low := binary.LittleEndian.Uint16(data)
		level := int32(int16(low))
		if sampleBytes == 3 {
			level = int32(low) | int32(int8(data[2]))<<16
		}
		above := float64(level) - s.digitalMin
		if above == 0 && s.ownSamples >= 0 {
			above = math.NaN()
		}
		dst = append(dst, float64(above*s.step)+s.physicalMin)
	}
	return dst
}

// Close releases the file.
func (f *File) Close() error { return f.file.Close() }
