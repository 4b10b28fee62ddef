package wfdb

import (
	"encoding/binary"
	"errors"
	"io"
	"slices"
)

// storage is one of the formats of a signal file.
type storage struct {
	bits int // of a sample, whose lowest value means invalid

	// A group is the fewest samples that fill whole bytes. ends[i] is how many of its bytes it takes
	// to hold samples 0 to i, and unpack decodes whole groups. FLAC has neither.
	ends   []int
	unpack func(dst []int32, src []byte)

	differences bool // a sample is stored as the step from the one before
}

var storages = map[int]*storage{
	8:   {bits: 32, ends: []int{1}, unpack: unpack8, differences: true},
	16:  {bits: 16, ends: []int{2}, unpack: unpack16},
	24:  {bits: 24, ends: []int{3}, unpack: unpack24},
	32:  {bits: 32, ends: []int{4}, unpack: unpack32},
	61:  {bits: 16, ends: []int{2}, unpack: unpack61},
	80:  {bits: 8, ends: []int{1}, unpack: unpack80},
	160: {bits: 16, ends: []int{2}, unpack: unpack160},
	212: {bits: 12, ends: []int{2, 3}, unpack: unpack212},
	310: {bits: 10, ends: []int{2, 4, 4}, unpack: unpack310},
	311: {bits: 10, ends: []int{2, 3, 4}, unpack: unpack311},
	508: {bits: 8},
	516: {bits: 16},
	524: {bits: 24},
}

func (s *storage) compressed() bool { return s.unpack == nil }

func (s *storage) group() (samples, bytes int64) {
	return int64(len(s.ends)), int64(s.ends[len(s.ends)-1])
}

// samplesIn returns how many whole samples lie in size bytes.
func (s *storage) samplesIn(size int64) int64 {
	samples, bytes := s.group()
	n := size / bytes * samples
	for _, end := range s.ends {
		if int64(end) <= size%bytes {
			n++
		}
	}
	return n
}

// bytesFor returns the size of n samples, padded to a whole group.
func (s *storage) bytesFor(n int64) int64 {
	samples, bytes := s.group()
	return (n + samples - 1) / samples * bytes
}

// scratch is the working space that the signal files of a record share.
type scratch struct {
	bytes   []byte
	samples []int32
}

func resize[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

// read decodes up to n samples from the given one on. The result is valid until b is used again.
func (s *storage) read(r io.ReaderAt, offset, first int64, n int, b *scratch) ([]int32, error) {
	samples, bytes := s.group()
	lead := first % samples
	size := s.bytesFor(lead + int64(n))
	b.bytes = resize(b.bytes, int(size))
	got, err := r.ReadAt(b.bytes, offset+first/samples*bytes)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	b.samples = resize(b.samples, int(size/bytes*samples))
	s.unpack(b.samples, b.bytes)
	return b.samples[lead:max(lead, min(lead+int64(n), s.samplesIn(int64(got))))], nil
}

// signed extends the sign of the low bits of v.
func signed(v uint32, bits int) int32 { return int32(v<<(32-bits)) >> (32 - bits) }

func unpack8(dst []int32, src []byte) {
	for i, b := range src {
		dst[i] = int32(int8(b))
	}
}

func unpack80(dst []int32, src []byte) {
	for i, b := range src {
		dst[i] = int32(b) - 1<<7
	}
}

func unpack16(dst []int32, src []byte) {
	for i := range dst {
		dst[i] = int32(int16(binary.LittleEndian.Uint16(src[2*i:])))
	}
}

func unpack61(dst []int32, src []byte) {
	for i := range dst {
		dst[i] = int32(int16(binary.BigEndian.Uint16(src[2*i:])))
	}
}

func unpack160(dst []int32, src []byte) {
	for i := range dst {
		dst[i] = int32(binary.LittleEndian.Uint16(src[2*i:])) - 1<<15
	}
}

func unpack24(dst []int32, src []byte) {
	for i := range dst {
		dst[i] = int32(binary.LittleEndian.Uint16(src[3*i:])) | int32(int8(src[3*i+2]))<<16
	}
}

func unpack32(dst []int32, src []byte) {
	for i := range dst {
		dst[i] = int32(binary.LittleEndian.Uint32(src[4*i:]))
	}
}

// unpack212 reads two samples from three bytes. The middle byte has the high four bits of both.
func unpack212(dst []int32, src []byte) {
	for ; len(src) >= 3 && len(dst) >= 2; dst, src = dst[2:], src[3:] {
		dst[0] = signed(uint32(src[0])|uint32(src[1])<<8, 12)
		dst[1] = signed(uint32(src[2])|uint32(src[1]>>4)<<8, 12)
	}
}

// unpack310 reads three samples from two 16-bit words. The third is split over their top five bits.
func unpack310(dst []int32, src []byte) {
	for ; len(src) >= 4 && len(dst) >= 3; dst, src = dst[3:], src[4:] {
		a, b := uint32(binary.LittleEndian.Uint16(src)), uint32(binary.LittleEndian.Uint16(src[2:]))
		dst[0], dst[1], dst[2] = signed(a>>1, 10), signed(b>>1, 10), signed(a>>11|b>>11<<5, 10)
	}
}

// unpack311 reads three samples from one 32-bit word, lowest bits first.
func unpack311(dst []int32, src []byte) {
	for ; len(src) >= 4 && len(dst) >= 3; dst, src = dst[3:], src[4:] {
		w := binary.LittleEndian.Uint32(src)
		dst[0], dst[1], dst[2] = signed(w, 10), signed(w>>10, 10), signed(w>>20, 10)
	}
}
