package adaptive

import (
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
)

// rls fits by recursive least squares in McWhirter's QR form, which gets the residual from Givens
// rotations without solving for the weights. Unlike the form with an inverse, it needs no starting
// guess and cannot blow up on references that are still or alike. The fit includes the present sample.
type rls struct {
	decay    float64   // the square root of the forgetting factor
	triangle []float64 // the rows of R from the diagonal on, each followed by its rotated target
	sample   []float64 // scratch: the regressors and the target
}

func newRLS(weights int, memory, rate float64) *rls {
	return &rls{decay: math.Exp(-0.5 / (memory * rate)), triangle: make([]float64, weights*(weights+3)/2)}
}

func (r *rls) estimate(target float64, regressors []float64) float64 {
	r.sample = append(r.sample[:0], regressors...)
	r.sample = append(r.sample, target)
	rows := r.triangle
	cosines := 1.0 // their product
	for i := range regressors {
		sample := r.sample[i:]
		row := rows[:len(sample)]
		rows = rows[len(sample):]
		diagonal := r.decay * row[0]
		length := math.Sqrt(diagonal*diagonal + sample[0]*sample[0])
		if !finite(length) {
			return math.NaN()
		}
		if length < negligible {
			clear(row)
			continue
		}
		cos := diagonal / length
		sin := sample[0] / length
		for k, u := range sample {
			old := r.decay * row[k]
			row[k] = cos*old + sin*u
			sample[k] = cos*u - sin*old
		}
		cosines *= cos
	}
	return target - cosines*r.sample[len(regressors)]
}

func (r *rls) forget() { clear(r.triangle) }

func (r *rls) State(s *engine.State) {
	s.Field("triangle", &r.triangle)
}
