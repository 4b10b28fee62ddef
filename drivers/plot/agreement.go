package plot

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/plot/vg"
)

// Pairs are estimates of one quantity, each beside its true value.
type Pairs struct {
	Name              string
	Estimates, Truths []float64 // of one length
}

// Agreement is a grid of Bland–Altman plots. Those in a row share their scale of errors.
type Agreement struct {
	Title, Subtitle string
	Unit            string
	Rows            [][]Pairs
}

// Draw plots each error against the mean of estimate and truth, with the bias and the 95 % limits of
// agreement, and puts the picture in place.
func (g *Agreement) Draw(f *File) error {
	const rowHeight, gutter = 210, 40
	return f.draw(g.Title, g.Subtitle, headHeight+rowHeight*float64(len(g.Rows)), func(p *page) {
		for i, row := range g.Rows {
			reach := 0.0
			for _, pairs := range row {
				bias, spread := stat.PopMeanStdDev(pairs.errors(), nil)
				reach = max(reach, math.Abs(bias)+3.5*spread)
			}
			width, top := (pageWidth-pageMargin)/float64(len(row)), headHeight+rowHeight*float64(i)
			for j := range row {
				left := width * float64(j)
				a := &axes{p, left + gutter, top + 18, left + width, top + rowHeight - footHeight, noValues(), interval{-reach, reach}.padded()}
				row[j].draw(a, g.Unit)
			}
		}
	})
}

func (s *Pairs) errors() []float64 {
	errors := make([]float64, len(s.Truths))
	for i, truth := range s.Truths {
		errors[i] = s.Estimates[i] - truth
	}
	return errors
}

// draw leaves an error beyond the scale on its edge.
func (s *Pairs) draw(a *axes, unit string) {
	const mostDots = 1500 // evenly spaced; more would only darken the cloud
	errors := s.errors()
	for i, e := range errors {
		a.x = a.x.with(s.Truths[i] + e/2)
	}
	a.x = a.x.padded()
	ticks := a.x.ticks(6)
	a.rows(a.y.ticks(8))
	a.columns(ticks)
	a.scale(ticks, "mean of estimate and truth ("+unit+")")
	bias, spread := stat.PopMeanStdDev(errors, nil)
	a.heading(s.Name, minus(fmt.Sprintf("%+.1f ± %.1f", bias, 1.96*spread)))
	for i := 0; i < len(errors); i += 1 + len(errors)/mostDots {
		a.dot(a.place(s.Truths[i]+errors[i]/2, errors[i]), 1.4, pale(colour(0)))
	}
	level := func(v float64) { a.line(1, colour(1), a.place(a.x.low, v), a.place(a.x.high, v)) }
	level(bias)
	a.SetLineDash([]vg.Length{4, 3}, 0)
	level(bias - 1.96*spread)
	level(bias + 1.96*spread)
	a.SetLineDash(nil, 0)
}
