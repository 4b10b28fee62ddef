package plot

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/plot/vg"
)

// Score is how one graph did under one kind and level of noise.
type Score struct {
	Graph, Noise string
	SNR          float64 // of the input, in decibels
	Mean, Spread float64 // over the draws of noise; Mean is NaN when the graph failed
}

// Ranking is a comparison of graphs.
type Ranking struct {
	Title, Subtitle string
	Measure         string  // what a score is, with its unit
	Scores          []Score // best first for each noise and level
}

// Draw writes a chart for each kind of noise and puts the picture in place. With one level of noise
// a chart ranks the graphs, and with several it has a curve for each graph.
func (r *Ranking) Draw(f *File) error {
	graphs := distinct(r.Scores, func(s Score) string { return s.Graph })
	noises := distinct(r.Scores, func(s Score) string { return s.Noise })
	levels := distinct(r.Scores, func(s Score) float64 { return s.SNR })
	values := noValues()
	for _, s := range r.Scores {
		values = values.with(s.Mean - s.Spread).with(s.Mean + s.Spread)
	}
	nameWidth := 0.0
	for _, name := range graphs {
		nameWidth = min(max(nameWidth, textWidth(name, labelSize)+1), 340)
	}
	c := chart{r, graphs, noises, values.padded(), nameWidth}
	if len(levels) > 1 {
		slices.Sort(levels)
		return c.curves(f, levels)
	}
	return c.ranks(f)
}

func distinct[T comparable](scores []Score, key func(Score) T) []T {
	var keys []T
	for _, s := range scores {
		if !slices.Contains(keys, key(s)) {
			keys = append(keys, key(s))
		}
	}
	return keys
}

type chart struct {
	*Ranking
	graphs, noises []string
	values         interval
	nameWidth      float64
}

func (c *chart) ranks(f *File) error {
	const rowHeight, headingRoom = 22, 28
	each := headingRoom + rowHeight*float64(len(c.graphs))
	return f.draw(c.Title, c.Subtitle, headHeight+each*float64(len(c.noises))+footHeight, func(p *page) {
		ticks := c.values.ticks(10)
		for i, noise := range c.noises {
			top := headHeight + each*float64(i)
			a := &axes{p, pageMargin + c.nameWidth + 10, top + headingRoom - 6, pageWidth - 110, top + each - 6, c.values, interval{0, 1}}
			a.heading(noise+" noise", minus(fmt.Sprintf("%g dB in", c.Scores[0].SNR)))
			a.columns(ticks)
			y := a.top + rowHeight/2
			for _, s := range c.Scores {
				if s.Noise == noise {
					c.rank(a, y, s)
					y += rowHeight
				}
			}
			if i == len(c.noises)-1 {
				a.scale(ticks, c.Measure)
			}
		}
	})
}

func (c *chart) rank(a *axes, y float64, s Score) {
	a.text(a.left-10, y, s.Graph, style{size: labelSize, colour: ink, align: alignRight, room: c.nameWidth})
	if math.IsNaN(s.Mean) {
		a.text(a.right+10, y, "failed", style{size: labelSize, colour: muted})
		return
	}
	at := func(v float64) point { return point{a.place(v, 0).x, y} }
	a.line(0.5, faint, point{a.left, y}, at(s.Mean))
	if s.Spread > 0 {
		a.line(7, pale(colour(0)), at(s.Mean-s.Spread), at(s.Mean+s.Spread))
	}
	a.dot(at(s.Mean), 3.5, colour(0))
	label := fmt.Sprintf("%.4g ± %.2g", s.Mean, s.Spread)
	if size := max(-c.values.low, c.values.high); size > 2 && size < 1e4 {
		label = fmt.Sprintf("%.2f ± %.2f", s.Mean, s.Spread)
	}
	a.text(a.right+10, y, minus(label), style{size: labelSize, colour: ink})
}

func (c *chart) curves(f *File, levels []float64) error {
	const keyHeight, gutter = 16, 52
	across, height := min(len(c.noises), 2), 400.0
	if across > 1 {
		height = 260
	}
	keys, next := make([]point, len(c.graphs)), point{pageMargin, headHeight + 4}
	for i, name := range c.graphs {
		width := min(textWidth(name, labelSize), c.nameWidth) + 50
		if next.x+width > pageWidth {
			next = point{pageMargin, next.y + keyHeight}
		}
		keys[i] = next
		next.x += width
	}
	top := next.y + keyHeight
	down := math.Ceil(float64(len(c.noises)) / float64(across))
	width := (pageWidth - pageMargin - 10) / float64(across)

	x := interval{levels[0], levels[len(levels)-1]}
	ticks := x.ticks(10)
	if len(levels) <= 12 {
		ticks = ticks[:0]
		for _, snr := range levels {
			ticks = append(ticks, tick{snr, minus(strconv.FormatFloat(snr, 'g', 4, 64))})
		}
	}
	return f.draw(c.Title, c.Subtitle, top+down*height, func(p *page) {
		for i, name := range c.graphs {
			x, y := keys[i].x, keys[i].y
			p.curve(i, point{x, y}, point{x + 20, y})
			p.text(x+28, y, name, style{size: labelSize, colour: ink, room: c.nameWidth})
		}
		for i, noise := range c.noises {
			left, top := 10+width*float64(i%across), top+height*float64(i/across)
			a := &axes{p, left + gutter, top + 24, left + width, top + height - footHeight, x.padded(), c.values}
			a.heading(noise+" noise", c.Measure)
			a.rows(a.y.ticks(8))
			a.columns(ticks)
			a.scale(ticks, "SNR in (dB)")
			for j := range c.graphs {
				c.sweep(a, j, noise)
			}
		}
	})
}

// sweep draws one graph's scores over a band of their spread.
func (c *chart) sweep(a *axes, graph int, noise string) {
	scores := slices.DeleteFunc(slices.Clone(c.Scores), func(s Score) bool {
		return s.Graph != c.graphs[graph] || s.Noise != noise || math.IsNaN(s.Mean)
	})
	if len(scores) == 0 {
		return
	}
	slices.SortFunc(scores, func(a, b Score) int { return cmp.Compare(a.SNR, b.SNR) })
	var means, upper, lower []point
	for _, s := range scores {
		means = append(means, a.place(s.SNR, s.Mean))
		upper, lower = append(upper, a.place(s.SNR, s.Mean+s.Spread)), append(lower, a.place(s.SNR, s.Mean-s.Spread))
	}
	slices.Reverse(lower)
	a.polygon(pale(colour(graph)), append(upper, lower...)...)
	a.curve(graph, means...)
}

// curve joins dots in the i-th colour, and with dashes once the colours come round again.
func (p *page) curve(i int, points ...point) {
	if round := vg.Length(i / len(palette)); round > 0 {
		p.SetLineDash([]vg.Length{6 / round, 3}, 0)
	}
	p.line(1.5, colour(i), points...)
	p.SetLineDash(nil, 0)
	for _, q := range points {
		p.dot(q, 2.2, colour(i))
	}
}
