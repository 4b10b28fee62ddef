package engine

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"time"
	"unsafe"
)

// State saves or restores fields. One method serves both ways, so the two cannot drift apart:
//
//	func (n *smoother) State(s *engine.State) { s.Fields(&n.level, &n.history) }
//
// Fields are stored by position, with no names. Restoring happens in a newly built node.
type State struct {
	data    []byte
	loading bool
	version int
	err     error
}

// Stateful is anything that lists its own state, as a Node does.
type Stateful interface {
	State(s *State)
}

var errDamaged = errors.New("the saved state is damaged")

// SaveState appends the state of v to dst. version is what v will see from State.Version.
func SaveState(dst []byte, v Stateful, version int) ([]byte, error) {
	s := State{data: dst, version: version}
	v.State(&s)
	return s.data, s.err
}

// LoadState restores v from what SaveState wrote under that version.
func LoadState(data []byte, v Stateful, version int) error {
	s := State{data: data, loading: true, version: version}
	v.State(&s)
	if len(s.data) > 0 {
		s.Fail(errDamaged)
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

// Fields saves or restores the values that its arguments point to. A value is a bool, a number, a
// string, a time.Time, a Stateful, or an array, slice or struct of those, exported or not.
func (s *State) Fields(pointers ...any) {
	for _, p := range pointers {
		if s.err != nil {
			return
		}
		switch p := p.(type) {
		case Stateful:
			p.State(s)
		case *[]float64:
			s.floats(p)
		case *float64:
			*p = s.float(*p)
		case *[]byte:
			s.bytes(p)
		case *time.Time:
			s.time(p)
		default:
			s.value(reflect.ValueOf(p).Elem())
		}
	}
}

func (s *State) value(v reflect.Value) {
	switch k := v.Kind(); {
	case k == reflect.Bool:
		v.SetBool(s.uint(bit(v.Bool())) != 0)
	case v.CanInt():
		n := v.Int()
		zigzag := s.uint(uint64(n<<1) ^ uint64(n>>63))
		v.SetInt(int64(zigzag>>1) ^ -int64(zigzag&1))
	case v.CanUint():
		v.SetUint(s.uint(v.Uint()))
	case v.CanFloat():
		v.SetFloat(s.float(v.Float()))
	case k == reflect.String:
		b := []byte(v.String())
		if s.bytes(&b); s.loading {
			v.SetString(string(b))
		}
	case k == reflect.Slice || k == reflect.Array:
		if k == reflect.Slice {
			if n := s.length(v.Len(), 1); s.loading {
				v.SetLen(0)
				v.Grow(n)
				v.SetLen(n)
			}
		}
		for i := range v.Len() {
			s.Fields(v.Index(i).Addr().Interface())
		}
	case k == reflect.Struct:
		for i := range v.NumField() {
			f := v.Field(i)
			s.Fields(reflect.NewAt(f.Type(), unsafe.Pointer(f.UnsafeAddr())).Interface())
		}
	default:
		s.Fail(fmt.Errorf("a %s cannot be saved", v.Type()))
	}
}

func bit(b bool) uint64 {
	if b {
		return 1
	}
	return 0
}

// uint saves v and returns it, or returns the next stored value. float and length do likewise.
func (s *State) uint(v uint64) uint64 {
	if !s.loading {
		s.data = binary.AppendUvarint(s.data, v)
		return v
	}
	v, n := binary.Uvarint(s.data)
	if n <= 0 {
		s.Fail(errDamaged)
		return 0
	}
	s.data = s.data[n:]
	return v
}

func (s *State) float(v float64) float64 {
	if !s.loading {
		s.data = binary.LittleEndian.AppendUint64(s.data, math.Float64bits(v))
		return v
	}
	if len(s.data) < 8 {
		s.Fail(errDamaged)
		return 0
	}
	v, s.data = math.Float64frombits(binary.LittleEndian.Uint64(s.data)), s.data[8:]
	return v
}

// length refuses a count whose items, of at least size bytes each, the data cannot hold.
func (s *State) length(n, size int) int {
	stored := s.uint(uint64(n))
	if s.loading && stored > uint64(len(s.data)/size) {
		s.Fail(errDamaged)
		return 0
	}
	return int(stored)
}

func (s *State) floats(p *[]float64) {
	if n := s.length(len(*p), 8); s.loading {
		*p = slices.Grow((*p)[:0], n)[:n]
		for i := range *p {
			(*p)[i] = s.float(0)
		}
		return
	}
	data := slices.Grow(s.data, 8*len(*p))
	for _, v := range *p {
		data = binary.LittleEndian.AppendUint64(data, math.Float64bits(v))
	}
	s.data = data
}

func (s *State) bytes(p *[]byte) {
	if n := s.length(len(*p), 1); s.loading {
		*p, s.data = append((*p)[:0], s.data[:n]...), s.data[n:]
	} else {
		s.data = append(s.data, *p...)
	}
}

func (s *State) time(p *time.Time) {
	seconds, nanos := p.Unix(), int64(p.Nanosecond())
	if s.Fields(&seconds, &nanos); s.loading {
		*p = time.Unix(seconds, nanos).UTC()
	}
}
