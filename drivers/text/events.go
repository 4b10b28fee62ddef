package text

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/pulsegraph/pulsegraph/engine"
)

const (
	maxEventLine  = 1 << 16 // bytes
	maxEventBytes = 1 << 26 // all of a file's events are held at once
)

// AppendEvent appends one JSON Lines record, with its line end:
//
//	{"output":"beats","time":12.345,"amplitude":1.2}
//
// A number that is not finite is null. A field named "output" or "time" gains the prefix "field_".
func AppendEvent(dst []byte, output string, e engine.Event) []byte {
	dst = appendJSONText(append(dst, `{"output":`...), output)
	dst = appendJSONNumber(append(dst, `,"time":`...), e.Time)
	for _, f := range e.Fields {
		if f.Name == "output" || f.Name == "time" {
			f.Name = "field_" + f.Name
		}
		dst = append(appendJSONText(append(dst, ','), f.Name), ':')
		switch {
		case f.Kind == engine.TextField:
			dst = appendJSONText(dst, f.Text)
		case f.Kind == engine.FlagField && f.Number == 1:
			dst = append(dst, "true"...)
		case f.Kind == engine.FlagField:
			dst = append(dst, "false"...)
		default:
			dst = appendJSONNumber(dst, f.Number)
		}
	}
	return append(dst, "}\n"...)
}

func appendJSONNumber(dst []byte, v float64) []byte {
	if math.IsNaN(v) || math.IsInf(v, 0) {
		return append(dst, "null"...)
	}
	return appendNumber(dst, v)
}

func appendJSONText(dst []byte, s string) []byte {
	dst = append(dst, '"')
	for _, r := range s { // a byte that is not UTF-8 arrives as U+FFFD
		switch {
		case r == '"' || r == '\\':
			dst = append(dst, '\\', byte(r))
		case r < ' ':
			dst = fmt.Appendf(dst, `\u%04x`, r)
		default:
			dst = append(dst, string(r)...)
		}
	}
	return append(dst, '"')
}

// Record is one line of a file of events.
type Record struct {
	Output string // that the event came from; empty when the line names none
	Event  engine.Event
}

// ReadEvents is [ReadRecords] for the events of all outputs together.
func ReadEvents(r io.Reader) ([]engine.Event, error) {
	records, err := ReadRecords(r)
	var events []engine.Event
	for _, record := range records {
		events = append(events, record.Event)
	}
	return events, err
}

// ReadRecords reads lines such as [AppendEvent] writes, and returns them in order of time. Each
// needs a "time" in seconds. null is an unknown number.
func ReadRecords(r io.Reader) ([]Record, error) {
	r = transform.NewReader(r, unicode.BOMOverride(transform.Nop))
	limited := &io.LimitedReader{R: r, N: maxEventBytes + 1}
	lines := bufio.NewScanner(limited)
	lines.Buffer(nil, maxEventLine)
	var records []Record
	number := 0
	for lines.Scan() {
		number++
		if limited.N == 0 {
			return nil, fmt.Errorf("more than %d MiB of events; split the file", maxEventBytes>>20)
		}
		line := bytes.TrimSpace(lines.Bytes())
		if len(line) == 0 {
			continue
		}
		record, err := parseRecord(line)
		if err != nil {
			return nil, fmt.Errorf(`line %d: %w; write a line an event, like {"time":12.5,"systolic":120,"diastolic":80}`, number, err)
		}
		records = append(records, record)
	}
	if err := lines.Err(); errors.Is(err, bufio.ErrTooLong) {
		return nil, fmt.Errorf("line %d is longer than %d KiB; write a line an event", number+1, maxEventLine>>10)
	} else if err != nil {
		return nil, err
	}
	slices.SortStableFunc(records, func(a, b Record) int { return cmp.Compare(a.Event.Time, b.Event.Time) })
	return records, nil
}

// parseRecord goes token by token, since a map would lose the order of the fields.
func parseRecord(line []byte) (Record, error) {
	r := Record{Event: engine.Event{Time: math.NaN()}}
	e := &r.Event
	if line[0] != '{' || !json.Valid(line) {
		return r, errors.New("not a JSON object")
	}
	tokens := json.NewDecoder(bytes.NewReader(line))
	if _, err := tokens.Token(); err != nil {
		return r, err
	}
	seen := map[string]bool{}
	for tokens.More() {
		key, err := tokens.Token()
		if err != nil {
			return r, err
		}
		name, _ := key.(string)
		if seen[name] {
			return r, fmt.Errorf("%q is given twice", name)
		}
		seen[name] = true
		value, err := tokens.Token()
		if err != nil {
			return r, fmt.Errorf("%q: %w", name, err)
		}
		field := engine.Number(name, math.NaN())
		switch v := value.(type) {
		case float64:
			field = engine.Number(name, v)
		case bool:
			field = engine.Flag(name, v)
		case string:
			field = engine.Text(name, v)
		case json.Delim:
			return r, fmt.Errorf("%q holds a list or an object", name)
		}
		switch {
		case name == "time" && field.Kind == engine.NumberField:
			e.Time = field.Number
		case name == "output":
			r.Output = field.Text
		default:
			e.Fields = append(e.Fields, field)
		}
	}
	if math.IsNaN(e.Time) {
		return r, errors.New(`no "time" as a number of seconds`)
	}
	return r, nil
}
