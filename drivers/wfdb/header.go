package wfdb

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/pulsegraph/pulsegraph/drivers/internal/lazy"
	"github.com/pulsegraph/pulsegraph/drivers/internal/limit"
)

const (
	maxHeader   = 4 << 20 // bytes
	maxSegments = 20_000
	maxFrames   = 1 << 40

	// What the format prescribes for fields that are left out.
	defaultRate = 250
	defaultGain = 200
	defaultUnit = "mV"

	nothing = "~" // in place of a segment or a signal file
)

// header is a parsed .hea file. It has either signals or segments.
type header struct {
	rate     float64 // frames a second; not checked, since the user may override it
	noRate   bool    // rate is the format's default
	frames   int64   // 0 when not stated
	start    time.Time
	signals  []signal
	segments []segmentLine
}

// signal is one signal line of a header.
type signal struct {
	file       string
	format     int
	perFrame   int   // samples in each frame
	skew       int64 // frames by which the file holds this signal late
	offset     int64 // bytes before the first sample; in a FLAC file, samples
	gain       float64
	noGain     bool // gain is the format's default
	baseline   int64
	initial    int64 // what format 8's first difference is added to
	unit, name string
}

// segmentLine is one line of a multi-segment header.
type segmentLine struct {
	name   string
	frames int64
}

// decodeText undoes the encoding in which an editor saved a header.
func decodeText(data []byte) string {
	if plain, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), data); err == nil {
		data = plain
	}
	if !utf8.Valid(data) {
		data, _ = charmap.Windows1252.NewDecoder().Bytes(data)
	}
	return strings.NewReplacer("\r\n", "\n", "\r", "\n", "\x1a", "").Replace(string(data))
}

// parseHeader parses the contents of the file at path.
func parseHeader(path string, data []byte) (*header, error) {
	var h *header
	var signals, segments, number int
	for line := range strings.Lines(decodeText(data)) {
		number++
		line = strings.TrimSpace(line)
		if line == "" || line[0] == '#' {
			continue
		}
		var err error
		switch {
		case h == nil:
			h = new(header)
			signals, segments, err = h.parseRecord(line)
		case len(h.segments) < segments:
			err = h.parseSegment(line)
		case segments == 0 && len(h.signals) < signals:
			err = h.parseSignal(line)
		default:
			err = errors.New("more lines than the record line announces; correct its count, or start a comment with #")
		}
		if err != nil {
			return nil, fmt.Errorf("%s:%d: %w", path, number, err)
		}
	}
	switch {
	case h == nil:
		return nil, fmt.Errorf("%s: not a WFDB header: it has no record line", path)
	case len(h.segments) < segments:
		return nil, fmt.Errorf("%s: the header is cut short: it lists %d of %d segments", path, len(h.segments), segments)
	case segments == 0 && len(h.signals) < signals:
		return nil, fmt.Errorf("%s: the header is cut short: it lists %d of %d signals", path, len(h.signals), signals)
	}
	return h, nil
}

// fields hands out the words of a line, and keeps the first mistake in them.
type fields struct {
	rest string
	err  error
}

func (f *fields) next() string {
	word := f.rest
	if i := strings.IndexAny(word, " \t"); i >= 0 {
		word = word[:i]
	}
	f.rest = strings.TrimLeft(f.rest[len(word):], " \t")
	return word
}

func (f *fields) fail(format string, args ...any) {
	if f.err == nil {
		f.err = fmt.Errorf(format, args...)
	}
}

func (f *fields) integer(what, word string, absent, lo, hi int64) int64 {
	if word == "" {
		return absent
	}
	v, err := strconv.ParseInt(word, 10, 64)
	if err != nil || v < lo || v > hi {
		f.fail("the %s is %.40q; it must be a whole number from %d to %d", what, word, lo, hi)
		return absent
	}
	return v
}

func (f *fields) number(what, word string) float64 {
	v, err := strconv.ParseFloat(word, 64)
	if err != nil || math.IsNaN(v) || math.IsInf(v, 0) {
		f.fail("the %s is %.40q; it must be a number such as 62.5", what, word)
	}
	return v
}

