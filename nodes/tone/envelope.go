package tone

import (
	"math"
	"math/cmplx"

	"github.com/pulsegraph/pulsegraph/engine"
)

// envelope is a Kalman filter for the phasor of a tone, as a parabola in time. The real and imaginary
// parts share one covariance.
type envelope struct {
	terms      [3]complex128 // of 1, t and t², with t in seconds from the tone's origin
	covariance [3][3]float64
}

// The variances of an envelope's slope and bend before any measurement, relative to its power, in s⁻²
// and s⁻⁴. By design: the spectrum gives the frequency to about 1 rad/s, and drift is slow.
const slopePrior, bendPrior = 1, 0.1

// newEnvelope returns an envelope of which only the rough power is known. haste multiplies the square
// of the speed at which it is expected to change.
func newEnvelope(power, haste float64) envelope {
	return envelope{covariance: [3][3]float64{{100 * power}, {1: slopePrior * haste * power}, {2: bendPrior * haste * haste * power}}}
}

func (e *envelope) State(s *engine.State) {
	for i, z := range e.terms {
		re, im := real(z), imag(z)
		s.Field("real", &re)
		s.Field("imaginary", &im)
		e.terms[i] = complex(re, im)
		s.Array("covariance", &e.covariance[i], 3)
	}
}

func (e *envelope) at(t float64) complex128 {
	return e.terms[0] + scaled(e.terms[1]+scaled(e.terms[2], t), t)
}

// observe takes in a phasor that was measured at time t.
func (e *envelope) observe(t float64, z complex128, variance float64) {
	var cross [3]float64
	for i, row := range &e.covariance {
		cross[i] = row[0] + t*(row[1]+t*row[2])
	}
	weight := 1 / (variance + cross[0] + t*(cross[1]+t*cross[2]))
	innovation := z - e.at(t)
	for i := range cross {
		gain := cross[i] * weight
		e.terms[i] += scaled(innovation, gain)
		for j := range i + 1 {
			e.covariance[i][j] -= gain * cross[j]
			e.covariance[j][i] = e.covariance[i][j]
		}
	}
}

// advance moves the origin on by t seconds, in which the carrier turns by a rotation and the bend
// takes a random step of the given variance.
func (e *envelope) advance(t float64, rotation complex128, variance float64) {
	e.terms = [3]complex128{e.at(t) * rotation, (e.terms[1] + scaled(e.terms[2], 2*t)) * rotation, e.terms[2] * rotation}
	p := &e.covariance
	p[2][2] += variance
	for i := range p {
		p[i][0] += t * (p[i][1] + t*p[i][2])
		p[i][1] += 2 * t * p[i][2]
	}
	for j := range p {
		p[0][j] += t * (p[1][j] + t*p[2][j])
		p[1][j] += 2 * t * p[2][j]
	}
}

// spin returns how fast the phasor turns at the origin, in radians a second.
func (e *envelope) spin() float64 {
	return imag(e.terms[1]*cmplx.Conj(e.terms[0])) / max(power(e.terms[0]), math.SmallestNonzeroFloat64)
}

// unspin rewrites the envelope for a carrier that is faster by so many radians a second.
func (e *envelope) unspin(by float64) {
	d := complex(0, -by)
	e.terms[2] += d * (e.terms[1] + scaled(d*e.terms[0], 0.5))
	e.terms[1] += d * e.terms[0]
}

func power(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }

func scaled(z complex128, by float64) complex128 { return complex(by*real(z), by*imag(z)) }
