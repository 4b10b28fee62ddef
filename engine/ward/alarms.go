package ward

import (
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
)

// Alarm events tell only of changes, so a bed follows which alarms are active, to keep readers
// right through a change of graph.

const (
	maxStanding = 64
	faultAlarm  = "graph_fault"
)

// stand updates a list of active alarms.
func stand(active []engine.Event, e engine.Event) []engine.Event {
	active = slices.DeleteFunc(active, sameAlarm(e))
	if e.Flag("active") && len(active) < maxStanding {
		active = append(active, engine.Event{Time: e.Time, Fields: slices.Clone(e.Fields)})
	}
	return active
}

func sameAlarm(e engine.Event) func(engine.Event) bool {
	return func(other engine.Event) bool { return other.Text("name") == e.Text("name") }
}

// reconcile tells readers how the alarms of a graph that has warmed up differ from those they know.
func (o *outlet) reconcile(b *bed, now float64) {
	for _, e := range o.standing {
		if !slices.ContainsFunc(o.shadow, sameAlarm(e)) {
			e.Fields[slices.IndexFunc(e.Fields, func(f engine.Field) bool { return f.Name == "active" })].Number = 0
			o.held.Emit(now, e.Fields...)
		}
	}
	for _, e := range o.shadow {
		if !slices.ContainsFunc(o.standing, sameAlarm(e)) {
			o.held.Emit(now, e.Fields...)
		}
	}
	o.standing, o.shadow = o.shadow, nil
	o.flush(b, false)
}

// source is the port where an alarm arises, and its latest change there.
type source struct {
	port  engine.Port
	event engine.Event
}

func (b *bed) watch(port engine.Port, _ *engine.Format, f *engine.Frame) {
	for _, e := range f.Events {
		if !e.IsAlarm() {
			continue
		}
		i := slices.IndexFunc(b.sources, func(s source) bool { return sameAlarm(e)(s.event) })
		if i < 0 && len(b.sources) < maxStanding {
			i, b.sources = len(b.sources), append(b.sources, source{port: port})
		}
		if i >= 0 && b.sources[i].port == port {
			b.sources[i].event = engine.Event{Time: e.Time, Fields: slices.Clone(e.Fields)}
		}
	}
}

// inherit puts the alarms of adopted nodes in place of those that their stand-ins raised while
// warming up. heirs maps the old graph's ports to the new one's.
func (b *bed) inherit(heirs []engine.Port, old []source) {
	b.sources = slices.DeleteFunc(b.sources, func(s source) bool {
		adopted := slices.Contains(heirs, s.port)
		for i := range b.outlets {
			if o := &b.outlets[i]; adopted {
				o.shadow = slices.DeleteFunc(o.shadow, sameAlarm(s.event))
			}
		}
		return adopted
	})
	for _, s := range old {
		if s.port = heirs[s.port]; s.port < 0 {
			continue
		}
		b.sources = append(b.sources, s)
		for i, out := range b.graph.Outputs() {
			// It has reached this output, or is on its way to the one that monitors read.
			if o := &b.outlets[i]; slices.ContainsFunc(o.standing, sameAlarm(s.event)) || out.Name == "alarms" && feeds(b.graph, s.port, out.Port) {
				o.shadow = stand(o.shadow, s.event)
			}
		}
	}
}

// feeds reports whether what leaves one port passes through to another.
func feeds(g *engine.Graph, from, to engine.Port) bool {
	reached := map[engine.Port]bool{from: true}
	for _, s := range g.Steps() {
		reached[s.Port] = reached[s.Port] || slices.ContainsFunc(s.From, func(p engine.Port) bool { return reached[p] })
	}
	return reached[to]
}

// flagFault keeps a technical alarm on the output "alarms" while a node is out of action, since
// that node may be the one that should raise another.
func (b *bed) flagFault(faulty bool) {
	for i, out := range b.graph.Outputs() {
		o := &b.outlets[i]
		if out.Name != "alarms" || out.Type != engine.TypeEvents ||
			faulty == slices.ContainsFunc(o.standing, func(e engine.Event) bool { return e.Text("name") == faultAlarm }) {
			continue
		}
		e := engine.Event{Time: b.intake.now(), Fields: []engine.Field{
			engine.Text("name", faultAlarm), engine.Text("class", "technical"), engine.Text("priority", "medium"),
			engine.Flag("active", faulty), engine.Text("text", "Processing has failed"),
		}}
		o.standing = stand(o.standing, e)
		o.held.Emit(e.Time, e.Fields...)
	}
}
