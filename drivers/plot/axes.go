package plot

import (
	"math"
	"strconv"
	"strings"
)

// interval is a range of values. Start from noValues.
type interval struct{ low, high float64 }

func noValues() interval { return interval{math.Inf(1), math.Inf(-1)} }

func (r interval) empty() bool { return !(r.low <= r.high) }

// with returns r widened to hold v, if v is finite.
func (r interval) with(v float64) interval {
	if math.Abs(v) <= math.MaxFloat64 {
		if v < r.low {
			r.low = v
		}
		if v > r.high {
			r.high = v
		}
	}
	return r
}

func (r interval) join(o interval) interval { return r.with(o.low).with(o.high) }

// padded returns a range with some room around r, and never one of no width.
func (r interval) padded() interval {
	if r.empty() {
		return interval{0, 1}
	}
	pad := 0.08*r.high - 0.08*r.low
	if size := math.Abs(r.low); pad <= 1e-13*size || pad < 1e-300 {
		pad = max(1, size/100)
	}
	return interval{r.low - pad, r.high + pad}
}

// share returns where v lies in r, from 0 to 1.
func (r interval) share(v float64) float64 {
	if s := (v/2 - r.low/2) / (r.high/2 - r.low/2); s > 0 {
		return min(s, 1)
	}
	return 0
}

type tick struct {
	value float64
	label string
}

// ticks returns at most about n round values in r.
func (r interval) ticks(n int) []tick {
	rough := r.high/float64(n) - r.low/float64(n)
	power := math.Floor(math.Log10(rough))
	step := math.Pow(10, power)
	switch times := rough / step; {
	case times > 5:
		step, power = 10*step, power+1
	case times > 2:
		step *= 5
	case times > 1:
		step *= 2
	}
	var ticks []tick
	first := math.Ceil(r.low/step - 1e-9)
	for i := range n + 2 {
		v := (first + float64(i)) * step
		if !(v <= r.high+1e-9*step) {
			break
		}
		label := strconv.FormatFloat(v, 'f', int(max(-power, 0)), 64)
		if power < -5 || power > 6 {
			label = strconv.FormatFloat(v, 'g', 6, 64)
		}
		ticks = append(ticks, tick{v, minus(label)})
	}
	return ticks
}

// minus sets a leading hyphen as a minus sign.
func minus(number string) string {
	if rest, ok := strings.CutPrefix(number, "-"); ok {
		return "−" + rest
	}
	return number
}

// axes is a rectangle of the page, and the values that it spans.
type axes struct {
	*page
	left, top, right, bottom float64
	x, y                     interval
}

func (a *axes) place(x, y float64) point {
	return point{a.left + a.x.share(x)*(a.right-a.left), a.bottom - a.y.share(y)*(a.bottom-a.top)}
}

func (a *axes) rows(ticks []tick) {
	for _, t := range ticks {
		y := a.place(0, t.value).y
		a.line(0.5, grid, point{a.left, y}, point{a.right, y})
		a.text(a.left-6, y, t.label, style{size: smallSize, colour: muted, align: alignRight})
	}
}

func (a *axes) columns(ticks []tick) {
	for _, t := range ticks {
		x := a.place(t.value, 0).x
		a.line(0.5, grid, point{x, a.top}, point{x, a.bottom})
	}
	a.line(0.6, faint, point{a.left, a.bottom}, point{a.right, a.bottom})
}

// footHeight is the room that scale takes below the axes.
const footHeight = 44

func (a *axes) scale(ticks []tick, name string) {
	for _, t := range ticks {
		a.text(a.place(t.value, 0).x, a.bottom+11, t.label, style{size: smallSize, colour: muted, align: alignCentre})
	}
	a.text((a.left+a.right)/2, a.bottom+27, name, style{size: labelSize, colour: muted, align: alignCentre})
}

// heading writes a name and a remark above the axes.
func (a *axes) heading(name, remark string) {
	const wider = 1.15 // an SVG viewer may set the name in a wider font
	room := (a.right - a.left) / 2
	x := a.left + wider*a.text(a.left, a.top-9, name, style{size: labelSize, colour: ink, room: room}) + 6
	a.text(x, a.top-9, remark, style{size: smallSize, colour: muted, room: room})
}