// parseRecord parses NAME[/SEGMENTS] SIGNALS [RATE[/COUNTER[(BASE)]] [FRAMES [TIME [DATE]]]].
func (h *header) parseRecord(line string) (signals, segments int, err error) {
	f := fields{rest: line}
	_, count, _ := strings.Cut(f.next(), "/")
	if f.rest == "" {
		return 0, 0, errors.New("not a WFDB header: the record line needs a name and a number of signals")
	}
	segments = int(f.integer("number of segments", count, 0, 1, maxSegments))
	signals = int(f.integer("number of signals", f.next(), 0, 0, limit.Channels))
	h.rate, h.noRate = defaultRate, f.rest == ""
	if !h.noRate {
		rate, _, _ := strings.Cut(f.next(), "/")
		h.rate = f.number("sampling rate", rate)
	}
	h.frames = f.integer("number of samples", f.next(), 0, 0, maxFrames)
	clock, date := f.next(), f.next()
	clock = strings.Repeat("0:", max(0, 2-strings.Count(clock, ":"))) + clock
	h.start, _ = time.Parse("2/1/2006 15:4:5", date+" "+clock) // without a date it is unknown
	return signals, segments, f.err
}

// parseSegment parses NAME FRAMES.
func (h *header) parseSegment(line string) error {
	f := fields{rest: line}
	s := segmentLine{name: f.next()}
	if f.rest == "" {
		return errors.New("a segment line needs a name and a number of samples")
	}
	s.frames = f.integer("number of samples", f.next(), 0, 0, maxFrames)
	h.segments = append(h.segments, s)
	return f.err
}

var (
	formatField = lazy.Regexp(`^(\d+)(?:x(\d+))?(?::(\d+))?(?:\+(\d+))?$`)
	gainField   = lazy.Regexp(`^([^(/]*)(?:\(([^)]*)\))?(?:/(.*))?$`)
)

// parseSignal parses FILE FORMAT[xSAMPLES][:SKEW][+OFFSET] and what may follow:
// GAIN[(BASELINE)][/UNIT] BITS ZERO INITIAL CHECKSUM BLOCK DESCRIPTION.
func (h *header) parseSignal(line string) error {
	f := fields{rest: line}
	s := signal{file: f.next(), unit: defaultUnit}
	word := f.next()
	storage := formatField().FindStringSubmatch(word)
	if storage == nil {
		return fmt.Errorf("the storage format is %.40q; it must look like 16, 212x4 or 16+24", word)
	}
	s.format = int(f.integer("storage format", storage[1], 0, 0, 999))
	s.perFrame = max(1, int(f.integer("number of samples in a frame", storage[2], 1, 0, limit.Frame)))
	s.skew = f.integer("skew", storage[3], 0, 0, math.MaxInt32)
	s.offset = f.integer("byte offset", storage[4], 0, 0, math.MaxInt32)

	word = f.next()
	scale := gainField().FindStringSubmatch(word)
	if scale == nil {
		return fmt.Errorf("the gain is %.40q; it must look like 200, 200/mV or 200(1024)/mV", word)
	}
	if scale[1] != "" {
		s.gain = f.number("gain", scale[1])
	}
	if s.gain == 0 {
		s.gain, s.noGain = defaultGain, true
	} else if math.Abs(s.gain) < 1e-290 {
		f.fail("the gain %g is so small that samples overflow", s.gain)
	}
	if scale[3] != "" {
		s.unit = scale[3]
	}
	f.integer("resolution in bits", f.next(), 0, 0, 64)
	const widest = 1 << 53
	zero := f.integer("ADC zero", f.next(), 0, -widest, widest)
	s.baseline = f.integer("baseline", scale[2], zero, -widest, widest)
	s.initial = f.integer("initial value", f.next(), zero, -widest, widest)
	f.integer("checksum", f.next(), 0, -widest, widest)
	f.integer("block size", f.next(), 0, -widest, widest)
	if s.name = f.rest; s.name == "" {
		s.name = fmt.Sprintf("signal%d", len(h.signals))
	}
	h.signals = append(h.signals, s)
	return f.err
}
