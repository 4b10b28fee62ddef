package plot

import (
	"image/color"
	"math"
	"slices"
)

// timeline divides time into at most limit cells. When time runs past the last, neighbouring cells
// merge, so that memory does not grow with the length of a recording.
type timeline[T any] struct {
	limit int
	blank T
	merge func(a, b T) T

	origin, step float64 // the middle of the first cell as it was at first, and that cell's width
	halvings     int
	cells        []T
}

// cell returns the cell that holds time t. step, the spacing of the values to come, counts only
// at the first call.
func (l *timeline[T]) cell(t, step float64) *T {
	if l.cells == nil {
		l.origin, l.step = t, step
	}
	at := int64(max((t-l.origin)/l.step+0.5, 0))
	for at>>l.halvings >= int64(l.limit) {
		l.cells = append(l.cells, l.blank)
		half := len(l.cells) / 2
		for i := range half {
			l.cells[i] = l.merge(l.cells[2*i], l.cells[2*i+1])
		}
		l.cells = l.cells[:half]
		l.halvings++
	}
	i := int(at >> l.halvings)
	for len(l.cells) <= i {
		l.cells = append(l.cells, l.blank)
	}
	return &l.cells[i]
}

// edge returns the time at which cell i begins.
func (l *timeline[T]) edge(i int) float64 {
	return l.origin + (math.Ldexp(float64(i), l.halvings)-0.5)*l.step
}

func (l *timeline[T]) middle(i int) float64 { return (l.edge(i) + l.edge(i+1)) / 2 }

// extent is what a trace keeps of the values in one cell.
type extent struct {
	interval
	gap bool // some were missing
}

// trace is a waveform cut down to its least and greatest value in each cell, which keeps every
// spike in sight. There are up to two cells for each pixel.
type trace struct{ timeline[extent] }

func newTrace() *trace {
	return &trace{timeline[extent]{
		limit: 3200, blank: extent{interval: noValues()},
		merge: func(a, b extent) extent { return extent{a.join(b.interval), a.gap || b.gap} },
	}}
}

// add takes the values that lie within a range of time. The first is at time start.
func (t *trace) add(values []float64, start, step float64, within interval) {
	first, end := within.indices(len(values), start, step)
	for i := first; i < end; i++ {
		cell := t.cell(start+float64(i)*step, step)
		cell.interval = cell.with(values[i])
		cell.gap = cell.gap || math.IsNaN(values[i])
	}
}

// indices returns which of n evenly spaced times lie in r.
func (r interval) indices(n int, start, step float64) (first, end int) {
	clamp := func(i float64) int { return int(min(max(i, 0), float64(n))) }
	return clamp(math.Ceil((r.low-start)/step - 1e-6)), clamp(math.Floor((r.high-start)/step+1e-6) + 1)
}

func (t *trace) values() interval {
	r := noValues()
	for _, c := range t.cells {
		r = r.join(c.interval)
	}
	return r
}

// usualValues returns the values less those of a few wild cells, if these would squash all the rest,
// and reports whether it left any out.
func (t *trace) usualValues() (interval, bool) {
	const (
		wildShare = 0.002 // of the cells at each end: far fewer than hold the R waves of a slow heart
		squashed  = 8     // times the usual range
	)
	var lows, highs []float64
	for _, c := range t.cells {
		if !c.empty() {
			lows = append(lows, c.low)
			highs = append(highs, c.high)
		}
	}
	all := t.values()
	wild := int(wildShare * float64(len(lows)))
	if wild == 0 {
		return all, false
	}
	slices.Sort(lows)
	slices.Sort(highs)
	usual := interval{lows[wild], highs[len(highs)-1-wild]}
	if width := usual.high - usual.low; width > 0 && all.high-all.low > squashed*width {
		return usual, true
	}
	return all, false
}

// runs calls each for every longest run of cells that match.
func (t *trace) runs(match func(extent) bool, each func(first, end int)) {
	for first := 0; first < len(t.cells); first++ {
		end := first
		for end < len(t.cells) && match(t.cells[end]) {
			end++
		}
		if end > first {
			each(first, end)
		}
		first = end
	}
}

func (t *trace) draw(a *axes, c color.Color) {
	t.runs(func(e extent) bool { return !e.empty() }, func(first, end int) {
		var upper, lower []point
		for i := first; i < end; i++ {
			upper = append(upper, a.place(t.middle(i), t.cells[i].high))
			lower = append(lower, a.place(t.middle(i), t.cells[i].low))
		}
		if len(upper) == 1 {
			a.dot(upper[0], 0.8, c)
		}
		if slices.Equal(upper, lower) {
			a.line(0.9, c, upper...)
			return
		}
		slices.Reverse(lower)
		outline := slices.Concat(upper, lower, upper[:1])
		a.polygon(c, outline...)
		a.line(0.6, c, outline...)
	})
}

// shade tints the axes wherever cells match, at least one pixel wide.
func (t *trace) shade(a *axes, match func(extent) bool, c color.Color) {
	t.runs(match, func(first, end int) {
		left := a.place(t.edge(first), 0).x
		a.box(left, a.top, max(a.place(t.edge(end), 0).x, left+0.5), a.bottom, c)
	})
}

// peak returns the value near a time that is furthest from the middle of the trace's range.
func (t *trace) peak(time, middle float64) (float64, bool) {
	i := int(math.Floor((time - t.edge(0)) / (t.edge(1) - t.edge(0))))
	if i < 0 || i >= len(t.cells) || t.cells[i].empty() {
		return 0, false
	}
	if c := t.cells[i]; middle-c.low > c.high-middle {
		return c.low, true
	}
	return t.cells[i].high, true
}
