// Package fir holds the inner loops of the wavelet transforms: a pair of filters, f and g, slid
// along a signal. The filters have one length, which is even and not zero. Outputs must not overlap
// inputs. A slice that is too short causes a panic.
//
// Every sum runs from the first tap to the last in fused multiply-adds, and vectors lie across
// outputs, so the bits are the same on every processor.
package fir

import "math"

//go:generate go run ./gen -out kernels_amd64.s -stubs kernels_amd64.go -pkg fir

// Split filters x with both filters, whose taps lie step samples apart:
//
//	lo[i] = Σ f[k]·x[i+k·step]    hi[i] = Σ g[k]·x[i+k·step]
func Split(lo, hi, x, f, g []float64, step int) {
	if n := len(lo); n > 0 {
		_, _, _ = hi[n-1], x[n-1+(len(f)-1)*step], g[len(f)-1]
		split(lo, hi, x, f, g, step)
	}
}

// Merge filters two signals and adds the results:
//
//	y[i] = Σ f[k]·lo[i+k·step] + Σ g[k]·hi[i+k·step]
func Merge(y, lo, hi, f, g []float64, step int) {
	if n := len(y); n > 0 {
		last := n - 1 + (len(f)-1)*step
		_, _, _ = lo[last], hi[last], g[len(f)-1]
		merge(y, lo, hi, f, g, step)
	}
}

// Decimate is Split with a step of 1 and only every second output. The even and the odd taps are
// summed apart.
//
//	lo[i] = Σ f[k]·x[2i+k]    hi[i] = Σ g[k]·x[2i+k]
func Decimate(lo, hi, x, f, g []float64) {
	if n := len(lo); n > 0 {
		_, _, _ = hi[n-1], x[2*n+len(f)-3], g[len(f)-1]
		decimate(lo, hi, x, f, g)
	}
}

// Interpolate is the transpose of Decimate but for the order of the taps. y has an even length.
//
//	y[2i+p] = Σ (f[2k+p]·lo[i+k] + g[2k+p]·hi[i+k])    for p = 0 and 1
func Interpolate(y, lo, hi, f, g []float64) {
	if n := len(y) / 2; n > 0 {
		last := n + len(f)/2 - 2
		_, _, _ = lo[last], hi[last], g[len(f)-1]
		interpolate(y, lo, hi, f, g)
	}
}

func splitGo(lo, hi, x, f, g []float64, step int) {
	g = g[:len(f)]
	for i := range lo {
		var l, h float64
		for k := range f {
			v := x[i+k*step]
			l, h = math.FMA(f[k], v, l), math.FMA(g[k], v, h)
		}
		lo[i], hi[i] = l, h
	}
}

func mergeGo(y, lo, hi, f, g []float64, step int) {
	g = g[:len(f)]
	for i := range y {
		var l, h float64
		for k := range f {
			l, h = math.FMA(f[k], lo[i+k*step], l), math.FMA(g[k], hi[i+k*step], h)
		}
		y[i] = l + h
	}
}

func decimateGo(lo, hi, x, f, g []float64) {
	g = g[:len(f)]
	for i := range lo {
		v := x[2*i:][:len(f)]
		var l0, l1, h0, h1 float64
		for k := 1; k < len(f); k += 2 {
			l0, l1 = math.FMA(f[k-1], v[k-1], l0), math.FMA(f[k], v[k], l1)
			h0, h1 = math.FMA(g[k-1], v[k-1], h0), math.FMA(g[k], v[k], h1)
		}
		lo[i], hi[i] = l0+l1, h0+h1
	}
}

func interpolateGo(y, lo, hi, f, g []float64) {
	g = g[:len(f)]
	for i := range len(y) / 2 {
		var even, odd float64
		for k := 1; k < len(f); k += 2 {
			l, h := lo[i+k/2], hi[i+k/2]
			even, odd = math.FMA(f[k-1], l, even), math.FMA(f[k], l, odd)
			even, odd = math.FMA(g[k-1], h, even), math.FMA(g[k], h, odd)
		}
		y[2*i], y[2*i+1] = even, odd
	}
}
