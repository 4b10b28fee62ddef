package plot

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
)

const (
	// mostPoints bounds a curve, whose abscissas come from the events.
	mostPoints = 1 << 17
	// curveDepth is how many decibels of a spectrum are shown below its peak.
	curveDepth = 80
)

// curve is the mean of the spectra, or of the average shapes, that come as one event for each point.
type curve struct {
	name     string
	spectral bool
	points   map[float64]moments
}

// moments are the weighted sums of the values at one abscissa.
type moments struct{ weight, sum, squares float64 }

func (m moments) mean() float64 { return m.sum / m.weight }

func (m moments) std() float64 { return math.Sqrt(max(0, m.squares/m.weight-m.mean()*m.mean())) }

// take adds an event, and reports whether it is a point of a curve.
func (c *curve) take(e *engine.Event, within interval) bool {
	switch {
	case has(e, "frequency") && has(e, "density") && !has(e, "power"):
		c.spectral = true
		if !(e.Number("end") <= within.low || e.Number("start") >= within.high) {
			c.add(e.Number("frequency"), e.Number("density"), 0, 1)
		}
	case has(e, "offset") && has(e, "value") && has(e, "std") && has(e, "count"):
		c.add(e.Number("offset"), e.Number("value"), e.Number("std"), e.Number("count"))
	default:
		return false
	}
	return true
}

func (c *curve) add(x, y, std, weight float64) {
	if c.points == nil {
		c.points = map[float64]moments{}
	}
	m, known := c.points[x]
	finite := math.Abs(x+y+std+weight) <= math.MaxFloat64
	if finite && weight > 0 && (known || len(c.points) < mostPoints) {
		c.points[x] = moments{m.weight + weight, m.sum + weight*y, m.squares + weight*(y*y+std*std)}
	}
}

func (c *curve) draw(a *axes) {
	xs := slices.Sorted(maps.Keys(c.points))
	if len(xs) == 0 {
		a.heading(c.name, "")
		a.unknownThroughout()
		return
	}
	a.x = interval{xs[0], xs[len(xs)-1]}
	if len(xs) == 1 {
		a.x = a.x.padded()
	}
	ticks := a.x.ticks(14)
	a.columns(ticks)
	if c.spectral {
		a.scale(ticks, "frequency (Hz)")
		c.drawSpectrum(a, xs)
	} else {
		a.scale(ticks, "time from the event (s)")
		c.drawShape(a, xs)
	}
}

// placed returns the places on the page of some function of the points.
func (c *curve) placed(a *axes, xs []float64, y func(moments) float64) []point {
	points := make([]point, len(xs))
	for i, x := range xs {
		points[i] = a.place(x, y(c.points[x]))
	}
	return points
}

func (c *curve) drawSpectrum(a *axes, xs []float64) {
	decibels := func(m moments) float64 { return 10 * math.Log10(m.mean()) }
	remark := "power density in dB"
	if windows := c.points[xs[0]].weight; windows > 1 {
		remark += fmt.Sprintf("; the mean of %.0f windows", windows)
	}
	a.heading(c.name, remark)
	levels, peak := noValues(), math.NaN()
	for _, x := range xs {
		level := decibels(c.points[x])
		if level > levels.high {
			peak = x
		}
		levels = levels.with(level)
	}
	levels.low = max(levels.low, levels.high-curveDepth)
	a.y = levels.padded()
	a.rows(a.y.ticks(6))
	a.line(0.9, colour(0), c.placed(a, xs, decibels)...)
	if !math.IsNaN(peak) {
		a.dot(a.place(peak, levels.high), 2.4, colour(1))
		a.legend([]string{fmt.Sprintf("peak at %.4g Hz", peak)}, 1)
	}
}

func (c *curve) drawShape(a *axes, xs []float64) {
	a.heading(c.name, fmt.Sprintf("the mean around %.0f events, ± one standard deviation", c.points[xs[0]].weight))
	upper := func(m moments) float64 { return m.mean() + m.std() }
	lower := func(m moments) float64 { return m.mean() - m.std() }
	values := noValues()
	for _, m := range c.points {
		values = values.with(upper(m)).with(lower(m))
	}
	a.y = values.padded()
	a.rows(a.y.ticks(6))
	outline := c.placed(a, xs, lower)
	slices.Reverse(outline)
	a.polygon(pale(colour(0)), append(outline, c.placed(a, xs, upper)...)...)
	a.line(0.9, colour(0), c.placed(a, xs, moments.mean)...)
}
