package wfdb

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/pulsegraph/pulsegraph/drivers/internal/spool"
	"github.com/pulsegraph/pulsegraph/drivers/internal/whole"
	"github.com/pulsegraph/pulsegraph/drivers/recording"
	"github.com/pulsegraph/pulsegraph/engine"
)

// Outputs returns the files of a record written to path: its header, samples and annotations.
func Outputs(path string) []string {
	ext := filepath.Ext(path)
	stem := strings.TrimSuffix(path, ext)
	paths := []string{stem + ".hea", stem + ".dat", stem + ".atr"}
	for i := range paths {
		if strings.EqualFold(paths[i], path) {
			paths[i] = path // in the user's own capitals
		}
	}
	return paths
}

type writer struct {
	spool    *spool.Spool // its output is the signal file
	header   *whole.File
	paths    []string
	name     string
	channels []recording.Channel
	start    time.Time
}

// Create starts a record in format 16. path ends in .hea or .dat, and start is zero when unknown.
// Each channel gets the gain that stores it exactly if there is one, and else the highest that fits.
//
// The writer is also a recording.Annotator. Events go to the record's .atr file, which is left
// alone when there are none.
func Create(path string, channels []recording.Channel, start time.Time) (recording.Writer, error) {
	w := &writer{paths: Outputs(path), channels: slices.Clone(channels), start: start}
	w.name = strings.TrimSuffix(filepath.Base(path), filepath.Ext(path))
	if w.name == "" || w.name[0] == '#' || strings.ContainsFunc(w.name, unicode.IsSpace) {
		return nil, fmt.Errorf("%s: a WFDB record's name cannot be empty, start with # or hold a space; use letters, digits and _", path)
	}
	var err error
	if w.header, err = whole.Create(w.paths[0]); err != nil {
		return nil, err
	}
	if w.spool, err = spool.Create(w.paths[1], channels); err != nil {
		w.header.Abort()
		return nil, err
	}
	return w, nil
}

func (w *writer) Write(columns [][]float64) error { return w.spool.Write(columns) }

// Annotate stores an event under its "symbol". Without one, it is a normal beat if the output's
// name ends in "beats", and else a comment.
func (w *writer) Annotate(output string, e engine.Event) error {
	n := spool.NoteOf(output, e)
	if n.Symbol == "" && strings.HasSuffix(output, "beats") {
		n.Symbol = "N"
	}
	return w.spool.Keep(n)
}

func (w *writer) Abort() {
	w.spool.Abort()
	w.header.Abort()
}

// Commit writes all the files before it puts any in place, and the header goes last.
func (w *writer) Commit() error {
	defer w.Abort()
	scales, err := w.writeSamples()
	if err != nil {
		return err
	}
	if _, err := w.header.Write(w.formatHeader(scales)); err != nil {
		return err
	}
	if notes := w.spool.Notes(); len(notes) > 0 {
		file, err := whole.Create(w.paths[2])
		if err != nil {
			return err
		}
		_, _ = file.Write(formatAnnotations(notes, w.channels[0].Rate)) // Commit reports a failure
		if err := file.Commit(); err != nil {
			return err
		}
	}
	if err := w.spool.Output.Commit(); err != nil {
		return err
	}
	return w.header.Commit()
}

// scale is how a channel is stored.
type scale struct {
	gain, baseline    float64
	initial, checksum int16
}

func scaleFor(r spool.Range) scale {
	// Other tools keep the baseline in 32 bits, which caps the gain of a signal far from zero.
	highest := (math.MaxInt32 - spool.Levels) / max(-r.Lo, r.Hi, 1e-99)
	gain := r.Gain
	if r.Lo == 0 && r.Hi == 0 {
		gain = 1
	} else if gain == 0 || gain > highest {
		gain = min(highest, (spool.Levels-1)/(r.Hi-r.Lo)) // rounding both ends can add a level
	}
	lo, hi := math.RoundToEven(r.Lo*gain), math.RoundToEven(r.Hi*gain)
	if max(-lo, hi) <= math.MaxInt16 {
		return scale{gain: gain}
	}
	return scale{gain: gain, baseline: -math.Floor((lo + hi) / 2)}
}

func (w *writer) writeSamples() ([]scale, error) {
	ranges, err := w.spool.Ranges()
	if err != nil {
		return nil, err
	}
	scales := make([]scale, len(ranges))
	for c, r := range ranges {
		scales[c] = scaleFor(r)
	}
	var bytes []byte
	return scales, w.spool.Replay(1, func(rows []float64) error {
		first := bytes == nil
		bytes = resize(bytes, 2*len(rows))
		for c := range scales {
			s := &scales[c]
			for i := c; i < len(rows); i += len(scales) {
				level := int16(math.MinInt16)
				if !math.IsNaN(rows[i]) {
					level = int16(math.RoundToEven(rows[i]*s.gain) + s.baseline)
				}
				s.checksum += level
				binary.LittleEndian.PutUint16(bytes[2*i:], uint16(level))
			}
			if first {
				s.initial = int16(binary.LittleEndian.Uint16(bytes[2*c:]))
			}
		}
		_, err := w.spool.Output.Write(bytes)
		return err
	})
}

func decimal(x float64) string { return strconv.FormatFloat(x, 'f', -1, 64) }

func (w *writer) formatHeader(scales []scale) []byte {
	b := fmt.Appendf(nil, "%s %d %s %d", w.name, len(scales), decimal(w.channels[0].Rate), w.spool.Samples)
	if !w.start.IsZero() {
		b = w.start.AppendFormat(b, " 15:04:05.999999 02/01/2006")
	}
	for i, s := range scales {
		c := w.channels[i]
		unit := cmp.Or(strings.Join(strings.Fields(spool.OneLine(c.Unit)), "_"), "NU") // none would mean mV
		b = fmt.Appendf(b, "\n%s 16 %s(%d)/%s 16 0 %d %d 0 %s", filepath.Base(w.paths[1]),
			decimal(s.gain), int64(s.baseline), unit, s.initial, s.checksum, spool.OneLine(c.Name))
	}
	return append(b, '\n')
}

// formatAnnotations encodes notes at the nearest sample.
func formatAnnotations(notes []spool.Note, rate float64) []byte {
	var b []byte
	put := func(code, value int) { b = binary.LittleEndian.AppendUint16(b, uint16(code<<valueBits|value)) }
	putText := func(text string) {
		if text != "" {
			put(noteCode, len(text))
			b = append(b, text...)
			b = append(b, make([]byte, len(text)%2)...)
		}
	}
	put(commentCode, 0)
	putText(resolutionNote + decimal(rate))
	var tick int64
	for _, n := range notes {
		interval := int64(math.Round(max(0, min(n.Time*rate, maxFrames)))) - tick
		tick += interval
		for interval > maxValue {
			skip := min(interval, math.MaxInt32)
			put(skipCode, 0)
			b = binary.LittleEndian.AppendUint16(b, uint16(skip>>16))
			b = binary.LittleEndian.AppendUint16(b, uint16(skip))
			interval -= skip
		}
		code := strings.Index(symbols, n.Symbol)
		if len(n.Symbol) != 1 || code <= 0 {
			code, n.Text = commentCode, cmp.Or(n.Text, n.Symbol[:min(len(n.Symbol), math.MaxUint8)])
		}
		put(code, int(interval))
		putText(n.Text)
	}
	put(0, 0)
	return b
}
