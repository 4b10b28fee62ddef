package track

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/pulsegraph/pulsegraph/nodes/internal/order"
)

const (
	// binWidth is the step between the bins of a spectrum, in beats a minute: about a quarter of what
	// a window resolves.
	binWidth = 2
	fftSize  = 60 * gridRate / binWidth
	bins     = fftSize/2 + 1
	// The rates that are followed, 30 to 240 a minute, are these bins.
	lowestBin, highestBin = 30 / binWidth, 240 / binWidth
	rates                 = highestBin - lowestBin + 1
)

// The two steps against artefacts that the accelerometer misses. Tuned on the exercise sets.
const (
	// wildest is where a PPG is clipped, in robust standard deviations, so that a spike or a jump
	// cannot take over the fit.
	wildest = 4
	// burstReach is the slots on either side that make up the local power, by which a burst is turned
	// down: 0.5 s.
	burstReach = gridRate / 2
	// burstFloor is the share of the median local power that is added to it, so that quiet stretches
	// are not turned up without limit.
	burstFloor = 0.2
)

// window is the slots that one rate is taken from. NaN is missing.
type window [windowSlots]float64

// spectrum is the power in each bin.
type spectrum [bins]float64

// band returns the bins of the rates that are followed.
func (s *spectrum) band() []float64 { return s[lowestBin : highestBin+1] }

// harmonics returns the power in the second and third harmonics of a bin of the band.
func (s *spectrum) harmonics(bin int) float64 {
	if 3*bin >= bins {
		return s[2*bin]
	}
	return s[2*bin] + s[3*bin]
}

// mixer turns the PPGs of one window into two spectra: of what the motion explains, and of the
// rest. It keeps nothing from one window to the next.
type mixer struct {
	rest, removed window // summed over the PPGs

	fft          *fourier.FFT
	selector     order.Selector
	padded       [fftSize]float64
	coefficients [bins]complex128
	present      window
}

func (m *mixer) reset() {
	m.rest, m.removed = window{}, window{}
}

// add takes the motion out of one PPG and adds it to the sums, with a weight that grows with its
// strongest line. So a channel of noise counts for little, and one upside down cancels no other.
func (m *mixer) add(y *window, c *canceller, moved *motion) {
	var rest, removed window
	m.standardise(y)
	c.learn(y, moved)
	c.predict(&removed, moved)
	for i := range y {
		rest[i] = y[i] - removed[i]
	}
	m.levelBursts(&rest, &removed)

	var s spectrum
	m.transform(&s, &rest)
	power := dot(rest[:], rest[:])
	weight := slices.Max(s.band()) * inverse(sum(s.band())) * inverse(math.Sqrt(power))
	weight = math.Copysign(weight, dot(rest[:], m.rest[:]))
	for i := range rest {
		m.rest[i] += weight * rest[i]
		m.removed[i] += weight * removed[i]
	}
}

// standardise scales y to a robust standard deviation of 1, and clips it.
func (m *mixer) standardise(y *window) {
	scale := inverse(m.selector.Sigma(m.withoutGaps(y)))
	for i := range y {
		y[i] = max(-wildest, min(wildest, scale*y[i]))
	}
}

// levelBursts divides both parts of a PPG by the local amplitude of its rest. Missing slots become 0.
func (m *mixer) levelBursts(rest, removed *window) {
	var local window
	for i, centre := range rest {
		local[i] = centre
		if !math.IsNaN(centre) {
			local[i] = meanSquare(rest[max(0, i-burstReach):min(windowSlots, i+burstReach+1)])
		}
	}
	floor := burstFloor * m.selector.Median(m.withoutGaps(&local))
	for i, power := range local {
		if math.IsNaN(power) {
			rest[i], removed[i] = 0, 0
			continue
		}
		gain := inverse(math.Sqrt(power + floor))
		rest[i] *= gain
		removed[i] *= gain
	}
}

// withoutGaps returns the slots of y that are present, until the next call.
func (m *mixer) withoutGaps(y *window) []float64 {
	m.present = *y
	return slices.DeleteFunc(m.present[:], math.IsNaN)
}

// transform fills dst with the periodogram of y. A taper would widen the lines, which must be told
// from those of the steps, and would discount the latest beats.
func (m *mixer) transform(dst *spectrum, y *window) {
	copy(m.padded[:], y[:])
	for bin, c := range m.fft.Coefficients(m.coefficients[:], m.padded[:]) {
		dst[bin] = real(c)*real(c) + imag(c)*imag(c)
	}
}
