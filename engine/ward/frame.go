package ward

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/pulsegraph/pulsegraph/engine"
)

// Limits on a frame.
const (
	maxFrameBytes   = 1 << 20
	maxFrameSamples = 1 << 16
	maxFrameSeconds = 600
	maxLabel        = 64 // bytes in a run or a unit
	minRate         = 1
	maxRate         = 50e3
	maxSeconds      = 4e9 // index over rate
)

// Frame is one message to or from a bed: samples, or events. docs/frames.md gives both encodings.
type Frame struct {
	Run     string // names one unbroken count of samples; may be empty
	Rate    float64
	Unit    string
	Index   int64 // of Samples[0]; a jump forward is a gap
	Samples []float64
	Events  []engine.Event
	End     bool // the stream ends here

	// Time is the wall clock at Samples[0], or at the 0 from which Events count. It may be zero.
	Time time.Time

	// Position and Part identify an output: the log entry that caused it, and its place among the
	// frames that this entry caused on one subject.
	Position uint64
	Part     uint32
}

// The binary frame.
const (
	frameVersion = 1
	headerBytes  = 40

	flagEnd     = 1
	flagTime    = 2
	flagFloat32 = 4
)

// Append appends the frame's encoding to dst: binary when it has a rate, and else JSON.
func (f *Frame) Append(dst []byte) []byte {
	if f.Rate == 0 {
		return f.appendJSON(dst)
	}
	var flags byte
	var nanos int64
	if f.End {
		flags |= flagEnd
	}
	if !f.Time.IsZero() {
		flags, nanos = flags|flagTime, f.Time.UnixNano()
	}
	run, unit := f.Run[:min(len(f.Run), maxLabel)], f.Unit[:min(len(f.Unit), maxLabel)]
	dst = slices.Grow(dst, headerBytes+len(run)+len(unit)+8*len(f.Samples))
	dst = binary.LittleEndian.AppendUint32(append(dst, frameVersion, flags, byte(len(run)), byte(len(unit))), f.Part)
	for _, word := range []uint64{math.Float64bits(f.Rate), uint64(f.Index), uint64(nanos), f.Position} {
		dst = binary.LittleEndian.AppendUint64(dst, word)
	}
	dst = append(append(dst, run...), unit...)
	for _, v := range f.Samples {
		dst = binary.LittleEndian.AppendUint64(dst, math.Float64bits(v))
	}
	return dst
}

// Decode replaces f by the frame that data encodes. It reuses the capacity of f.Samples.
func (f *Frame) Decode(data []byte) error {
	if len(data) > maxFrameBytes {
		return fmt.Errorf("the frame has %d bytes, and the limit is %d; send shorter frames", len(data), maxFrameBytes)
	}
	*f = Frame{Samples: f.Samples[:0], Run: f.Run, Unit: f.Unit}
	var err error
	switch text := bytes.TrimLeft(data, "\ufeff \t\r\n"); {
	case len(text) > 0 && text[0] == '{':
		err = f.decodeJSON(text)
	case len(data) > 0 && data[0] == frameVersion:
		err = f.decodeBinary(data)
	default:
		err = errors.New("the frame is neither a JSON object nor a binary frame of version 1")
	}
	if err != nil {
		return err
	}
	return f.Check()
}

func (f *Frame) decodeBinary(data []byte) error {
	if len(data) < headerBytes || len(data) < headerBytes+int(data[2])+int(data[3]) {
		return errors.New("the frame ends inside its header")
	}
	flags, size := data[1], 8
	if flags&^(flagEnd|flagTime|flagFloat32) != 0 {
		return fmt.Errorf("the frame has unknown flags %#x", flags)
	}
	word := func(i int) uint64 { return binary.LittleEndian.Uint64(data[8*i:]) }
	f.Part, f.Rate, f.Index, f.Position = binary.LittleEndian.Uint32(data[4:]), math.Float64frombits(word(1)), int64(word(2)), word(4)
	if f.End = flags&flagEnd != 0; flags&flagTime != 0 {
		f.Time = time.Unix(0, int64(word(3))).UTC()
	}
	rest := data[headerBytes:]
	for i, label := range []*string{&f.Run, &f.Unit} {
		if text := rest[:data[2+i]]; *label != string(text) { // the same as last time, mostly
			*label = string(text)
		}
		rest = rest[data[2+i]:]
	}
	if flags&flagFloat32 != 0 {
		size = 4
	}
	if len(rest)%size != 0 {
		return errors.New("the frame ends inside a sample")
	}
	f.Samples = slices.Grow(f.Samples, len(rest)/size)[:len(rest)/size]
	for i := range f.Samples {
		if size == 4 {
			f.Samples[i] = float64(math.Float32frombits(binary.LittleEndian.Uint32(rest[4*i:])))
		} else {
			f.Samples[i] = math.Float64frombits(binary.LittleEndian.Uint64(rest[8*i:]))
		}
	}
	return nil
}

// Check returns why a ward would refuse the frame, if it would.
func (f *Frame) Check() error {
	switch {
	case len(f.Run) > maxLabel || len(f.Unit) > maxLabel:
		return fmt.Errorf("run and unit have at most %d bytes each", maxLabel)
	case !f.Time.IsZero() && (f.Time.Year() < 1800 || f.Time.Year() > 2250):
		return fmt.Errorf("the time %s is out of range; set the sensor's clock, or leave time out", f.Time.Format(time.RFC3339))
	case f.Rate == 0 && len(f.Samples) == 0:
		return nil
	case !(f.Rate >= minRate && f.Rate <= maxRate):
		return fmt.Errorf("rate must be from %d to %g Hz, not %g", minRate, maxRate, f.Rate)
	case f.Index < 0 || float64(f.Index) > maxSeconds*f.Rate:
		return fmt.Errorf("index %d is out of range; count samples from 0", f.Index)
	case len(f.Samples) > maxFrameSamples || f.Position == 0 && float64(len(f.Samples)) > maxFrameSeconds*f.Rate:
		return fmt.Errorf("the frame has %d samples, and the limit is %d or %d s; send shorter frames", len(f.Samples), maxFrameSamples, maxFrameSeconds)
	}
	return nil
}

// At returns the wall clock some seconds after the frame's Time: of a sample, or of an event.
func (f *Frame) At(seconds float64) time.Time {
	return f.Time.Add(time.Duration(math.Round(seconds * float64(time.Second))))
}
