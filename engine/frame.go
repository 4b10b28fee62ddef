package engine

import (
	"math"
	"slices"
	"time"
)

// Type is what a port carries.
type Type string

// The three port types.
const (
	TypeSignal Type = "signal"
	TypeBands  Type = "bands"
	TypeEvents Type = "events"
)

// Format describes one unbroken count of samples. A bands port has the format of the signal that
// was decomposed. An events port has no rate.
type Format struct {
	Rate   float64   // samples a second
	Unit   string    // empty when unknown
	First  int64     // index of the stream's first sample
	Start  float64   // time of index 0, in seconds on the graph's time line
	Anchor time.Time // wall clock at the time line's 0; zero when unknown
}

// Time returns the time of a sample, in seconds on the graph's time line.
func (f *Format) Time(index int64) float64 {
	return f.Start + float64(index)/f.Rate
}

// Index returns the first sample whose time is not before t. It inverts Time exactly.
func (f *Format) Index(t float64) int64 {
	i := int64(math.Round((t - f.Start) * f.Rate))
	if f.Time(i) < t {
		i++
	}
	return i
}

// Samples returns the whole number of samples nearest to a duration, and at least one.
func (f *Format) Samples(seconds float64) int {
	return max(1, int(math.Round(seconds*f.Rate)))
}

// Status says whether more is to be expected from a port.
type Status uint8

const (
	// Absent is a port that nothing feeds at present, such as an optional input left unbound.
	Absent Status = iota
	// Live is a port that is delivering.
	Live
	// Silent is a port that has stopped without ending. Nobody waits for it, so what it delivers
	// afterwards may be late: older than the mark of the other inputs.
	Silent
	// Ended marks the last frame. A node sees it on all its wired inputs at once, and must then put out
	// all that it holds.
	Ended
)

// Frame is what crosses a port in one step. Only the data field of the port's type is used, and
// it may be empty. A frame and all it points to are reused: copy what must outlive the call.
type Frame struct {
	Index   int64     // absolute index of Samples[0]
	Samples []float64 // NaN is a missing sample
	Windows []Bands
	Events  []Event // in order of time

	// Through is the progress mark: everything before this time, in seconds, has been delivered.
	Through float64
	Status  Status

	// Further has a frame for each of Spec.Further. It is set only on the out of Node.Process.
	Further []*Frame

	fields []Field // backs Events[i].Fields
}

// Grow adds n samples to the frame and returns them, for the caller to fill.
func (f *Frame) Grow(n int) []float64 {
	at := len(f.Samples)
	if at+n > cap(f.Samples) { // slices.Grow would take more steps, and touch every page of each
		f.Samples = append(make([]float64, 0, 2*(at+n)), f.Samples...)
	}
	f.Samples = f.Samples[:at+n]
	return f.Samples[at:]
}

// Gap adds n missing samples to the frame. It does nothing when n is negative.
func (f *Frame) Gap(n int) {
	gap := f.Grow(max(n, 0))
	for done := copy(gap, []float64{math.NaN()}); done < len(gap); {
		done += copy(gap[done:], gap[:done])
	}
}

// Next returns the index that follows the frame's last sample.
func (f *Frame) Next() int64 {
	return f.Index + int64(len(f.Samples))
}

// Emit adds an event to the frame. It copies fields.
func (f *Frame) Emit(t float64, fields ...Field) {
	at := len(f.fields)
	f.fields = append(f.fields, fields...)
	f.Events = append(f.Events, Event{Time: t, Fields: slices.Clip(f.fields[at:])})
}

// AddWindow adds a window to the frame and returns it, for the caller to fill. It holds what an
// earlier frame left there, so that its buffers serve again: see [Bands.Resize].
func (f *Frame) AddWindow() *Bands {
	at := len(f.Windows)
	f.Windows = slices.Grow(f.Windows, 1)[:at+1]
	return &f.Windows[at]
}

// advance empties the frame and moves it past the samples it held.
func (f *Frame) advance() {
	f.Index = f.Next()
	f.empty()
}

func (f *Frame) empty() {
	f.Samples = f.Samples[:0]
	f.Windows = f.Windows[:0]
	f.Events = f.Events[:0]
	f.fields = f.fields[:0]
}
