package ward

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"
)

const frameVersion = 1

// Where each field of a binary frame's header begins, in bytes. The run, the unit and the samples
// follow it. Everything is little-endian.
const (
	atVersion   = 0
	atFlags     = 1
	atRunBytes  = 2
	atUnitBytes = 3
	atPart      = 4
	atRate      = 8
	atIndex     = 16
	atTime      = 24
	atPosition  = 32
	headerBytes = 40
)

const (
	flagEnd     = 1
	flagTime    = 2
	flagFloat32 = 4
)

func (f *Frame) appendBinary(dst []byte) []byte {
	run := f.Run[:min(len(f.Run), maxLabel)]
	unit := f.Unit[:min(len(f.Unit), maxLabel)]
	header := [headerBytes]byte{atVersion: frameVersion, atRunBytes: byte(len(run)), atUnitBytes: byte(len(unit))}
	if f.End {
		header[atFlags] |= flagEnd
	}
	if !f.Time.IsZero() {
		header[atFlags] |= flagTime
		binary.LittleEndian.PutUint64(header[atTime:], uint64(f.Time.UnixNano()))
	}
	binary.LittleEndian.PutUint32(header[atPart:], f.Part)
	binary.LittleEndian.PutUint64(header[atRate:], math.Float64bits(f.Rate))
	binary.LittleEndian.PutUint64(header[atIndex:], uint64(f.Index))
	binary.LittleEndian.PutUint64(header[atPosition:], f.Position)
	dst = slices.Grow(dst, headerBytes+len(run)+len(unit)+8*len(f.Samples))
	dst = append(dst, header[:]...)
	dst = append(dst, run...)
	dst = append(dst, unit...)
	for _, v := range f.Samples {
		dst = binary.LittleEndian.AppendUint64(dst, math.Float64bits(v))
	}
	return dst
}

func (f *Frame) decodeBinary(data []byte) error {
	if len(data) < headerBytes || len(data) < headerBytes+int(data[atRunBytes])+int(data[atUnitBytes]) {
		return errors.New("the frame ends inside its header")
	}
	flags := data[atFlags]
	if flags&^(flagEnd|flagTime|flagFloat32) != 0 {
		return fmt.Errorf("the frame has unknown flags %#x", flags)
	}
	f.End = flags&flagEnd != 0
	f.Part = binary.LittleEndian.Uint32(data[atPart:])
	f.Rate = math.Float64frombits(binary.LittleEndian.Uint64(data[atRate:]))
	f.Index = int64(binary.LittleEndian.Uint64(data[atIndex:]))
	f.Position = binary.LittleEndian.Uint64(data[atPosition:])
	if flags&flagTime != 0 {
		f.Time = time.Unix(0, int64(binary.LittleEndian.Uint64(data[atTime:]))).UTC()
	}
	rest := decodeLabel(&f.Run, data[headerBytes:], data[atRunBytes])
	rest = decodeLabel(&f.Unit, rest, data[atUnitBytes])
	return f.decodeFloats(rest, flags&flagFloat32 != 0)
}

// decodeLabel takes n bytes from data, and returns the rest. A label is mostly the same as in the
// last frame, and then nothing is allocated.
func decodeLabel(label *string, data []byte, n byte) []byte {
	if *label != string(data[:n]) {
		*label = string(data[:n])
	}
	return data[n:]
}

func (f *Frame) decodeFloats(data []byte, single bool) error {
	size := 8
	if single {
		size = 4
	}
	if len(data)%size != 0 {
		return errors.New("the frame ends inside a sample")
	}
	n := len(data) / size
	f.Samples = slices.Grow(f.Samples, n)[:n]
	for i := range f.Samples {
		if single {
			f.Samples[i] = float64(math.Float32frombits(binary.LittleEndian.Uint32(data[size*i:])))
		} else {
			f.Samples[i] = math.Float64frombits(binary.LittleEndian.Uint64(data[size*i:]))
		}
	}
	return nil
}
