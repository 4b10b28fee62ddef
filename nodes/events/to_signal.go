package events

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
)

const (
	// defaultRate is the usual rate, in hertz, at which a series of beats is resampled.
	defaultRate = 4
	// longestLeap is the most samples that one event can call for: 32 MB, or 12 days at defaultRate.
	longestLeap = 1 << 22
)

func toSignalSpec() *engine.Spec {
	return &engine.Spec{
		Name: "to_signal",
		Help: "Makes a signal of one field of some events, at rate or on the samples of like. " +
			"With hold, a sample has the value of the latest event at or before it, until that is older than longest. " +
			"With linear it lies on the line between the events on either side, if they are at most longest apart, " +
			"and so it waits for the next. All else is a gap: before the first event, and wherever a value is unknown. " +
			"A flag gives 0 or 1. Without like, the samples lie at whole multiples of 1/rate from time 0 on, " +
			"and an event more than 4 million samples ahead is left out with a warning.",
		Inputs: []engine.Inlet{
			{Name: "events", Type: engine.TypeEvents, Help: "any events"},
			{Name: "like", Type: engine.TypeSignal, Optional: true, Awaited: true,
				Help: "a signal whose rate and times to take; its values and gaps do not count"},
		},
		Output: engine.TypeSignal,
		Params: []engine.Param{
			{Name: "field", Type: engine.ParamText, Default: "value", Help: "the field's name"},
			{Name: "rate", Type: engine.ParamNumber, Unit: "Hz", Min: 0.001, Max: 1e6, Help: "of the signal; 4 unless this or like is given"},
			{Name: "method", Type: engine.ParamText, Default: "hold", Choices: []string{"hold", "linear"}, Help: "what lies between events"},
			{Name: "longest", Type: engine.ParamNumber, Unit: "s", Default: 10, Max: 1e6, Help: "how long an event's value lasts"},
		},
		Traits: engine.Traits{ChangesRate: true, MovesGaps: true, DependsOnUnit: true},
		Check: func(a engine.Args) error {
			if a.Has("rate") && a.Has("like") {
				return errors.New("rate and like both set the rate; leave one out")
			}
			return nil
		},
		Node: newToSignal,
	}
}

func newToSignal(b *engine.Binding) (engine.Node, error) {
	n := &toSignalNode{
		format: b.In[1], hasLike: b.In[1].Rate > 0, linear: b.Args.Text("method") == "linear", longest: b.Args.Float("longest"),
		field: reader{name: b.Args.Text("field"), warn: b.Warn}, warn: b.Warn, latest: point{math.Inf(-1), math.NaN()},
	}
	if !n.hasLike {
		n.format = engine.Format{Rate: cmp.Or(b.Args.Float("rate"), defaultRate), Anchor: b.In[0].Anchor}
		if b.Since > 0 && !math.IsInf(b.Since, 1) {
			n.format.First = n.format.Index(b.Since)
		}
	}
	n.format.Unit = ""
	b.Out = n.format
	if n.linear {
		b.Delay = n.longest
	}
	return n, nil
}

// point is a field's value at a time.
type point struct{ time, value float64 }

type toSignalNode struct {
	format          engine.Format
	hasLike, linear bool
	longest         float64
	field           reader
	warn            func(string)
	warned          bool

	latest point
}

func (n *toSignalNode) State(s *engine.State) {
	s.Field("time", &n.latest.time)
	s.Field("value", &n.latest.value)
}

func (n *toSignalNode) Process(in []engine.Frame, out *engine.Frame) error {
	for i := range in[0].Events {
		e := &in[0].Events[i]
		next := point{e.Time, n.field.read(e)}
		switch {
		case next.time < n.latest.time: // a late event says nothing of the present
		case n.fill(out, &in[1], next):
			n.latest = next
		case !n.warned:
			n.warn(fmt.Sprintf("the event at %g s is left out, since the signal has only reached %g s; check its time, or give a lower rate",
				e.Time, n.format.Time(out.Next())))
			n.warned = true
		}
	}
	now := in[0].Through
	switch {
	case in[0].Status == engine.Ended:
		n.fill(out, &in[1], point{math.Nextafter(n.latest.time, math.Inf(1)), math.NaN()}) // a sample on the last event
		n.fill(out, &in[1], point{now, math.NaN()})
	case !n.linear || now-n.latest.time > n.longest:
		n.fill(out, &in[1], point{now, math.NaN()})
	}
	return nil
}

// fill puts out the samples before next, as far as like has any. It refuses a time that is out of reach.
func (n *toSignalNode) fill(out, like *engine.Frame, next point) bool {
	until := next.time
	if n.hasLike {
		until = min(until, n.format.Time(like.Next()))
	} else if !(until <= n.format.Time(out.Next()+longestLeap)) {
		return false
	}
	first := out.Next()
	if until > n.format.Time(first) {
		samples := out.Grow(int(n.format.Index(until) - first))
		for i := range samples {
			samples[i] = n.valueAt(n.format.Time(first+int64(i)), next)
		}
	}
	return true
}

// valueAt returns the sample at a time before next.
func (n *toSignalNode) valueAt(t float64, next point) float64 {
	age, span := t-n.latest.time, next.time-n.latest.time
	switch {
	case age == 0, age > 0 && !n.linear && age <= n.longest:
		return n.latest.value
	case age > 0 && n.linear && span <= n.longest:
		return n.latest.value + age/span*(next.value-n.latest.value)
	}
	return math.NaN()
}
