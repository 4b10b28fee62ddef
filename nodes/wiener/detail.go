package wiener

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/pulsegraph/pulsegraph/nodes/internal/buffer"
	"github.com/pulsegraph/pulsegraph/nodes/wavelet"
)

// These are tuned on 17 records of MIT-BIH, with white and with muscle noise.
const (
	// leastSpan is the least half rate, in multiples of the bandwidth, at which white noise can be told
	// from muscle noise, which reaches to 100 Hz.
	leastSpan = 3
	// A band with over this many times the power at the top of the spectrum holds muscle noise and not detail. The
	// records' own noise is nearly always less than that above a floor at 20 dB.
	mostDetail = 20
	// Detail shows only while the white noise within the bandwidth has under this share of the beats'
	// power. Under more, an excess is chance.
	weakNoise = 0.06
)

// restorer puts back fine detail that does not repeat and is too faint for a threshold. Under white
// noise, what a denoiser has removed should have one power in every band; any more was not that noise.
// It holds scratch space.
type restorer struct {
	basis           // a long wavelet, whose finest band holds little but the white noise
	top   []float64 // a filter for the top tenth of the spectrum, which holds nothing else

	removed []float64
	c       wavelet.Coefficients
}

func newRestorer(levels int) (restorer, error) {
	top := hann(15)
	for i := 0; i < len(top); i += 2 {
		top[i] = -top[i]
	}
	floats.Scale(1/math.Sqrt(floats.Dot(top, top)), top)
	b, err := newBasis("sym8", levels)
	return restorer{basis: b, top: top}, err
}

// restore adds to clean the Wiener estimate of the detail in what it lacks of x. beats is the variance
// that the beats would have in each band if they were spread evenly over the bandwidth.
func (r *restorer) restore(clean, x []float64, beats float64) error {
	removed := floats.SubTo(buffer.Resize(&r.removed, len(x)), x, clean)
	r.SWT(&r.c, removed, len(r.lags))
	white := meanSquare(r.inside(&r.c, 0, len(x)))
	floor := r.floor(removed)
	weak := above(weakNoise*beats, white, 3)
	for level, band := range r.c.Details {
		power := meanSquare(r.inside(&r.c, level, len(x)))
		if g := weak * above(mostDetail*floor, power, 4) * (1 - white/power); g > 0 {
			floats.Scale(g, band)
		} else {
			clear(band)
		}
	}
	clear(r.c.Approximation)
	if err := r.InverseSWT(removed, &r.c); err != nil {
		return err
	}
	floats.Add(clean, removed)
	return nil
}

// floor returns the variance of white noise that has the power of x at the top of the spectrum.
func (r *restorer) floor(x []float64) float64 {
	var sum, count float64
	for ; len(x) >= len(r.top); x = x[len(r.top)/4:] {
		v := floats.Dot(r.top, x[:len(r.top)])
		sum, count = sum+v*v, count+1
	}
	return sum / count
}
