package emd

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/pulsegraph/pulsegraph/nodes/internal/buffer"
	"github.com/pulsegraph/pulsegraph/nodes/internal/spline"
)

// Hilbert is the scratch space of the Hilbert transform. The zero value is ready. It belongs to
// one goroutine.
type Hilbert struct {
	fft       fourier.FFT
	padded    []float64
	spectrum  []complex128
	envelopes spline.Envelopes
}

// Analytic returns the analytic signal of x: x plus i times its Hilbert transform. The memory of
// dst serves again; nil allocates.
//
// The end of x does not wrap round to its start. Each end is continued by its mirror image in the
// outermost extremum, which keeps an oscillation's phase, and faded out. That also brings any
// length, a prime too, to one at which the FFT is fast.
func (h *Hilbert) Analytic(dst []complex128, x []float64) []complex128 {
	n := len(x)
	buffer.Resize(&dst, n)
	if n == 0 {
		return dst
	}
	margin := n / 8
	size := fastLength(n + 2*margin + 1)
	if len(h.padded) != size {
		h.fft.Reset(size)
		buffer.Resize(&h.padded, size)
		buffer.Resize(&h.spectrum, size/2+1)
	}
	first, last := 0, n-1
	if extrema := h.envelopes.Scan(x, peakOf(x)*roundoff); extrema >= minExtrema {
		first, last = h.envelopes.Extremum(0), h.envelopes.Extremum(extrema-1)
	}
	mean := meanOf(x)
	for i, v := range x {
		h.padded[i] = v - mean
	}
	clear(h.padded[n:])
	for i := 1; i <= margin; i++ {
		u := 1 - float64(i)/float64(margin+1)
		fade := u * u * (3 - float64(2*u))
		h.padded[size-i] = fade * h.padded[min(2*first+i, n-1)]
		h.padded[n-1+i] = fade * h.padded[max(2*last-(n-1)-i, 0)]
	}

	h.fft.Coefficients(h.spectrum, h.padded)
	for i, c := range h.spectrum {
		h.spectrum[i] = complex(imag(c), -real(c))
	}
	h.spectrum[0], h.spectrum[size/2] = 0, 0
	h.fft.Sequence(h.padded, h.spectrum)
	for i, v := range x {
		dst[i] = complex(v, h.padded[i]/float64(size))
	}
	return dst
}

// fastLength returns the least of 4, 5 or 6 times a power of two that is even and at least n.
func fastLength(n int) int {
	for unit := 2; ; unit *= 2 {
		if n <= 6*unit {
			return unit * max(4, (n+unit-1)/unit)
		}
	}
}

// Amplitude returns the instantaneous amplitude of an analytic signal. The memory of dst serves
// again; nil allocates.
func Amplitude(dst []float64, z []complex128) []float64 {
	buffer.Resize(&dst, len(z))
	for i, v := range z {
		dst[i] = cmplx.Abs(v)
	}
	return dst
}

// Frequency returns the instantaneous frequency of an analytic signal in hertz: the mean of the
// phase steps into and out of each sample. It can be negative where the signal is not a single
// oscillation. The memory of dst serves again; nil allocates.
func Frequency(dst []float64, z []complex128, rate float64) []float64 {
	buffer.Resize(&dst, len(z))
	before := 0.0
	for i := range z {
		after := before
		if i+1 < len(z) {
			after = hertz(z[i+1]*cmplx.Conj(z[i]), rate)
		}
		if i == 0 {
			before = after
		}
		dst[i], before = (before+after)/2, after
	}
	return dst
}

// meanFrequency returns the instantaneous frequency averaged with the power as its weight.
func meanFrequency(z []complex128, rate float64) float64 {
	var turn complex128
	for i := 1; i < len(z); i++ {
		turn += z[i] * cmplx.Conj(z[i-1])
	}
	return hertz(turn, rate)
}

// hertz returns the frequency at which the phase moves by that of turn in each sample.
func hertz(turn complex128, rate float64) float64 {
	if turn == 0 {
		return 0
	}
	return cmplx.Phase(turn) * rate / (2 * math.Pi)
}
