package ward

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/pulsegraph/pulsegraph/engine"
)

// Limits on a frame.
const (
	maxFrameBytes   = 1 << 20
	maxFrameSamples = 1 << 16
	maxFrameSeconds = 600
	maxLabel        = 64   // bytes in a run or a unit
	minRate         = 1    // hertz
	maxRate         = 50e3 // hertz
	maxSeconds      = 4e9  // index over rate: over a century, and within a time.Duration

	// The years that 64 bits of Unix nanoseconds can hold, with a margin.
	firstYear = 1800
	lastYear  = 2250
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

// Append appends the frame's encoding to dst: binary when it has a rate, and else JSON.
func (f *Frame) Append(dst []byte) []byte {
	if f.Rate == 0 {
		return f.appendJSON(dst)
	}
	return f.appendBinary(dst)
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
	case len(data) > 0 && data[atVersion] == frameVersion:
		err = f.decodeBinary(data)
	default:
		err = errors.New("the frame is neither a JSON object nor a binary frame of version 1")
	}
	if err != nil {
		return err
	}
	return f.Check()
}

// decodeInput is Decode by the limits for inputs, even for a frame that was once an output.
func (f *Frame) decodeInput(data []byte) error {
	if err := f.Decode(data); err != nil {
		return err
	}
	f.Position = 0
	return f.Check()
}

// Check returns why a ward would refuse the frame, if it would.
func (f *Frame) Check() error {
	switch {
	case len(f.Run) > maxLabel || len(f.Unit) > maxLabel:
		return fmt.Errorf("run and unit have at most %d bytes each", maxLabel)
	case !f.Time.IsZero() && (f.Time.Year() < firstYear || f.Time.Year() > lastYear):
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
func (f *Frame) At(seconds float64) time.Time { return after(f.Time, seconds) }

func after(t time.Time, seconds float64) time.Time {
	return t.Add(time.Duration(math.Round(seconds * float64(time.Second))))
}

// next returns the index that follows the frame's last sample.
func (f *Frame) next() int64 { return f.Index + int64(len(f.Samples)) }
