package ward

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strconv"
	"time"

	"github.com/pulsegraph/pulsegraph/engine"
)

const (
	maxEventFields = 65      // with its time
	maxJSONIndex   = 1 << 53 // past which a JSON number no longer holds every integer
)

func (f *Frame) decodeJSON(data []byte) error {
	var m struct {
		Rate     float64
		Index    json.Number
		Unit     string
		Run      any // a sensor may well number its runs
		Time     any
		Samples  json.RawMessage
		Events   []json.RawMessage
		End      bool
		Position uint64
		Part     uint32
	}
	if err := json.Unmarshal(data, &m); err != nil {
		if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
			return fmt.Errorf("the frame's %s cannot be a %s", wrong.Field, wrong.Value)
		}
		return fmt.Errorf("the frame is not valid: %.200w", err)
	}
	*f = Frame{Rate: m.Rate, Unit: m.Unit, End: m.End, Position: m.Position, Part: m.Part, Samples: f.Samples}
	if m.Run != nil {
		f.Run = fmt.Sprint(m.Run)
	}
	if m.Time != nil {
		t, err := time.Parse(time.RFC3339, fmt.Sprint(m.Time))
		if err != nil {
			return errors.New(`the frame's "time" must be a text such as "2026-01-05T10:00:06Z", or be left out`)
		}
		f.Time = t.UTC()
	}
	if err := f.decodeSamples(m.Samples); err != nil {
		return err
	}
	if m.Samples == nil && m.Events == nil && !m.End {
		return errors.New(`the frame has no "samples", "events" or "end"`)
	}
	if err := f.decodeIndex(m.Index); err != nil {
		return err
	}
	for _, raw := range m.Events {
		e, err := decodeEvent(raw)
		if err != nil {
			return err
		}
		f.Events = append(f.Events, e)
	}
	return nil
}

func (f *Frame) decodeIndex(text json.Number) error {
	if text == "" && len(f.Samples) == 0 {
		f.Rate = 0 // it places nothing
		return nil
	}
	index, err := text.Float64()
	if err != nil || index != math.Trunc(index) || math.Abs(index) > maxJSONIndex {
		return errors.New(`the frame needs an "index": the whole number of samples sent before its first`)
	}
	f.Index = int64(index)
	return nil
}

// decodeSamples reads an array that is known to be valid JSON.
func (f *Frame) decodeSamples(array []byte) error {
	if array == nil {
		return nil
	}
	if array[0] != '[' {
		return errors.New(`the frame's "samples" must be an array`)
	}
	array = bytes.TrimSpace(array[1 : len(array)-1])
	if len(array) == 0 {
		return nil
	}
	for item := range bytes.SplitSeq(array, []byte(",")) {
		item = bytes.TrimSpace(item)
		if string(item) == "null" {
			f.Samples = append(f.Samples, math.NaN())
			continue
		}
		v, err := strconv.ParseFloat(string(item), 64)
		if err != nil {
			return fmt.Errorf("sample %d is %.20s; a sample is a number, or null when missing", len(f.Samples), item)
		}
		f.Samples = append(f.Samples, v)
	}
	return nil
}

// decodeEvent keeps the order of an object's fields.
func decodeEvent(raw []byte) (engine.Event, error) {
	var e engine.Event
	wrong := fmt.Errorf("an event is an object of up to %d numbers, flags and texts", maxEventFields)
	d := json.NewDecoder(bytes.NewReader(raw))
	if open, err := d.Token(); err != nil || open != json.Delim('{') {
		return e, wrong
	}
	for d.More() {
		key, _ := d.Token() // raw is valid JSON, so this is a string
		name, _ := key.(string)
		value, err := d.Token()
		if err != nil || len(e.Fields) == maxEventFields {
			return e, wrong
		}
		field := engine.Number(name, math.NaN())
		switch value := value.(type) {
		case float64:
			field.Number = value
		case bool:
			field = engine.Flag(name, value)
		case string:
			field = engine.Text(name, value)
		case json.Delim:
			return e, wrong
		}
		if name == "time" {
			e.Time = field.Number
		} else {
			e.Fields = append(e.Fields, field)
		}
	}
	return e, nil
}

func (f *Frame) appendJSON(dst []byte) []byte {
	dst = append(dst, `{"version":1`...)
	if f.Position != 0 {
		dst = strconv.AppendUint(append(dst, `,"position":`...), f.Position, 10)
		dst = strconv.AppendUint(append(dst, `,"part":`...), uint64(f.Part), 10)
	}
	if !f.Time.IsZero() {
		dst = append(f.Time.UTC().AppendFormat(append(dst, `,"time":"`...), time.RFC3339Nano), '"')
	}
	dst = append(dst, `,"events":[`...)
	for i, e := range f.Events {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = appendEvent(dst, e)
	}
	dst = append(dst, ']')
	if f.End {
		dst = append(dst, `,"end":true`...)
	}
	return append(dst, '}')
}

func appendEvent(dst []byte, e engine.Event) []byte {
	dst = appendNumber(append(dst, `{"time":`...), e.Time)
	for _, field := range e.Fields {
		dst = appendText(append(dst, ','), field.Name)
		dst = append(dst, ':')
		switch field.Kind {
		case engine.FlagField:
			dst = strconv.AppendBool(dst, field.Number == 1)
		case engine.TextField:
			dst = appendText(dst, field.Text)
		default:
			dst = appendNumber(dst, field.Number)
		}
	}
	return append(dst, '}')
}

func appendNumber(dst []byte, v float64) []byte {
	if math.IsNaN(v) || math.IsInf(v, 0) {
		return append(dst, "null"...)
	}
	return strconv.AppendFloat(dst, v, 'g', -1, 64)
}

func appendText(dst []byte, text string) []byte {
	for _, c := range []byte(text) {
		if c < ' ' || c > '~' || c == '"' || c == '\\' {
			quoted, _ := json.Marshal(text) // a string always encodes
			return append(dst, quoted...)
		}
	}
	return append(append(append(dst, '"'), text...), '"')
}
