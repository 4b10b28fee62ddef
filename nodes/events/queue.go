package events

import (
	"fmt"
	"math"
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
)

// Times in seconds.
const (
	longestWait = 3600 // the most that a parameter may make an event wait
	lateness    = 5    // of the past, kept for an event that comes late: a ward's patience
	roundoff    = 1e-6 // added to a declared delay, so that rounding cannot put an event behind the mark
)

// queue holds copies of events, and reuses the memory of those that it has dropped.
type queue []engine.Event

func (q *queue) push(events []engine.Event) {
	for _, e := range events {
		*q = slices.Grow(*q, 1)[:len(*q)+1]
		slot := &(*q)[len(*q)-1]
		slot.Time = e.Time
		slot.Fields = append(slot.Fields[:0], e.Fields...)
	}
}

// drop removes the first n events.
func (q *queue) drop(n int) {
	events := *q
	for i := n; i < len(events); i++ {
		events[i-n], events[i] = events[i], events[i-n]
	}
	*q = events[:len(events)-n]
}

// backlog is the events that wait for later input, and what keeps their results in order.
type backlog struct {
	wait float64 // seconds, at most

	waiting queue
	through float64 // the earliest time that a result can still have
}

func newBacklog(b *engine.Binding, wait float64) backlog {
	b.Delay = wait + roundoff
	return backlog{wait: wait, through: math.Inf(-1)}
}

func (b *backlog) State(s *engine.State) {
	s.Field("waiting", &b.waiting)
	s.Field("through", &b.through)
}

// present returns the time that a node's two inputs have reached, leaving out one that lags.
func present(in []engine.Frame) float64 { return max(in[0].Through, in[1].Through) }

// due reports whether an event can wait no longer.
func (b *backlog) due(e *engine.Event, in []engine.Frame) bool {
	return present(in)-e.Time > b.wait || in[0].Status == engine.Ended
}

// date returns the time for the result of an event at t.
func (b *backlog) date(t float64) float64 {
	b.through = max(b.through, t)
	return b.through
}

// release ends a step in which the first n events have been dealt with.
func (b *backlog) release(n int, out *engine.Frame) {
	b.waiting.drop(n)
	if !math.IsInf(out.Through, 1) {
		b.through = max(b.through, out.Through)
	}
}

// set adds a field, in place of any of its name.
func set(fields []engine.Field, f engine.Field) []engine.Field {
	for i := range fields {
		if fields[i].Name == f.Name {
			fields[i] = f
			return fields
		}
	}
	return append(fields, f)
}

// reader reads the field that a parameter names, and warns once of an event that lacks it.
type reader struct {
	name   string
	warn   func(string)
	warned bool
}

func (r *reader) read(e *engine.Event) float64 {
	isIt := func(f engine.Field) bool { return f.Name == r.name && f.Kind != engine.TextField }
	if !r.warned && !slices.ContainsFunc(e.Fields, isIt) {
		var names []string
		for _, f := range e.Fields {
			if f.Kind != engine.TextField {
				names = append(names, f.Name)
			}
		}
		r.warn(fmt.Sprintf("the event at %g s: %v", e.Time, engine.Unknown("numeric field", r.name, names)))
		r.warned = true
	}
	if v := e.Number(r.name); !math.IsInf(v, 0) {
		return v
	}
	return math.NaN()
}
