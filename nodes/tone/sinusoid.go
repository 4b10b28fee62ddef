package tone

import (
	"math"
	"math/cmplx"

	"github.com/pulsegraph/pulsegraph/engine"
)

const (
	// A phasor is measured over probeSeconds, or over probeCycles of the tone if that is longer. Most
	// probes then miss the QRS complexes, and the slow waves count for little. Tuned on the simulator.
	probeSeconds, probeCycles = 0.2, 2.5
	// Beside another tone a probe lasts for so many periods of their difference, up to longestProbe
	// seconds. Shorter ones let the two filters chase each other. Tuned on the simulator.
	resolvingPeriods, longestProbe = 1.6, 0.8
	// mostMissing is the share of a probe's weight that may lie in gaps. By design.
	mostMissing = 0.3
	// A line within nyquistHertz of the Nyquist frequency cannot be told from its mirror image. The pair
	// is one carrier at that frequency, whose envelope is real, and changes faster by nyquistHaste.
	// Tuned on the simulator.
	nyquistHertz, nyquistHaste = 0.2, 10
	// mostBoost limits the gain of a probe's sine, which fades near the Nyquist frequency. By design.
	mostBoost = 20
)

// sinusoid is a carrier with a slowly changing phasor.
type sinusoid struct {
	rate      float64 // of the samples, in hertz
	frequency float64 // of the carrier, in hertz
	origin    int64   // the index at which the envelope's time and the carrier's phase are 0
	reach     int     // samples on each side of a probe's middle
	envelope
}

func newSinusoid(rate, frequency float64, origin int64) sinusoid {
	if frequency > rate/2-nyquistHertz {
		frequency = rate / 2
	}
	s := sinusoid{rate: rate, frequency: frequency, origin: origin}
	s.resolve(math.Inf(1))
	return s
}

// resolve sets the length of the probes, for a nearest other tone so many hertz away.
func (s *sinusoid) resolve(distance float64) {
	seconds := max(probeSeconds, probeCycles/s.frequency)
	if distance < 1/probeSeconds {
		seconds = max(seconds, resolvingPeriods/distance)
	}
	s.reach = int(math.Round(s.rate * min(seconds, longestProbe) / 2))
}

// blank returns an envelope for the sinusoid of which only the rough power is known.
func (s *sinusoid) blank(power float64) envelope {
	if s.atNyquist() {
		return newEnvelope(power, nyquistHaste)
	}
	return newEnvelope(power, 1)
}

func (s *sinusoid) State(st *engine.State) {
	st.Field("rate", &s.rate)
	st.Field("frequency", &s.frequency)
	st.Field("origin", &s.origin)
	st.Field("reach", &s.reach)
	st.Field("envelope", &s.envelope)
}

func (s *sinusoid) atNyquist() bool { return s.frequency == s.rate/2 }

// time returns the seconds from the origin to an index.
func (s *sinusoid) time(index int64) float64 { return float64(index-s.origin) / s.rate }

// carrier returns how far the carrier turns in t seconds.
func (s *sinusoid) carrier(t float64) complex128 {
	sin, cos := math.Sincos(2 * math.Pi * s.frequency * t)
	return complex(cos, sin)
}

// addTo adds a multiple of the sinusoid to x, whose first sample has the given index.
func (s *sinusoid) addTo(x []float64, first int64, times float64) {
	start, period := s.time(first), 1/s.rate
	carrier, turn := scaled(s.carrier(start), times), s.carrier(period)
	for i := range x {
		x[i] += real(s.at(start+float64(i)*period) * carrier)
		carrier *= turn
	}
}

// probe measures the phasor at an index, from a residual that lacks the sinusoid as it now stands.
// Measuring only what is left keeps other tones and gaps out of the result. It fails in a gap.
func (s *sinusoid) probe(r *residual, middle int64) (z complex128, ok bool) {
	from := int(middle-r.first) - s.reach
	x, raw := r.filled[from:][:2*s.reach+1], r.samples[from:][:2*s.reach+1]
	level, rise := (x[0]+x[len(x)-1])/2, (x[len(x)-1]-x[0])/2
	var total, missing, mirror float64
	carrier, turn, du := complex(1, 0), s.carrier(-1/s.rate), 1/float64(s.reach)
	for i := range s.reach { // from the middle outward, on both sides at once
		u := float64(i) * du
		w := (1 - u*u) * (1 - u*u)
		if i == 0 {
			w /= 2
		}
		before, after := s.reach-i, s.reach+i
		if !present(raw[before]) {
			missing += w / 2
		}
		if !present(raw[after]) {
			missing += w / 2
		}
		z += complex(w*real(carrier)*(x[after]+x[before]-2*level), w*imag(carrier)*(x[after]-x[before]-2*u*rise))
		total += w
		mirror += w * (2*real(carrier)*real(carrier) - 1)
		carrier *= turn
	}
	// Near the Nyquist frequency the mirror image adds to the cosine and takes from the sine.
	z = complex(real(z)/(total+mirror), imag(z)/max(total-mirror, total/mostBoost))
	t := s.time(middle)
	z = s.at(t) + z*cmplx.Conj(s.carrier(t))
	if s.atNyquist() {
		z = complex(real(z), 0)
	}
	return z, missing <= mostMissing*total

}

// retune moves the carrier a share of the way to the frequency that the envelope shows, and returns the
// change in radians a second.
func (s *sinusoid) retune(share float64) float64 {
	if s.atNyquist() {
		return 0
	}
	by := share * min(max(s.spin(), -1), 1) // the parabola holds only for small changes
	s.unspin(by)
	s.frequency += by / (2 * math.Pi)
	return by
}
