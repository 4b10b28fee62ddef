package track

import (
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
)

const (
	// fitMemory is the age in seconds at which a window's weight in the fit has fallen to 1/e. A
	// shorter one also removes a pulse near the step rate, and a longer one is slow after a change
	// of gait. Tuned on the exercise sets.
	fitMemory = 5.0
	// ridge is added to the normal equations' diagonal, as a share of its mean. By design: it only
	// keeps them solvable when the axes move as one.
	ridge = 0.01
)

// canceller fits one PPG to the motion by least squares. The fit includes the window that it is
// applied to, so unlike an adaptive filter it has no time of learning and does not ring.
type canceller struct {
	// The normal equations, a row for each tap: the upper triangle, and the right-hand side last.
	normal [taps * (taps + 1)]float64
}

func (c *canceller) State(s *engine.State) {
	s.Array("normal", &c.normal, 156)
}

// forget ages the fit by a second, and by more when the effort has changed: another gait has
// another artefact.
func (c *canceller) forget(effort float64) {
	keep := math.Exp(-1/fitMemory) * (1 - math.Abs(effort))
	for i := range c.normal {
		c.normal[i] *= keep
	}
}

// learn adds a window to the fit, less its missing slots.
func (c *canceller) learn(y *window, m *motion) {
	for slot, v := range y {
		if math.IsNaN(v) {
			continue
		}
		x := &m.lagged[slot]
		for i := range taps {
			row := c.normal[i*(taps+1):][:taps+1]
			for j := i; j < taps; j++ {
				row[j] += x[i] * x[j]
			}
			row[taps] += x[i] * v
		}
	}
}

// predict fills dst with the part of the PPG that the motion explains.
func (c *canceller) predict(dst *window, m *motion) {
	weights := c.solve()
	for slot := range dst {
		dst[slot] = dot(weights[:], m.lagged[slot][:])
	}
}

// solve returns the taps' weights, by Gaussian elimination. The ridge makes pivoting needless.
func (c *canceller) solve() (weights [taps]float64) {
	var a [taps][taps + 1]float64
	trace := 0.0
	for i := range a {
		copy(a[i][:], c.normal[i*(taps+1):])
		trace += a[i][i]
	}
	if trace < 1 { // there has been no motion for a long time
		return weights
	}
	for i := range a {
		a[i][i] += ridge * trace / taps
	}
	for i := range a {
		for j := i + 1; j < taps; j++ {
			factor := a[i][j] / a[i][i]
			for k := j; k <= taps; k++ {
				a[j][k] -= factor * a[i][k]
			}
		}
	}
	for i := taps - 1; i >= 0; i-- {
		weights[i] = (a[i][taps] - dot(a[i][i+1:taps], weights[i+1:])) / a[i][i]
	}
	return weights
}
