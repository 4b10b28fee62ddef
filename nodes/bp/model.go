package bp

import "math"

// Model turns pulse shape into pressure. Either part may be nil.
type Model struct {
	Population *Population `json:"population,omitempty"`
	Change     *Change     `json:"change,omitempty"`
}

// Population estimates the pressure of someone who has no cuff reading.
type Population struct {
	// At the centre of every term, the Windkessel has this resistance, and this compliance for each
	// second of the cycle: a longer cycle ejects more, and fitting need not learn that.
	Resistance float64 `json:"resistance"`
	Compliance float64 `json:"compliance"`

	// The mean pressure of those it was fitted on: the best guess without a model.
	Systolic  float64 `json:"systolic"`
	Diastolic float64 `json:"diastolic"`

	Regression
}

// Change estimates how the pressure has moved since a cuff reading. Its terms have no centre, since
// they start from the shape at that reading.
type Change struct {
	Age float64 `json:"age"` // the mean seconds since the reading, at which Error was measured
	Regression
}

// Regression is linear in the logarithms of the resistance and the compliance.
type Regression struct {
	FittedOn string  `json:"fitted_on"` // the name of the recordings; those of several sets have " + " between
	Subjects int     `json:"subjects"`
	Ridge    float64 `json:"ridge"`
	Error    float64 `json:"error"` // root mean square of the systolic pressure's, in mmHg, on subjects left out

	// Limit is the most scales that a feature counts for, so that a pulse unlike any that was fitted
	// on cannot carry the estimate far.
	Limit float64 `json:"limit"`
	Terms Terms   `json:"terms"`
}

// Terms has a Term for each feature of a pulse. In a file they go by name.
type Terms [len(features)]Term

// Term is what one feature adds to the logarithms of the resistance and the compliance, for each
// Scale by which it exceeds Centre. One with no Scale is unused.
type Term struct {
	Centre     float64 `json:"centre,omitempty"`
	Scale      float64 `json:"scale"`
	Resistance float64 `json:"resistance"`
	Compliance float64 `json:"compliance"`
}

// score returns a feature's value in scales from the centre. An unknown feature moves nothing.
func (t *Term) score(v, limit float64) float64 {
	if t.Scale == 0 || math.IsNaN(v) {
		return 0
	}
	return min(max((v-t.Centre)/t.Scale, -limit), limit)
}

// adjust returns w as the terms change it for s.
func (g *Regression) adjust(w Windkessel, s *shape) Windkessel {
	var r, c float64
	for i, t := range g.Terms {
		z := t.score(s[i], g.Limit)
		r, c = r+z*t.Resistance, c+z*t.Compliance
	}
	return Windkessel{w.Resistance * math.Exp(r), w.Compliance * math.Exp(c)}
}

func (p *Population) pressure(s *shape) Pressure {
	c := s.cycle()
	return p.adjust(Windkessel{p.Resistance, p.Compliance * (c.Rise + c.Fall)}, s).Pressure(c)
}

// pressure keeps the anchor's timing, so that terms of zero repeat the reading.
func (c *Change) pressure(s *shape, a *anchor) Pressure {
	cycle, moved := a.shape.cycle(), a.distance(s)
	return c.adjust(Invert(a.reading, cycle), &moved).Pressure(cycle)
}

func (a *anchor) distance(s *shape) (d shape) {
	for i := range d {
		d[i] = s[i] - a.shape[i]
	}
	return d
}
