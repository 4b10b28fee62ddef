package engine

import (
	"math"
	"slices"
)

// Event is a timed record with named fields: a beat, a rate, a score, an alarm.
type Event struct {
	Time   float64 // seconds on the graph's time line
	Fields []Field
}

// FieldKind says which kind of value a Field holds.
type FieldKind uint8

// The kinds of field.
const (
	NumberField FieldKind = iota
	FlagField
	TextField
)

// Field is one named value of an event.
type Field struct {
	Name   string
	Kind   FieldKind
	Number float64 // NaN is unknown; a flag is 0 or 1
	Text   string
}

// Number returns a numeric field. NaN stands for unknown.
func Number(name string, v float64) Field {
	return Field{Name: name, Number: v}
}

// Flag returns a true-or-false field.
func Flag(name string, v bool) Field {
	f := Field{Name: name, Kind: FlagField}
	if v {
		f.Number = 1
	}
	return f
}

// Text returns a text field.
func Text(name, v string) Field {
	return Field{Name: name, Kind: TextField, Text: v}
}

// Clone returns a copy that shares no memory with e, and so outlives the frame that e came in.
func (e *Event) Clone() Event {
	return Event{Time: e.Time, Fields: slices.Clone(e.Fields)}
}

// Number returns the named field's number, or NaN when it has none.
func (e *Event) Number(name string) float64 {
	for i := range e.Fields {
		if f := &e.Fields[i]; f.Name == name && f.Kind != TextField {
			return f.Number
		}
	}
	return math.NaN()
}

// Flag reports whether the named field is true.
func (e *Event) Flag(name string) bool {
	return e.Number(name) == 1
}

// Text returns the named field's text, or "" when it has none.
func (e *Event) Text(name string) string {
	for i := range e.Fields {
		if e.Fields[i].Name == name {
			return e.Fields[i].Text
		}
	}
	return ""
}

// IsAlarm reports whether the event raises or clears an alarm: it has a name, and the flag active.
func (e *Event) IsAlarm() bool { return e.Text("name") != "" && !math.IsNaN(e.Number("active")) }

// Merge calls each for the events of all frames in order of time, and for equal times in the order
// of the frames. A node with several event inputs reads them this way, so that chunking cannot
// change the order in which it meets them.
func Merge(in []Frame, each func(input int, e *Event)) {
	var next [maxInlets]int
	for {
		first := -1
		for i := range in {
			if next[i] < len(in[i].Events) &&
				(first < 0 || in[i].Events[next[i]].Time < in[first].Events[next[first]].Time) {
				first = i
			}
		}
		if first < 0 {
			return
		}
		each(first, &in[first].Events[next[first]])
		next[first]++
	}
}
