package plot

import (
	"fmt"
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
)

// signalView shows one input or output, and the events found in it.
type signalView struct {
	name   string
	output bool
	format engine.Format
	trace  *trace
	marks  []*eventsView
}

func (v *signalView) take(format *engine.Format, frame *engine.Frame, within interval) {
	v.format = *format
	v.trace.add(frame.Samples, format.Time(frame.Index), 1/format.Rate, within)
}

func (v *signalView) panels() []panel {
	if len(v.trace.cells) == 0 {
		return nil
	}
	return []panel{{height: 130, draw: v.draw}}
}

func (v *signalView) draw(a *axes) {
	role, c := "input", muted
	if v.output {
		role, c = "output", colour(0)
	}
	if v.format.Unit != "" {
		role += ", " + v.format.Unit
	}
	remark := fmt.Sprintf("%s, %.6g Hz", role, v.format.Rate)
	missing := func(e extent) bool { return e.gap }
	if slices.ContainsFunc(v.trace.cells, missing) {
		remark += "; gaps are shaded"
	}
	values, cut := v.trace.usualValues()
	if cut {
		remark += "; a few samples are off the scale"
	}
	a.heading(v.name, remark)
	a.y = values.padded()
	v.trace.shade(a, missing, pale(colour(4)))
	a.rows(a.y.ticks(5))
	v.trace.draw(a, c)

	level, n := 0.0, 0.0
	for _, cell := range v.trace.cells {
		if !cell.empty() {
			n++
			level += (cell.low/2 + cell.high/2 - level) / n
		}
	}
	var keys []string
	for _, m := range v.marks {
		if m.count == 0 {
			continue
		}
		key := fmt.Sprintf("%s: %d", m.name, m.count)
		if m.count > mostMarks {
			key += ", too many to mark"
		} else {
			for _, t := range m.times {
				if y, ok := v.trace.peak(t, level); ok {
					a.dot(a.place(t, y), 2.4, colour(1+len(keys)))
				}
			}
		}
		keys = append(keys, key)
	}
	a.legend(keys, 1)
}

// legend names colours above the right end of the axes, starting from the given one.
func (a *axes) legend(keys []string, firstColour int) {
	x := a.right
	for i := len(keys) - 1; i >= 0; i-- {
		x -= a.text(x, a.top-9, keys[i], style{size: smallSize, colour: muted, align: alignRight, room: 180})
		a.dot(point{x - 6, a.top - 9}, 2.4, colour(firstColour+i))
		x -= 20
	}
}
