package engine

import (
	"encoding/binary"
	"math"
	"reflect"
	"slices"
	"time"
)

// How a State spells its values, which no version may change:
//
//	bool, unsigned integer   a varint
//	signed integer           a zigzag varint
//	float                    8 bytes of IEEE 754, little-endian
//	string, slice            the length as a varint, then the bytes or items
//	time                     Unix seconds and nanoseconds, each a signed integer
//
// The methods that return a value save their argument and return it, or return the next stored one.

const floatBytes = 8

// scalar saves or restores a bool, a number or a string, and reports false for any other kind.
func (s *State) scalar(v reflect.Value) bool {
	switch {
	case v.Kind() == reflect.Bool:
		v.SetBool(s.bool(v.Bool()))
	case v.CanInt():
		v.SetInt(s.int(v.Int()))
	case v.CanUint():
		v.SetUint(s.uint(v.Uint()))
	case v.CanFloat():
		v.SetFloat(s.float(v.Float()))
	case v.Kind() == reflect.String:
		v.SetString(s.string(v.String()))
	default:
		return false
	}
	return true
}

func (s *State) bool(v bool) bool {
	if v {
		return s.uint(1) != 0
	}
	return s.uint(0) != 0
}

func (s *State) int(v int64) int64 {
	zigzag := s.uint(uint64(v<<1) ^ uint64(v>>63))
	return int64(zigzag>>1) ^ -int64(zigzag&1)
}

func (s *State) uint(v uint64) uint64 {
	if !s.loading {
		s.data = binary.AppendUvarint(s.data, v)
		return v
	}
	v, n := binary.Uvarint(s.data)
	if n <= 0 {
		s.Fail(ErrDamaged)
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
	if len(s.data) < floatBytes {
		s.Fail(ErrDamaged)
		return 0
	}
	return math.Float64frombits(binary.LittleEndian.Uint64(s.take(floatBytes)))
}

func (s *State) string(v string) string {
	n := s.length(len(v), 1)
	if s.loading {
		return string(s.take(n))
	}
	s.data = append(s.data, v...)
	return v
}

// length refuses a count whose items, of at least size bytes each, the data cannot hold.
func (s *State) length(n, size int) int {
	stored := s.uint(uint64(n))
	if s.loading && stored > uint64(len(s.data)/size) {
		s.Fail(ErrDamaged)
		return 0
	}
	return int(stored)
}

// take returns the next n stored bytes, which must be there.
func (s *State) take(n int) []byte {
	taken := s.data[:n]
	s.data = s.data[n:]
	return taken
}

func (s *State) floats(p *[]float64) {
	n := s.length(len(*p), floatBytes)
	if s.loading {
		*p = slices.Grow((*p)[:0], n)[:n]
		for i := range *p {
			(*p)[i] = s.float(0)
		}
		return
	}
	data := slices.Grow(s.data, floatBytes*n)
	for _, v := range *p {
		data = binary.LittleEndian.AppendUint64(data, math.Float64bits(v))
	}
	s.data = data
}

func (s *State) bytes(p *[]byte) {
	n := s.length(len(*p), 1)
	if s.loading {
		*p = append((*p)[:0], s.take(n)...)
	} else {
		s.data = append(s.data, *p...)
	}
}

func (s *State) time(p *time.Time) {
	seconds := s.int(p.Unix())
	nanoseconds := s.int(int64(p.Nanosecond()))
	if s.loading {
		*p = time.Unix(seconds, nanoseconds).UTC()
	}
}
