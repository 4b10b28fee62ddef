package tone

import (
	"math"
	"math/bits"
	"math/cmplx"
)

// fft transforms real signals whose length is one power of two, at least 4. The transform is most of
// the node's cost where there is no tone, and gonum's general one takes several times as long.
type fft struct {
	twiddles []complex128 // the first half of the roots of unity
	packed   []complex128 // the even samples as real parts, and the odd as imaginary
}

func newFFT(n int) fft {
	f := fft{twiddles: make([]complex128, n/2), packed: make([]complex128, n/2)}
	for k := range f.twiddles {
		f.twiddles[k] = cmplx.Rect(1, -2*math.Pi*float64(k)/float64(n))
	}
	return f
}

// powers gives dst the squared magnitudes of the first len(x)/2 + 1 coefficients of x, times scale.
func (f *fft) powers(dst, x []float64, scale float64) {
	z, n := f.packed, len(f.packed)
	shift := bits.LeadingZeros(uint(n - 1))
	for i := range z {
		z[bits.Reverse(uint(i))>>shift] = complex(x[2*i], x[2*i+1])
	}
	for half := 1; half < n; half *= 2 {
		for k := range half {
			twiddle := f.twiddles[k*(n/half)]
			for i := k; i+half < n; i += 2 * half {
				even, odd := z[i], z[i+half]*twiddle
				z[i], z[i+half] = even+odd, even-odd
			}
		}
	}
	for k := range n/2 + 1 {
		a, b := z[k], cmplx.Conj(z[(n-k)&(n-1)])
		even, odd := a+b, complex(imag(a-b), -real(a-b))*f.twiddles[k]
		dst[k], dst[n-k] = scale/4*power(even+odd), scale/4*power(even-odd)
	}
}
