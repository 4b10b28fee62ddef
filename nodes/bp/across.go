package bp

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
)

// These were tuned on uci_cuffless, challenge2015 and uq_vitals, each left out in turn, and the share also on
// records of alarms2015.
const (
	acrossRidge = 1 // for weights that add up to 1, and features in scales
	acrossLimit = 2 // scales; larger changes of shape mean different things in different sets

	// acrossShare is how much of an agreed term is kept: so little that, where shape says nothing of
	// pressure, the error should stay within 1 % of that of repeating the reading.
	acrossShare = 0.2
)

// setSeparator is between the names in the FittedOn of a fit across data sets.
const setSeparator = " + "

// FitAcross returns a Change that moves only as far as the data sets, given by name, all bear out.
// Each is fitted alone. A term is dropped unless it has the same sign in every fit, and is otherwise a
// share of the smallest. Its Error is that on each set, under the terms that the others agree on.
func FitAcross(sets map[string][]Record) (*Change, error) {
	if len(sets) < 2 {
		return nil, errors.New("a fit across data sets needs two or more")
	}
	names := slices.Sorted(maps.Keys(sets))
	changes := make([][]example, len(names))
	for i, name := range names {
		changes[i] = changesOf(name, sets[name])
		if len(subjectsOf(changes[i])) < fewestSubjects {
			return nil, fmt.Errorf("%s: after the first minute, %w", name, ErrTooFew)
		}
	}
	all := slices.Concat(changes...)
	scales := scalesOf(all, false)
	scales.Limit = acrossLimit
	fits := make([]Regression, len(names))
	for i := range fits {
		fits[i], _ = newDesign(scales, changes[i], false).solve(acrossRidge)
	}
	c := &Change{Regression: agreed(fits)}
	c.FittedOn = strings.Join(names, setSeparator)
	c.Subjects = len(subjectsOf(all))
	c.Age = rounded(average(all, func(e *example) float64 { return e.age }))
	c.Error = max(rounded(leftOutError(fits, changes)), 0.1)
	return c, nil
}

// changesOf names the subjects after their set, since two sets may number theirs alike.
func changesOf(set string, records []Record) (changes []example) {
	for _, r := range records {
		r.Subject = set + "/" + r.Subject
		_, changes = r.examples(nil, changes)
	}
	return changes
}

// agreed returns what fits with the same scales have in common. It compares their effects on R, which
// scales both pressures, and on RC, which sets their ratio.
func agreed(fits []Regression) Regression {
	g := fits[0]
	for j, first := range g.Terms {
		r, rc := first.Resistance, first.Resistance+first.Compliance
		for i := range fits {
			t := fits[i].Terms[j]
			r = minmod(r, t.Resistance)
			rc = minmod(rc, t.Resistance+t.Compliance)
		}
		g.Terms[j] = Term{}
		if r != 0 || rc != 0 {
			g.Terms[j] = Term{0, rounded(first.Scale), rounded(acrossShare * r), rounded(acrossShare * (rc - r))}
		}
	}
	return g
}

// minmod returns whichever of a and b is nearer to zero, or zero if their signs differ.
func minmod(a, b float64) float64 {
	return max(min(a, b), min(max(a, b), 0))
}

// leftOutError returns the root-mean-square systolic error on each set's changes, under what the
// other sets' fits agree on. Every subject counts the same.
func leftOutError(fits []Regression, changes [][]example) float64 {
	var squared, subjects float64
	for i, examples := range changes {
		g := agreed(slices.Concat(fits[:i], fits[i+1:]))
		n := float64(len(subjectsOf(examples)))
		subjects += n
		squared += n * average(examples, func(e *example) float64 {
			miss := g.adjust(e.start, &e.shape).Pressure(e.cycle).Systolic - e.truth.Systolic
			return miss * miss
		})
	}
	return math.Sqrt(squared / subjects)
}

// Saw reports whether the data set of this name is among those that g was fitted on.
func (g *Regression) Saw(name string) bool {
	return g.FittedOn == name || slices.Contains(strings.Split(g.FittedOn, setSeparator), name)
}
