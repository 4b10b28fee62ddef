package plot

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/pulsegraph/pulsegraph/engine"
)

const (
	// mostMarks is how many dots fit side by side on a waveform.
	mostMarks = 400
	// mostLanes bounds the rows of states, whose names come from the events.
	mostLanes = 12
	// eventStep is the finest time that the picture of a trend or a state tells apart, in seconds.
	eventStep = 0.01
)

// vitals are the fields that are drawn as a trend, and their units.
var vitals = [][2]string{{"bpm", "bpm"}, {"systolic", "mmHg"}, {"diastolic", "mmHg"}}

// eventsView shows one events output. A vital sign becomes a trend, an alarm, a rhythm or a verdict on
// quality becomes a lane of states, a spectrum or an average shape a curve, a spectrum's peak a trend,
// and any other event a mark on the waveform that it came from.
type eventsView struct {
	name string

	count int       // of marks
	times []float64 // of the first mostMarks

	trends []*series
	unit   string
	lanes  []*series
	curve  curve
}

// series is a value that holds from one event until the next.
type series struct {
	name  string
	trace *trace
	since float64
	value float64
}

// hold records the present value up to time t.
func (s *series) hold(t float64, within interval) {
	from, to := max(s.since, within.low), min(t, within.high)
	if s.since = t; from > to {
		return
	}
	s.trace.cell(from, eventStep)
	s.trace.cell(to, eventStep) // so that no cells merge below
	for width := s.trace.edge(1) - s.trace.edge(0); ; from += width {
		cell := s.trace.cell(min(from, to), eventStep)
		cell.interval = cell.with(s.value)
		if from >= to {
			return
		}
	}
}

func set(all *[]*series, name string, t, value float64, within interval) {
	i := slices.IndexFunc(*all, func(s *series) bool { return s.name == name })
	if i < 0 {
		if len(*all) < mostLanes {
			*all = append(*all, &series{name, newTrace(), t, value})
		}
		return
	}
	(*all)[i].hold(t, within)
	(*all)[i].value = value
}

func has(e *engine.Event, field string) bool {
	return slices.ContainsFunc(e.Fields, func(f engine.Field) bool { return f.Name == field })
}

func (v *eventsView) take(_ *engine.Format, frame *engine.Frame, within interval) {
	for i := range frame.Events {
		e := &frame.Events[i]
		if v.curve.take(e, within) {
			continue
		}
		mark := true
		for _, vital := range vitals {
			if has(e, vital[0]) {
				set(&v.trends, vital[0], e.Time, e.Number(vital[0]), within)
				v.unit, mark = vital[1], false
			}
		}
		switch {
		case has(e, "frequency") && has(e, "density") && has(e, "start"):
			set(&v.trends, "frequency", e.Number("start"), e.Number("frequency"), within)
			v.unit = "Hz"
		case has(e, "active"):
			set(&v.lanes, cmp.Or(e.Text("name"), "active"), e.Time, e.Number("active"), within)
		case has(e, "rhythm"):
			for _, lane := range v.lanes {
				set(&v.lanes, lane.name, e.Time, 0, within)
			}
			set(&v.lanes, e.Text("rhythm"), e.Time, 1, within)
		case has(e, "usable"):
			set(&v.lanes, strings.TrimSpace(e.Text("signal")+" unusable"), e.Time, 1-e.Number("usable"), within)
		case mark && e.Time >= within.low && e.Time <= within.high:
			if v.count++; v.count <= mostMarks {
				v.times = append(v.times, e.Time)
			}
		}
	}
}

const laneHeight = 14

func (v *eventsView) panels() []panel {
	var panels []panel
	if len(v.trends) > 0 {
		panels = append(panels, panel{height: 70, draw: v.drawTrends})
	}
	if len(v.lanes) > 0 {
		panels = append(panels, panel{height: laneHeight * float64(len(v.lanes)), draw: v.drawLanes})
	}
	if v.curve.points != nil {
		panels = append(panels, panel{height: 170, untimed: true, draw: v.curve.draw})
	}
	return panels
}

func (v *eventsView) drawTrends(a *axes) {
	a.heading(v.name, v.unit)
	values := noValues()
	var keys []string
	for _, s := range v.trends {
		s.hold(a.x.high, a.x)
		values, keys = values.join(s.trace.values()), append(keys, s.name)
	}
	if values.empty() {
		a.unknownThroughout()
		return
	}
	// A steady vital sign should look steady.
	spare := math.Max(0, 10-(values.high-values.low)) / 2
	if v.unit == "Hz" {
		spare = 0
	}
	a.y = interval{values.low - spare, values.high + spare}.padded()
	a.rows(a.y.ticks(4))
	for i, s := range v.trends {
		s.trace.draw(a, colour(2+i))
	}
	if len(keys) > 1 {
		a.legend(keys, 2)
	}
}

func (a *axes) unknownThroughout() {
	a.text((a.left+a.right)/2, (a.top+a.bottom)/2, "unknown throughout", style{size: smallSize, colour: muted, align: alignCentre})
}

func (v *eventsView) drawLanes(a *axes) {
	a.heading(v.name, "")
	for i, s := range v.lanes {
		lane := *a
		lane.top = a.top + laneHeight*float64(i) + 2
		lane.bottom = lane.top + laneHeight - 4
		a.text(a.left-6, lane.top+laneHeight/2-2, s.name, style{size: smallSize, colour: muted, align: alignRight, room: a.left - 10})
		s.hold(a.x.high, a.x)
		s.trace.shade(&lane, func(e extent) bool { return e.high > 0 }, colour(1))
	}
}
