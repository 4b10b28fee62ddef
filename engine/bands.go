package engine

import "slices"

// Span places a window in a gap-free stretch of a signal. The cores of a stretch's windows tile
// it. The margins are real neighbouring samples, so a window has none at the stretch's own ends.
type Span struct {
	Index  int64 // absolute index of the window's first sample
	Length int   // samples in the window, margins included
	Before int   // samples in the margin before the core
	After  int   // samples in the margin after the core
	Fade   int   // neighbours cross-fade over this many samples on each side of a core's edge
}

// Core returns the half-open range of absolute indices that the window answers for.
func (s Span) Core() (from, to int64) {
	return s.Index + int64(s.Before), s.Index + int64(s.Length-s.After)
}

// Bands is the decomposition of one window, as plain data.
type Bands struct {
	Span
	Transform string  // "dwt" or "swt"; the bands of any other, such as "emd", add up to the signal
	Wavelet   string  // for the wavelet transforms
	Mode      string  // how the wavelet transforms extended the window's ends
	Rate      float64 // of the signal, in hertz

	Details       []Band // finest first
	Approximation Band   // or the residue
}

// Band is one level of wavelet coefficients, or one intrinsic mode function.
type Band struct {
	Values    []float64
	Low, High float64 // frequency range in hertz
	Label     string  // a classifier's verdict, LabelNoise or LabelSignal; empty before that
	Sigma     float64 // noise level, which the threshold node fills in before it calls a rule
}

// The labels that a classifier gives.
const (
	LabelNoise  = "noise"
	LabelSignal = "signal"
)

// Resize gives b n detail bands. It empties every band and keeps its buffer, so that appending to
// Values allocates nothing once a stream is under way.
func (b *Bands) Resize(n int) {
	b.Details = slices.Grow(b.Details[:0], n)[:n]
	for i := range b.Details {
		b.Details[i] = Band{Values: b.Details[i].Values[:0]}
	}
	b.Approximation = Band{Values: b.Approximation.Values[:0]}
}

// CopyFrom makes b a copy of src that shares no memory with it.
func (b *Bands) CopyFrom(src *Bands) {
	b.Resize(len(src.Details))
	details := b.Details
	approximation := b.Approximation
	*b = *src
	b.Details = details
	b.Approximation = approximation
	for i := range details {
		details[i].copyFrom(&src.Details[i])
	}
	b.Approximation.copyFrom(&src.Approximation)
}

func (b *Band) copyFrom(src *Band) {
	values := append(b.Values[:0], src.Values...)
	*b = *src
	b.Values = values
}
