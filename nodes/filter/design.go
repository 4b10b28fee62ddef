package filter

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/pulsegraph/pulsegraph/nodes/internal/iir"
)

const (
	maxOrder = 16
	// narrowest is the least share of the rate that a frequency or a band may be. Below it the poles
	// are too near the unit circle for float64.
	narrowest = 1e-6
)

// Filter is a recursive filter, designed for one rate. Goroutines may share it.
type Filter struct {
	sections []iir.Section
	dc       float64 // gain at 0 Hz
}

// Lowpass designs a Butterworth filter that is 3 dB down at cutoff. Frequencies are in hertz.
func Lowpass(order int, cutoff, rate float64) (*Filter, error) {
	w, err := warp("cutoff", cutoff, rate)
	if err != nil {
		return nil, err
	}
	return butterworth(order, 1, func(p complex128) []iir.Section {
		if imag(p) == 0 {
			return []iir.Section{firstOrder(0, w, w)}
		}
		return []iir.Section{secondOrder(0, 0, w*w, -2*real(p)*w, w*w)}
	})
}

// Highpass designs a Butterworth filter that is 3 dB down at cutoff. Frequencies are in hertz.
func Highpass(order int, cutoff, rate float64) (*Filter, error) {
	w, err := warp("cutoff", cutoff, rate)
	if err != nil {
		return nil, err
	}
	return butterworth(order, 0, func(p complex128) []iir.Section {
		if imag(p) == 0 {
			return []iir.Section{firstOrder(1, 0, w)}
		}
		return []iir.Section{secondOrder(1, 0, 0, -2*real(p)*w, w*w)}
	})
}

// Bandpass designs a Butterworth filter that is 3 dB down at low and high, in hertz. Each edge
// falls with the given order.
func Bandpass(order int, low, high, rate float64) (*Filter, error) {
	from, err := warp("low", low, rate)
	if err != nil {
		return nil, err
	}
	to, err := warp("high", high, rate)
	if err != nil {
		return nil, err
	}
	if err := checkBand(low, high, rate); err != nil {
		return nil, err
	}
	width := to - from
	return butterworth(order, 0, func(p complex128) []iir.Section {
		if imag(p) == 0 {
			return []iir.Section{secondOrder(0, width, 0, width, from*to)}
		}
		half := p * complex(width/2, 0)
		root := cmplx.Sqrt(half*half - complex(from*to, 0))
		var pair []iir.Section
		for _, s := range []complex128{half + root, half - root} {
			pair = append(pair, secondOrder(0, width, 0, -2*real(s), real(s*cmplx.Conj(s))))
		}
		return pair
	})
}

func checkBand(low, high, rate float64) error {
	if high-low <= narrowest*rate {
		return fmt.Errorf("there is no band from low = %g to high = %g Hz; make high the greater", low, high)
	}
	return nil
}

// Notch designs a filter that removes one frequency, and is 3 dB down over frequency/q hertz.
func Notch(frequency, q, rate float64) (*Filter, error) {
	w, err := warp("frequency", frequency, rate)
	if err != nil {
		return nil, err
	}
	width, err := warp("the width frequency/q", frequency/q, rate)
	if err != nil {
		return nil, err
	}
	return &Filter{[]iir.Section{secondOrder(1, 0, w*w, width*(1+w*w), w*w)}, 1}, nil
}

// warp returns the analogue frequency that the bilinear transform maps to f.
func warp(name string, f, rate float64) (float64, error) {
	switch {
	case !(f < (0.5-narrowest)*rate):
		return 0, fmt.Errorf("%s = %g Hz is not below half the rate of %g Hz; give less than %g Hz", name, f, rate, rate/2)
	case f < narrowest*rate || f <= 0:
		return 0, fmt.Errorf("%s = %g Hz is too low for a rate of %g Hz; give at least %g Hz, or resample first", name, f, rate, narrowest*rate)
	}
	return math.Tan(math.Pi * f / rate), nil
}

// butterworth gathers the sections for the prototype's real pole and each of its conjugate pairs,
// the most damped first.
func butterworth(order int, dc float64, sections func(pole complex128) []iir.Section) (*Filter, error) {
	if order < 1 || order > maxOrder {
		return nil, fmt.Errorf("order = %d is out of range; give one from 1 to %d", order, maxOrder)
	}
	f := &Filter{dc: dc}
	for k := 1 - order%2; k < order; k += 2 {
		f.sections = append(f.sections, sections(-cmplx.Rect(1, math.Pi*float64(k)/float64(2*order)))...)
	}
	return f, nil
}

// firstOrder maps (n1·s + n0) / (s + d0) by s = (z−1)/(z+1).
func firstOrder(n1, n0, d0 float64) iir.Section {
	a := 1 + d0
	return iir.Section{B0: (n0 + n1) / a, B1: (n0 - n1) / a, A1: (d0 - 1) / a}
}

// secondOrder maps (n2·s² + n1·s + n0) / (s² + d1·s + d0) likewise.
func secondOrder(n2, n1, n0, d1, d0 float64) iir.Section {
	a := 1 + d1 + d0
	return iir.Section{
		B0: (n2 + n1 + n0) / a, B1: 2 * (n0 - n2) / a, B2: (n2 - n1 + n0) / a,
		A1: 2 * (d0 - 1) / a, A2: (1 - d1 + d0) / a,
	}
}

// memory returns the samples that it takes for the response to decay to a share of its size.
func (f *Filter) memory(share float64) float64 {
	var radius float64
	for _, s := range f.sections {
		root := cmplx.Sqrt(complex(s.A1*s.A1-4*s.A2, 0))
		radius = max(radius, cmplx.Abs(complex(math.Abs(s.A1), 0)+root)/2)
	}
	return math.Ceil(math.Log(share)/math.Log(radius)) + float64(2*len(f.sections))
}

func (f *Filter) cascade() *iir.Cascade { return iir.New(f.sections, f.dc) }

// Causal filters x, which must be finite, from the steady state of its first sample. dst has the
// length of x and may be x; nil allocates.
func (f *Filter) Causal(dst, x []float64) []float64 {
	if dst == nil {
		dst = make([]float64, len(x))
	}
	if len(x) > 0 {
		c := f.cascade()
		c.Settle(x[0])
		c.Filter(dst, x)
	}
	return dst
}

// ZeroPhase applies Causal forward and then backward, as SciPy's sosfiltfilt does with no padding.
func (f *Filter) ZeroPhase(dst, x []float64) []float64 {
	dst = f.Causal(dst, x)
	slices.Reverse(dst)
	f.Causal(dst, dst)
	slices.Reverse(dst)
	return dst
}
