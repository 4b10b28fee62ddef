package bp

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// smallestScale is the spread below which a feature counts as constant.
const smallestScale = 1e-6

// design is a regression ready to be solved. The last column of x is the intercept's.
type design struct {
	Regression             // with centres and scales only
	x                      *mat.Dense
	resistance, compliance []float64 // the logarithms to be explained
	weights                []float64
}

// scalesOf scales each feature by its median absolute deviation. Unless centred, the features are
// measured from zero.
func scalesOf(examples []example, centred bool) Regression {
	const normalDeviation = 0.6745 // the median of |x| for a standard normal x
	// People differ by a few scales at most, but one person's scales are those of minutes at rest, which a
	// true change far exceeds.
	g := Regression{Limit: 4}
	if centred {
		g.Limit = 2
	}
	for j := range g.Terms {
		var known []float64
		for i := range examples {
			if v := examples[i].shape[j]; !math.IsNaN(v) {
				known = append(known, v)
			}
		}
		var t Term
		if centred {
			t.Centre = median(known)
		}
		for i, v := range known {
			known[i] = math.Abs(v - t.Centre)
		}
		if t.Scale = median(known) / normalDeviation; t.Scale > smallestScale {
			g.Terms[j] = t
		}
	}
	return g
}

// newDesign has an intercept only if centred.
func newDesign(scales Regression, examples []example, centred bool) *design {
	d := &design{Regression: scales, x: mat.NewDense(len(examples), len(features)+1, nil), weights: weights(examples)}
	for i := range examples {
		e, row := &examples[i], d.x.RawRowView(i)
		for j := range d.Terms {
			row[j] = d.Terms[j].score(e.shape[j], d.Limit)
		}
		if centred {
			row[len(features)] = 1
		}
		w := Invert(e.truth, e.cycle)
		d.resistance = append(d.resistance, math.Log(w.Resistance/e.start.Resistance))
		d.compliance = append(d.compliance, math.Log(w.Compliance/e.start.Compliance))
	}
	return d
}

// solve returns the regression, and the factors that the intercept stands for.
func (d *design) solve(ridge float64) (Regression, Windkessel) {
	r, c, g := d.regress(d.resistance, ridge), d.regress(d.compliance, ridge), d.Regression
	for j := range g.Terms {
		g.Terms[j].Resistance, g.Terms[j].Compliance = r[j], c[j]
	}
	g.Ridge = ridge
	return g, Windkessel{math.Exp(r[len(features)]), math.Exp(c[len(features)])}
}

// regress is ridge regression under Huber's loss, by reweighting: a flushed arterial line must not
// decide the fit.
func (d *design) regress(y []float64, ridge float64) []float64 {
	const rounds, knee = 4, 2 // knee is in median residuals, and so 1.35 standard deviations
	rows, columns := d.x.Dims()
	w, misses, sorted := append([]float64(nil), d.weights...), make([]float64, rows), make([]float64, rows)
	beta, moments := mat.NewVecDense(columns, nil), mat.NewVecDense(columns, nil)
	for range rounds {
		normal := mat.NewSymDense(columns, nil)
		moments.Zero()
		for i := range rows {
			normal.SymRankOne(normal, w[i], d.x.RowView(i))
			floats.AddScaled(moments.RawVector().Data, w[i]*y[i], d.x.RawRowView(i))
		}
		for j := range columns {
			if j < len(features) || normal.At(j, j) == 0 {
				normal.SetSym(j, j, normal.At(j, j)+ridge)
			}
		}
		var c mat.Cholesky
		if !c.Factorize(normal) || c.SolveVecTo(beta, moments) != nil {
			break // the ridge and the bounded scores leave no way here but rounding
		}
		for i := range misses {
			misses[i] = math.Abs(y[i] - floats.Dot(d.x.RawRowView(i), beta.RawVector().Data))
		}
		copy(sorted, misses)
		limit := max(knee*median(sorted), 1e-9)
		for i, miss := range misses {
			w[i] = d.weights[i] * limit / max(miss, limit)
		}
		floats.Scale(1/floats.Sum(w), w)
	}
	return beta.RawVector().Data
}
