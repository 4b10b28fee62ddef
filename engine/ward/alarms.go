package ward

import (
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
)

// Alarm events tell only of changes, so a bed follows which alarms are active, to keep readers
// right through a change of graph.

const (
	maxOrigins  = 64 // alarm names that a bed follows to their nodes
	faultAlarm  = "graph_fault"
	alarmOutput = "alarms" // the output that monitors sound
)

// reconcile tells readers how the alarms of a graph that has warmed up differ from those they know.
func (o *outlet) reconcile(b *bed, now float64) {
	o.announced.EmitChanges(&o.held, now, o.unannounced)
	o.announced = o.unannounced
	o.unannounced = nil
	o.flush(b, false)
}

// origin is the port where an alarm arises, and its latest change there.
type origin struct {
	port  engine.Port
	event engine.Event
}

func (o *origin) name() string { return o.event.Text("name") }

// trackOrigins sees every port in the graph's order, so an alarm's first port is its origin, unless a
// later node screens it.
func (b *bed) trackOrigins(port engine.Port, _ *engine.Format, f *engine.Frame) {
	for _, e := range f.Events {
		if !e.IsAlarm() || screened(b.graph, port) {
			continue
		}
		i := slices.IndexFunc(b.origins, func(o origin) bool { return o.name() == e.Text("name") })
		switch {
		case i < 0 && len(b.origins) < maxOrigins:
			b.origins = append(b.origins, origin{port, e.Clone()})
		case i >= 0 && b.origins[i].port == port:
			b.origins[i].event = e.Clone()
		}
	}
}

// inheritAlarms puts the alarms of adopted nodes in place of those that their stand-ins raised while
// warming up. successors maps the old graph's ports to the new one's.
func (b *bed) inheritAlarms(successors []engine.Port, old []origin) {
	var own []origin
	for _, o := range b.origins {
		if !slices.Contains(successors, o.port) {
			own = append(own, o)
			continue
		}
		for i := range b.outlets {
			b.outlets[i].unannounced.Forget(o.name())
		}
	}
	b.origins = own
	for _, o := range old {
		o.port = successors[o.port]
		if o.port >= 0 {
			b.inheritAlarm(o)
		}
	}
}

func (b *bed) inheritAlarm(from origin) {
	b.origins = append(b.origins, from)
	for i, out := range b.graph.Outputs() {
		o := &b.outlets[i]
		reached := o.announced.Active(from.name())
		onItsWay := out.Name == alarmOutput && feeds(b.graph, from.port, out.Port)
		if reached || onItsWay {
			o.unannounced.Update(from.event)
		}
	}
}

// screened reports whether the alarms on a port reach a node that screens them, straight or through
// nodes that have no fields of their own, such as merge.
func screened(g *engine.Graph, port engine.Port) bool {
	return slices.ContainsFunc(g.Steps(), func(s engine.Step) bool {
		if s.Spec.Screens {
			return s.From[0] == port
		}
		return s.Spec.Fields == nil && slices.Contains(s.From, port) && screened(g, s.Port)
	})
}

// feeds reports whether what leaves one port passes through to another.
func feeds(g *engine.Graph, from, to engine.Port) bool {
	reached := map[engine.Port]bool{from: true}
	for _, s := range g.Steps() {
		if slices.ContainsFunc(s.From, func(p engine.Port) bool { return reached[p] }) {
			for i := range 1 + len(s.Spec.Further) {
				reached[s.Port+engine.Port(i)] = true
			}
		}
	}
	return reached[to]
}

// flagFault keeps a technical alarm active while a node is out of action, since that node may be
// the one that should raise another.
func (b *bed) flagFault(faulty bool) {
	for i, out := range b.graph.Outputs() {
		o := &b.outlets[i]
		if out.Name != alarmOutput || out.Type != engine.TypeEvents || faulty == o.announced.Active(faultAlarm) {
			continue
		}
		e := engine.Event{Time: b.intake.now(), Fields: []engine.Field{
			engine.Text("name", faultAlarm), engine.Text("class", "technical"), engine.Text("priority", "medium"),
			engine.Flag("active", faulty), engine.Text("text", "Processing has failed"),
		}}
		o.announced.Update(e)
		o.held.Emit(e.Time, e.Fields...)
	}
}
