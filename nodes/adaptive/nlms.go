package adaptive

import (
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
)

const (
	// peakSeconds is the time constant with which the peaks are forgotten. It is well over meanSeconds,
	// so that the tail of a running mean is not taken for a reference.
	peakSeconds = 30
	// regularisation is the part of the references' peak energy that is added to the divisor, so that
	// learning slows as they fall 20 dB below it. A fixed amount would depend on their unit.
	regularisation = 0.01
	// divergence is how many times the signal's peak an estimate may be. Weights that were fitted to
	// the noise of a still sensor pass it as soon as that moves, and are dropped.
	divergence = 2
)

// nlms learns by normalised least mean squares.
type nlms struct {
	step, decay float64
	weights     []float64
	peakEnergy  float64 // of the regressors
	peakTarget  float64
}

func newNLMS(weights int, step, rate float64) *nlms {
	return &nlms{step: step, decay: math.Exp(-1 / (peakSeconds * rate)), weights: make([]float64, weights)}
}

func (n *nlms) estimate(target float64, regressors []float64) float64 {
	var estimate, energy float64
	for i, u := range regressors {
		estimate += n.weights[i] * u
		energy += u * u
	}
	if !finite(energy) {
		return math.NaN()
	}
	n.peakEnergy = max(energy, flush(n.decay*n.peakEnergy))
	n.peakTarget = max(math.Abs(target), flush(n.decay*n.peakTarget))
	if math.Abs(estimate) > divergence*n.peakTarget {
		clear(n.weights)
		estimate = 0
	}
	if energy > negligible {
		gain := n.step * (target - estimate) / (energy + regularisation*n.peakEnergy)
		for i, u := range regressors {
			n.weights[i] += gain * u
		}
	}
	return estimate
}

func (n *nlms) forget() {
	clear(n.weights)
	n.peakEnergy = 0
	n.peakTarget = 0
}

func (n *nlms) State(s *engine.State) {
	s.Field("weights", &n.weights)
	s.Field("peak_energy", &n.peakEnergy)
	s.Field("peak_target", &n.peakTarget)
}
