package npy

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"unsafe"
)

var le = binary.LittleEndian

// littleEndian reports whether a []float64 has the layout of '<f8' on this machine.
var littleEndian = binary.NativeEndian.Uint16([]byte{1, 0}) == 1

// bytesOf returns the memory of x.
func bytesOf(x []float64) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(x))), 8*len(x))
}

// element is the type of an array's items.
type element struct {
	code      string // such as f8
	bytes     int
	bigEndian bool
	value     func(b []byte) float64 // of a little-endian item
}

var elements = []element{
	{code: "f8", bytes: 8, value: func(b []byte) float64 { return math.Float64frombits(le.Uint64(b)) }},
	{code: "f4", bytes: 4, value: func(b []byte) float64 { return float64(math.Float32frombits(le.Uint32(b))) }},
	{code: "f2", bytes: 2, value: half},
	{code: "f16", bytes: 16, value: extended},
	{code: "i8", bytes: 8, value: func(b []byte) float64 { return float64(int64(le.Uint64(b))) }},
	{code: "i4", bytes: 4, value: func(b []byte) float64 { return float64(int32(le.Uint32(b))) }},
	{code: "i2", bytes: 2, value: func(b []byte) float64 { return float64(int16(le.Uint16(b))) }},
	{code: "i1", bytes: 1, value: func(b []byte) float64 { return float64(int8(b[0])) }},
	{code: "u8", bytes: 8, value: func(b []byte) float64 { return float64(le.Uint64(b)) }},
	{code: "u4", bytes: 4, value: func(b []byte) float64 { return float64(le.Uint32(b)) }},
	{code: "u2", bytes: 2, value: func(b []byte) float64 { return float64(le.Uint16(b)) }},
	{code: "u1", bytes: 1, value: func(b []byte) float64 { return float64(b[0]) }},
	{code: "b1", bytes: 1, value: func(b []byte) float64 { return float64(min(b[0], 1)) }},
}

// parseElement parses a type string such as <f8. A structured array has none.
func parseElement(descr string) (element, error) {
	code := strings.TrimLeft(descr, "<>=|")
	i := slices.IndexFunc(elements, func(e element) bool { return e.code == code })
	switch {
	case descr == "":
		return element{}, errors.New("the array has named fields; save one field, or stack them with numpy.column_stack")
	case strings.HasPrefix(code, "c"):
		return element{}, errors.New("the array is complex; save its real part or its magnitude")
	case i < 0:
		return element{}, fmt.Errorf("the array's type %.20q is not numeric; convert it with astype(float)", descr)
	}
	e := elements[i]
	e.bigEndian = descr[0] == '>'
	return e, nil
}

// native reports whether the items can be read straight into a []float64.
func (e *element) native() bool { return e.code == "f8" && e.bigEndian != littleEndian }

// decode converts the items in src, which it may change.
func (e *element) decode(dst []float64, src []byte) {
	for i := range dst {
		item := src[i*e.bytes:][:e.bytes]
		if e.bigEndian {
			slices.Reverse(item)
		}
		dst[i] = e.value(item)
	}
}

// half decodes IEEE 754 binary16.
func half(b []byte) float64 {
	bits := le.Uint16(b)
	sign, exponent, fraction := 1-2*float64(bits>>15), int(bits>>10&0x1f), float64(bits&0x3ff)
	switch {
	case exponent == 0:
		return sign * math.Ldexp(fraction, -24)
	case exponent < 0x1f:
		return sign * math.Ldexp(1024+fraction, exponent-25)
	case fraction == 0:
		return math.Inf(int(sign))
	}
	return math.NaN()
}

// extended decodes x86's 80-bit long double.
func extended(b []byte) float64 {
	significand, top := le.Uint64(b), le.Uint16(b[8:])
	sign, exponent := 1-2*float64(top>>15), int(top&0x7fff)
	if exponent == 0x7fff && significand<<1 != 0 {
		return math.NaN()
	}
	return sign * math.Ldexp(float64(significand), exponent-16383-63)
}
