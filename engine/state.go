package engine

import (
	"errors"
	"fmt"
	"reflect"
	"time"
)

// State saves or restores fields. One method serves both ways, so the two cannot drift apart:
//
//	func (n *smoother) State(s *engine.State) {
//		s.Field("level", &n.level)
//		s.Field("history", &n.history)
//		if s.Version() >= 2 {
//			s.Field("peak", &n.peak)
//		}
//	}
//
// The calls are the layout: values are stored in their order, and nothing else about the Go types
// counts. The names are not stored; they label errors and dumps. Restoring happens in a newly built
// node, so a field that an older layout lacks keeps the value that the constructor gave it.
type State struct {
	data    []byte
	loading bool
	version int
	err     error
	dump    *dump // nil unless the values are being listed
}

// Stateful is anything that lists its own state, as a Node does.
type Stateful interface {
	State(s *State)
}

// ErrDamaged is saved state that does not fit the layout of its version.
var ErrDamaged = errors.New("the saved state is damaged")

// SaveState appends the state of v to dst. version is what v will see from State.Version.
func SaveState(dst []byte, v Stateful, version int) ([]byte, error) {
	s := State{data: dst, version: version}
	v.State(&s)
	return s.data, s.err
}

// LoadState restores v from what SaveState wrote under that version.
func LoadState(data []byte, v Stateful, version int) error {
	return loadState(data, v, version, nil)
}

// DumpState does what LoadState does, and returns each value that was read under its name. A golden
// dump shows when a layout has moved.
func DumpState(data []byte, v Stateful, version int) (string, error) {
	d := new(dump)
	err := loadState(data, v, version, d)
	return d.text(), err
}

func loadState(data []byte, v Stateful, version int, d *dump) error {
	s := State{data: data, loading: true, version: version, dump: d}
	v.State(&s)
	if len(s.data) > 0 {
		s.Fail(ErrDamaged)
	}
	return s.err
}

// Loading reports whether fields are being restored rather than saved.
func (s *State) Loading() bool { return s.loading }

// Version returns the Spec.Version under which the state was, or is being, saved.
func (s *State) Version() int { return s.version }

// Fail makes the save or restore fail. The first error counts; nil is ignored.
func (s *State) Fail(err error) {
	if s.err == nil {
		s.err = err
	}
}

// Field saves or restores the value that pointer points to. That is a bool, a number, a string, a
// time.Time, a Format, an Event, a Frame, a Stateful, or a slice of those. Any other struct needs
// a State method, and an array goes through [State.Array], so that no layout follows a declaration.
func (s *State) Field(name string, pointer any) {
	s.field(name, pointer, false)
}

// Array saves or restores exactly n items of the array or slice that pointer points to. Write n as a
// literal: it is part of the layout. If the array's length has changed, saving fails until a new version
// gives the new n. An older version still loads, into as many places as both have.
func (s *State) Array(name string, pointer any, n int) {
	array := reflect.ValueOf(pointer).Elem()
	if !s.loading && array.Len() != n {
		s.Fail(fmt.Errorf("%s has %d items, and its layout %d; give the new length a new version", name, array.Len(), n))
		return
	}
	outer := s.dump.open()
	for i := range n {
		if i < array.Len() {
			s.Field("", array.Index(i).Addr().Interface())
		} else {
			s.Field("", reflect.New(array.Type().Elem()).Interface())
		}
	}
	s.dump.close(outer, name, "[]")
}

// Fields is Field for several values with no names. It also takes arrays and plain structs, whose
// layout then moves whenever their declaration does. Prefer Field for state that is kept.
func (s *State) Fields(pointers ...any) {
	for _, pointer := range pointers {
		s.field("?", pointer, true)
	}
}

// field saves or restores one value. With declared set, structs and arrays go as they are declared.
func (s *State) field(name string, pointer any, declared bool) {
	if s.err != nil {
		return
	}
	switch p := pointer.(type) {
	case Stateful:
		s.nested(name, p)
		return
	case *float64:
		*p = s.float(*p)
	case *[]float64:
		s.floats(p)
	case *[]byte:
		s.bytes(p)
	case *time.Time:
		s.time(p)
	default:
		if layout := layoutOf(pointer); layout != nil {
			s.nested(name, layout)
			return
		}
		if v := reflect.ValueOf(pointer).Elem(); !s.scalar(v) {
			s.composite(name, v, declared)
			return
		}
	}
	s.dump.value(name, pointer)
}

func (s *State) nested(name string, v Stateful) {
	outer := s.dump.open()
	v.State(s)
	s.dump.close(outer, name, "{}")
}

func (s *State) composite(name string, v reflect.Value, declared bool) {
	outer := s.dump.open()
	switch {
	case v.Kind() == reflect.Slice:
		s.resize(v)
		s.items(v, declared)
		s.dump.sample(v, s.version, declared)
	case v.Kind() == reflect.Array && declared:
		s.items(v, declared)
	case v.Kind() == reflect.Struct && declared:
		for i := range v.NumField() {
			member := v.Field(i) // NewAt reaches the unexported ones too
			s.field("?", reflect.NewAt(member.Type(), member.Addr().UnsafePointer()).Interface(), declared)
		}
	default:
		s.Fail(fmt.Errorf("a %s cannot be saved; give a struct a State method, and pass an array to State.Array", v.Type()))
	}
	s.dump.close(outer, name, "[]")
}

// resize stores a slice's length, or gives the slice the stored one.
func (s *State) resize(slice reflect.Value) {
	n := s.length(slice.Len(), 1)
	if s.loading {
		slice.SetLen(0)
		slice.Grow(n)
		slice.SetLen(n)
	}
}

func (s *State) items(list reflect.Value, declared bool) {
	for i := range list.Len() {
		s.field("", list.Index(i).Addr().Interface(), declared)
	}
}
