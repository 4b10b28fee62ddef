package edf

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/pulsegraph/pulsegraph/drivers/internal/limit"
	"github.com/pulsegraph/pulsegraph/engine"
)

// In a data record, an annotation signal holds lists of the form
//
//	+ONSET [durationMark DURATION] textMark {TEXT textMark} 0
//
// The first list of the first such signal has no text, and gives the time of the record itself.
const (
	durationMark = "\x15"
	textMark     = "\x14"
)

// parseList splits one list. Its onset is in seconds from the header's starting time.
func parseList(list []byte) (onset, duration float64, texts []byte, ok bool) {
	stamp, texts, ok := bytes.Cut(list, []byte(textMark))
	first, second, _ := bytes.Cut(stamp, []byte(durationMark))
	onset, err := strconv.ParseFloat(string(first), 64)
	if d, err := strconv.ParseFloat(string(second), 64); err == nil && d > 0 && d < 1e12 {
		duration = d
	}
	return onset, duration, texts, ok && err == nil && math.Abs(onset) < 1e12
}

// appendList encodes a list with one text. An empty text makes it the time of a data record.
func appendList(b []byte, onset, duration float64, text string) []byte {
	if onset >= 0 {
		b = append(b, '+')
	}
	b = appendSeconds(b, onset)
	if duration > 0 {
		b = appendSeconds(append(b, durationMark...), duration)
	}
	return append(append(append(b, textMark...), text...), textMark+"\x00"...)
}

// appendSeconds keeps seven decimals, as many as a data record's duration can have.
func appendSeconds(b []byte, seconds float64) []byte {
	b = strconv.AppendFloat(b, seconds+0, 'f', 7, 64) // adding 0 drops the sign of -0
	return bytes.TrimSuffix(bytes.TrimRight(b, "0"), []byte("."))
}

// readSignal returns the first bytes, up to most, of a signal in a data record.
func (f *File) readSignal(record int64, s *signal, most int) ([]byte, error) {
	offset := record*int64(f.recordBytes) + int64(s.offset)
	size := max(0, min(int64(min(most, s.perRecord*f.sampleBytes)), f.dataBytes-offset))
	f.bytes = slices.Grow(f.bytes[:0], int(size))[:size]
	_, err := f.file.ReadAt(f.bytes, f.size+offset)
	return f.bytes, err
}

// onset returns the time at which a data record starts, or NaN when it does not say.
func (f *File) onset(record int64) float64 {
	if len(f.notes) > 0 {
		data, err := f.readSignal(record, &f.notes[0], 64)
		if onset, _, texts, ok := parseList(data); err == nil && ok && (len(texts) == 0 || texts[0] <= textMark[0]) {
			return onset
		}
	}
	return math.NaN()
}

// Annotations returns the annotations of an EDF+ or BDF+ file in order of time. Each has the text
// field "note", and the number "duration", in seconds, if it has one.
func (f *File) Annotations() ([]engine.Event, error) {
	// Counting first refuses a file past the limit before it fills the memory.
	count := 0
	damaged, err := f.eachAnnotation(func(float64, float64, []byte) bool {
		count++
		return count <= limit.Annotations
	})
	if count > limit.Annotations {
		return nil, fmt.Errorf("%s: more than the limit of %d annotations", f.path, limit.Annotations)
	} else if err != nil {
		return nil, err
	}
	if damaged > 0 {
		f.warn(fmt.Sprintf("%s: skipping %d damaged annotations", f.path, damaged))
	}
	events := make([]engine.Event, 0, count)
	_, err = f.eachAnnotation(func(onset, duration float64, text []byte) bool {
		e := engine.Event{Time: (onset - f.origin) * f.timeScale, Fields: []engine.Field{engine.Text("note", decodeText(text))}}
		if duration > 0 {
			e.Fields = append(e.Fields, engine.Number("duration", duration*f.timeScale))
		}
		events = append(events, e)
		return true
	})
	slices.SortStableFunc(events, func(a, b engine.Event) int { return cmp.Compare(a.Time, b.Time) })
	return events, err
}

// eachAnnotation calls each until it returns false, and counts the lists that make no sense.
func (f *File) eachAnnotation(each func(onset, duration float64, text []byte) bool) (damaged int, err error) {
	for i := range f.notes {
		for record := range f.begunRecords() {
			data, err := f.readSignal(record, &f.notes[i], math.MaxInt)
			if err != nil {
				return damaged, err
			}
			for list := range bytes.SplitSeq(bytes.TrimRight(data, "\x00"), []byte{0}) {
				onset, duration, texts, ok := parseList(list)
				if !ok && len(list) > 0 {
					damaged++
					continue
				}
				for text := range bytes.SplitSeq(texts, []byte(textMark)) {
					if len(text) > 0 && !each(onset, duration, text) {
						return damaged, nil
					}
				}
			}
		}
	}
	return damaged, nil
}
