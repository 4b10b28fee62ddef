package events

import (
	"fmt"
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
)

const (
	// fieldReach is how many seconds a partner's field may lie from its event: a pulse at 30 a minute.
	fieldReach = 2
	// mostNames bounds the prefixed names that are remembered, since events from outside can have any.
	mostNames = 1024
)

func pairSpec() *engine.Spec {
	return &engine.Spec{
		Name: "pair",
		Help: "Pairs each event with the next of another port: the first that comes more than after, and at most within, seconds later. " +
			"The result is dated at the first event. It has that event's fields, the field delay in seconds, " +
			"and the partner's fields with prefix before their names; these replace fields of the same names. " +
			"With no partner, delay is unknown and there are no prefixed fields. One partner can serve several events.",
		Inputs: []engine.Inlet{
			{Name: "events", Type: engine.TypeEvents, Help: "the earlier events, such as beats"},
			{Name: "with", Type: engine.TypeEvents, Help: "the later ones, such as pulses"},
		},
		Output: engine.TypeEvents,
		Params: []engine.Param{
			{Name: "within", Type: engine.ParamNumber, Unit: "s", Default: 1, Max: longestWait, Help: "the longest delay"},
			{Name: "after", Type: engine.ParamNumber, Unit: "s", Default: 0, Max: longestWait, Help: "the delay must be longer than this"},
			{Name: "field", Type: engine.ParamText,
				Help: "a field of the partner that holds the time to use, such as a pulse's onset; " +
					"a partner is passed over if that is unknown, or more than 2 s from its own time"},
			{Name: "prefix", Type: engine.ParamText, Default: "with_", Help: "goes before the names of the partner's fields"},
		},
		Check: func(a engine.Args) error {
			if a.Float("after") >= a.Float("within") {
				return fmt.Errorf("no delay is above %g s and at most %g s; give a within greater than after", a.Float("after"), a.Float("within"))
			}
			return nil
		},
		Node: func(b *engine.Binding) (engine.Node, error) {
			n := &pairNode{
				after: b.Args.Float("after"), within: b.Args.Float("within"), prefix: b.Args.Text("prefix"),
				field: reader{name: b.Args.Text("field"), warn: b.Warn}, names: map[string]string{},
			}
			if n.field.name != "" {
				n.reach = fieldReach
			}
			n.backlog = newBacklog(b, n.within+n.reach)
			return n, nil
		},
	}
}

type pairNode struct {
	after, within float64
	reach         float64 // seconds between a partner's own time and the one that is used, at most
	field         reader
	prefix        string
	names         map[string]string // with the prefix, so that each is built once
	fields        []engine.Field    // scratch

	backlog  backlog
	partners queue
}

func (n *pairNode) State(s *engine.State) {
	s.Field("backlog", &n.backlog)
	s.Field("partners", &n.partners)
}

func (n *pairNode) Process(in []engine.Frame, out *engine.Frame) error {
	n.backlog.waiting.push(in[0].Events)
	n.partners.push(in[1].Events)
	done, stale := 0, 0
	for ; done < len(n.backlog.waiting); done++ {
		e := &n.backlog.waiting[done]
		stale = n.skipStale(stale, e.Time)
		partner, delay := n.find(n.partners[stale:], e.Time)
		if partner == nil && !n.backlog.due(e, in) {
			break
		}
		n.fields = append(n.fields[:0], e.Fields...)
		n.fields = set(n.fields, engine.Number("delay", delay))
		if partner != nil {
			n.addFieldsOf(partner)
		}
		out.Emit(n.backlog.date(e.Time), n.fields...)
	}
	n.backlog.release(done, out)
	n.partners.drop(n.skipStale(stale, present(in)-n.backlog.wait))
	return nil
}

// skipStale returns the first partner from i on that an event at t, or a late one, may still need.
func (n *pairNode) skipStale(i int, t float64) int {
	for i < len(n.partners) && n.partners[i].Time < t-n.reach-lateness {
		i++
	}
	return i
}

// find returns the partner of an event at t and its delay, or nil and NaN.
func (n *pairNode) find(partners queue, t float64) (*engine.Event, float64) {
	for i := 0; i < len(partners) && partners[i].Time-t <= n.backlog.wait; i++ {
		p := &partners[i]
		at := p.Time
		if n.field.name != "" {
			at = n.field.read(p)
		}
		if delay := at - t; delay > n.after && delay <= n.within && math.Abs(at-p.Time) <= n.reach {
			return p, delay
		}
	}
	return nil, math.NaN()
}

func (n *pairNode) addFieldsOf(partner *engine.Event) {
	if len(n.names) > mostNames {
		clear(n.names)
	}
	for _, f := range partner.Fields {
		if _, known := n.names[f.Name]; !known {
			n.names[f.Name] = n.prefix + f.Name
		}
		f.Name = n.names[f.Name]
		n.fields = set(n.fields, f)
	}
}
