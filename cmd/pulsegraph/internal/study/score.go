package study

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"

	"github.com/pulsegraph/pulsegraph/cmd/pulsegraph/internal/terminal"
	"github.com/pulsegraph/pulsegraph/drivers/plot"
	"github.com/pulsegraph/pulsegraph/nodes/bp"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// Scorecard sets estimates, and what no model would say, beside the truth.
type Scorecard struct {
	calibrated bool
	origin     string // where the model came from
	refitted   bool   // for each fold
	flattered  bool   // the model was fitted on these recordings, among others

	truth, model, baseline [2][]float64 // systolic, diastolic
	covered                int          // systolic errors within twice their uncertainty
	parts                  []part       // one for each recording with an estimate
}

// usualFolds is how many ways the subjects are split when a model must be fitted again.
const usualFolds = 10

// Score returns a calibrated and an uncalibrated card, less one that is empty. With folds, and for a
// part of the model that was fitted on this study, each subject is scored by a fit on the others.
func (s *Study) Score(ctx context.Context, given *bp.Model, folds int) ([]*Scorecard, error) {
	n := min(cmp.Or(folds, usualFolds), len(s.subjects))
	cards := []*Scorecard{{calibrated: true, origin: given.Change.FittedOn}, {origin: given.Population.FittedOn}}
	for _, c := range cards {
		c.refitted = folds > 0 || c.origin == s.Name
		if c.refitted {
			c.origin = fmt.Sprintf("cross-validated by subject in %d folds", n)
		} else {
			c.origin = "fitted on " + terminal.Printable(c.origin)
		}
	}
	cards[0].flattered = !cards[0].refitted && given.Change.Saw(s.Name)
	for k := range n {
		if err := cmp.Or(ctx.Err(), s.scoreFold(cards, given, k, n)); err != nil {
			return nil, fmt.Errorf("with %d of %d subjects left out: %w", (len(s.subjects)-k+n-1)/n, len(s.subjects), err)
		}
	}
	cards = slices.DeleteFunc(cards, func(c *Scorecard) bool { return len(c.truth[0]) == 0 })
	if len(cards) == 0 {
		return nil, errors.New("the model gave no plausible estimate")
	}
	return cards, nil
}

// scoreFold adds to the cards every nth subject, from the kth.
func (s *Study) scoreFold(cards []*Scorecard, given *bp.Model, k, n int) error {
	var training []bp.Record
	var test []int
	for i, r := range s.Records {
		if slices.Index(s.subjects, r.Subject)%n == k {
			test = append(test, i)
		} else {
			training = append(training, r)
		}
	}
	fit := sync.OnceValues(func() (*bp.Model, error) { return bp.Fit(s.Name, training) })
	for _, c := range cards {
		model := given
		if c.refitted {
			fitted, err := fit()
			if err != nil {
				return err
			}
			model = fitted
		}
		for _, i := range test {
			from := len(c.truth[0])
			c.add(model, &s.Records[i])
			if to := len(c.truth[0]); to > from {
				c.parts = append(c.parts, part{i, from, to})
			}
		}
	}
	return nil
}

func (c *Scorecard) add(model *bp.Model, r *bp.Record) {
	var cuff bp.Pressure
	baseline := bp.Pressure{Systolic: model.Population.Systolic, Diastolic: model.Population.Diastolic}
	if c.calibrated {
		cuff = r.Cuff
		baseline = r.Cuff
	}
	i := 0
	for _, e := range model.Estimates(r.Observations, cuff) {
		for r.Observations[i].Time < e.Time {
			i++
		}
		truth := r.Pressures[i]
		if !truth.Plausible() || c.calibrated && (!e.Calibrated || e.Time <= bp.CuffSpan) {
			continue
		}
		put := func(to *[2][]float64, p bp.Pressure) {
			to[0] = append(to[0], p.Systolic)
			to[1] = append(to[1], p.Diastolic)
		}
		put(&c.truth, truth)
		put(&c.model, e.Pressure)
		put(&c.baseline, baseline)
		if math.Abs(e.Systolic-truth.Systolic) <= 2*e.Uncertainty {
			c.covered++
		}
	}
}

func (c *Scorecard) names() (title, baseline string) {
	if c.calibrated {
		return "calibrated", "cuff reading"
	}
	return "uncalibrated", "training mean"
}

// Table returns the errors of the model and of no model, as text for people.
func (c *Scorecard) Table() string {
	var b strings.Builder
	title, baseline := c.names()
	n := len(c.truth[0])
	fmt.Fprintf(&b, "%s, %s: %d estimates\n", title, c.origin, n)
	fmt.Fprintf(&b, "%-18s%-30s%s\n%42s%30[4]s\n", "", "systolic", "diastolic", "MAE   bias     SD      r")
	row := func(name string, estimates [2][]float64) (mae [2]float64) {
		line := fmt.Sprintf("%-14s", name)
		for i, truth := range c.truth {
			errs := floats.SubTo(make([]float64, n), estimates[i], truth)
			bias, spread := stat.PopMeanStdDev(errs, nil)
			mae[i] = floats.Norm(errs, 1) / float64(n)
			line += fmt.Sprintf("%7.2f%+7.2f%7.2f%7.2f  ", mae[i], bias, spread, correlation(estimates[i], truth))
		}
		fmt.Fprintln(&b, strings.TrimRight(line, " "))
		return mae
	}
	model := row("model", c.model)
	none := row(baseline, c.baseline)
	if none[0] > 0 && none[1] > 0 {
		fmt.Fprintf(&b, "%-14s%+7.1f %%%+28.1f %%\n", "model's MAE", 100*(model[0]/none[0]-1), 100*(model[1]/none[1]-1))
	}
	if c.calibrated {
		b.WriteString(c.halves() + c.moves())
	}
	fmt.Fprintf(&b, "%.0f %% of systolic errors are within twice their uncertainty\n", 100*float64(c.covered)/float64(n))
	if c.flattered {
		b.WriteString("the model was fitted on a folder of this name, so these figures flatter it; fit on the others to test it\n")
	}
	return b.String()
}

// moves returns rows on how far the estimates and the truth move from the cuff reading, and how alike.
func (c *Scorecard) moves() string {
	var size, r [2]float64
	for i, reading := range c.baseline {
		move := floats.SubTo(make([]float64, len(reading)), c.model[i], reading)
		trueMove := floats.SubTo(make([]float64, len(reading)), c.truth[i], reading)
		size[i] = floats.Norm(move, 1) / float64(len(move))
		r[i] = correlation(move, trueMove)
	}
	const text = "the estimate moves from the reading by %.2f / %.2f on average; its move and the true move have r = %+.2f / %+.2f\n"
	return fmt.Sprintf(text, size[0], size[1], r[0], r[1])
}

// correlation is Pearson's, or 0 if x or y is constant.
func correlation(x, y []float64) float64 {
	if floats.Min(x) == floats.Max(x) || floats.Min(y) == floats.Max(y) {
		return 0
	}
	return stat.Correlation(x, y, nil)
}

// Pairs returns a row of Bland–Altman plots.
func (c *Scorecard) Pairs() (row []plot.Pairs) {
	title, baseline := c.names()
	for i, pressure := range []string{"sys.", "dia."} {
		row = append(row,
			plot.Pairs{Name: title + " " + pressure, Estimates: c.model[i], Truths: c.truth[i]},
			plot.Pairs{Name: baseline, Estimates: c.baseline[i], Truths: c.truth[i]})
	}
	return row
}
