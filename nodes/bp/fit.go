package bp

import (
	"errors"
	"math"
	"slices"
	"strconv"
)

// Record is a recording whose pressure is known.
type Record struct {
	Subject      string
	Observations []Observation
	Pressures    []Pressure // the true one at each observation; one that is not plausible is left out
	Cuff         Pressure   // the true one over the first CuffSpan seconds; zero when unknown
}

// fewestSubjects leaves two to fit on while the third is left out.
const fewestSubjects = 3

// ErrTooFew is Fit's error when there is not enough to fit on.
var ErrTooFew = errors.New("fewer than 3 subjects have usable pulses and a known pressure; add recordings of more people")

// Fit returns a model of the records, which name says where they come from. Every subject counts
// the same. The model has a Change when enough records go on after a cuff reading.
func Fit(name string, records []Record) (*Model, error) {
	var levels, changes []example
	for i := range records {
		levels, changes = records[i].examples(levels, changes)
	}
	if len(subjectsOf(levels)) < fewestSubjects {
		return nil, ErrTooFew
	}
	m := &Model{Population: &Population{}}
	p := m.Population
	var origin Windkessel
	p.Regression, origin = tune(name, levels, true)
	p.Resistance, p.Compliance = rounded(origin.Resistance), rounded(origin.Compliance)
	p.Systolic = rounded(average(levels, func(e *example) float64 { return e.truth.Systolic }))
	p.Diastolic = rounded(average(levels, func(e *example) float64 { return e.truth.Diastolic }))
	if len(subjectsOf(changes)) >= fewestSubjects {
		m.Change = &Change{Age: rounded(average(changes, func(e *example) float64 { return e.age }))}
		m.Change.Regression, _ = tune(name, changes, false)
	}
	return m, nil
}

// example is one row of a regression, whose terms should turn start into the Windkessel that gives truth.
type example struct {
	subject string
	shape   shape
	cycle   Cycle
	start   Windkessel
	truth   Pressure
	age     float64 // of the cuff reading
}

// examples appends the record's rows for each part of a model.
func (r *Record) examples(levels, changes []example) (_, _ []example) {
	var e estimator
	e.read(CuffSpan/2, r.Cuff)
	for i := range r.Observations {
		o, truth := &r.Observations[i], r.Pressures[i]
		if !e.remember(o) || !truth.Plausible() {
			continue
		}
		c := o.shape.cycle()
		levels = append(levels, example{r.Subject, o.shape, c, Windkessel{1, c.Rise + c.Fall}, truth, 0})
		if a := &e.anchor; a.settled {
			c = a.shape.cycle()
			changes = append(changes, example{r.Subject, a.distance(&o.shape), c, Invert(a.reading, c), truth, o.Time - a.time})
		}
	}
	return levels, changes
}

// subjectsOf counts each subject's examples.
func subjectsOf(examples []example) map[string]int {
	counts := map[string]int{}
	for i := range examples {
		counts[examples[i].subject]++
	}
	return counts
}

// weights add up to 1, and to the same for each subject.
func weights(examples []example) []float64 {
	counts, w := subjectsOf(examples), make([]float64, len(examples))
	for i := range w {
		w[i] = 1 / float64(len(counts)*counts[examples[i].subject])
	}
	return w
}

func average(examples []example, value func(*example) float64) (mean float64) {
	for i, w := range weights(examples) {
		mean += w * value(&examples[i])
	}
	return mean
}

// tune regresses with the ridge that has the least absolute error on subjects left out.
func tune(name string, examples []example, centred bool) (Regression, Windkessel) {
	const folds = 5
	ridges := []float64{1000, 10, 3, 1, 0.3, 0.1} // the first is as good as no model
	fold := map[string]int{}
	for i := range examples {
		if _, met := fold[examples[i].subject]; !met {
			fold[examples[i].subject] = len(fold) % folds
		}
	}
	absolute, squared, w := make([]float64, len(ridges)), make([]float64, len(ridges)), weights(examples)
	for k := range min(folds, len(fold)) {
		training := slices.DeleteFunc(slices.Clone(examples), func(e example) bool { return fold[e.subject] == k })
		d := newDesign(scalesOf(training, centred), training, centred)
		for j, ridge := range ridges {
			g, origin := d.solve(ridge)
			for i := range examples {
				if e := &examples[i]; fold[e.subject] == k {
					start := Windkessel{e.start.Resistance * origin.Resistance, e.start.Compliance * origin.Compliance}
					p := g.adjust(start, &e.shape).Pressure(e.cycle)
					miss := p.Systolic - e.truth.Systolic
					absolute[j] += w[i] * (math.Abs(miss) + math.Abs(p.Diastolic-e.truth.Diastolic))
					squared[j] += w[i] * miss * miss
				}
			}
		}
	}
	best := slices.Index(absolute, slices.Min(absolute))
	g, origin := newDesign(scalesOf(examples, centred), examples, centred).solve(ridges[best])
	for i, t := range g.Terms {
		g.Terms[i] = Term{rounded(t.Centre), rounded(t.Scale), rounded(t.Resistance), rounded(t.Compliance)}
	}
	g.FittedOn, g.Subjects, g.Error = name, len(fold), max(rounded(math.Sqrt(squared[best])), 0.1)
	return g, origin
}

// rounded keeps five digits, so that a model's file is short and the same on every processor.
func rounded(v float64) float64 {
	v, _ = strconv.ParseFloat(strconv.FormatFloat(v, 'g', 5, 64), 64) // it reads what it wrote
	return v
}
