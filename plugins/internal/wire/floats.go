package wire

import (
	"encoding/binary"
	"fmt"
	"math"
	"unsafe"
)

// FloatSize is the number of bytes in a packed value.
const FloatSize = 8

var littleEndian = binary.NativeEndian.Uint16([]byte{1, 0}) == 1

// Pack returns x as little-endian doubles. The result may share x's memory.
func Pack(x []float64) []byte {
	if littleEndian {
		return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(x))), len(x)*FloatSize)
	}
	packed := make([]byte, 0, len(x)*FloatSize)
	for _, v := range x {
		packed = binary.LittleEndian.AppendUint64(packed, math.Float64bits(v))
	}
	return packed
}

// Unpack inverts Pack. The result may share packed's memory.
func Unpack(packed []byte) ([]float64, error) {
	if len(packed)%FloatSize != 0 {
		return nil, fmt.Errorf("%d bytes are not a whole number of doubles", len(packed))
	}
	n, start := len(packed)/FloatSize, unsafe.Pointer(unsafe.SliceData(packed))
	if littleEndian && n > 0 && uintptr(start)%FloatSize == 0 {
		return unsafe.Slice((*float64)(start), n), nil
	}
	x := make([]float64, n)
	for i := range x {
		x[i] = math.Float64frombits(binary.LittleEndian.Uint64(packed[i*FloatSize:]))
	}
	return x, nil
}
