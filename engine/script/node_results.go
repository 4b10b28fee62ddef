package script

import (
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/pulsegraph/pulsegraph/engine"
	lua "github.com/yuin/gopher-lua"
)

const (
	maxFields  = 64
	maxText    = 1024    // bytes in an event's field
	maxPending = 1 << 14 // events of one output that wait to be put in order

	// timeSlack is how far, in seconds, an event's own time may be off through rounding in the script.
	timeSlack = 1e-6
)

// nodeOutput is one output of a Lua node.
type nodeOutput struct {
	typ   engine.Type
	frame *engine.Frame // of the present Process

	raised  engine.Alarms  // by the present state
	pending []engine.Event // in order of time, until no earlier one can come
}

func (o *nodeOutput) State(s *engine.State) {
	s.Field("raised", &o.raised)
	s.Field("pending", &o.pending)
}

// add puts an event among those pending, after any of the same time.
func (o *nodeOutput) add(e engine.Event) {
	at := sort.Search(len(o.pending), func(i int) bool { return o.pending[i].Time > e.Time })
	o.pending = slices.Insert(o.pending, at, e)
	if e.IsAlarm() {
		o.raised.Update(e)
	}
}

func (o *nodeOutput) clearAlarms(t float64) {
	var clearings engine.Frame
	o.raised.EmitChanges(&clearings, t, nil)
	for _, e := range clearings.Events {
		o.add(e)
	}
}

// release puts out the events up to a time before which no other can come, or at the end all.
func (o *nodeOutput) release(settled float64, all bool) {
	n := 0
	for ; n < len(o.pending) && (all || o.pending[n].Time <= settled); n++ {
		o.frame.Emit(o.pending[n].Time, o.pending[n].Fields...)
	}
	o.pending = slices.Delete(o.pending, 0, n)
}

func resultAt(results []lua.LValue, i int) lua.LValue {
	if i < len(results) {
		return results[i]
	}
	return lua.LNil
}

// putSample takes the results of sample: one for each output.
func (n *luaNode) putSample(results []lua.LValue, t float64) error {
	for i := range n.outputs {
		o := &n.outputs[i]
		if o.typ == engine.TypeEvents {
			if err := n.putEventResult(o, n.sample, resultAt(results, i), t); err != nil {
				return err
			}
			continue
		}
		if i >= len(results) {
			return missingResult(n.sample, i)
		}
		v, ok := sampleOf(results[i])
		if !ok {
			return wrongResult(n.sample, results[i], "a number, or nil for a gap")
		}
		o.frame.Grow(1)[0] = v
	}
	return nil
}

// missingResult keeps a forgotten return from making a whole signal a gap.
func missingResult(f *lua.LFunction, i int) error {
	return fmt.Errorf("%s: the function returned nothing for its output %d, a signal; return a value, or nil for a gap", placeOf(f), i+1)
}

func sampleOf(v lua.LValue) (float64, bool) {
	if v == lua.LNil {
		return math.NaN(), true
	}
	n, ok := v.(lua.LNumber)
	return finiteOrGap(float64(n)), ok
}

// finiteOrGap makes a gap of an infinity, as from a division by 0.
func finiteOrGap(x float64) float64 {
	if math.IsInf(x, 0) {
		return math.NaN()
	}
	return x
}

// putWindow takes the results of window: one for each output.
func (n *luaNode) putWindow(results []lua.LValue, t float64) error {
	for i := range n.outputs {
		var err error
		switch o := &n.outputs[i]; {
		case o.typ == engine.TypeEvents:
			err = n.putEventResult(o, n.window, resultAt(results, i), t)
		case i >= len(results):
			err = missingResult(n.window, i)
		default:
			err = n.putCore(o.frame, results[i])
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// putCore takes a window's signal: an array or a list of its length, or one value for all of it.
func (n *luaNode) putCore(out *engine.Frame, v lua.LValue) error {
	_, length := n.windows.extent()
	x, isList := goValue(v).([]float64)
	if level, isSample := sampleOf(v); isSample {
		x = slices.Repeat([]float64{level}, length)
	} else if !isList {
		return wrongResult(n.window, v, "an array or a list of numbers, with 0/0 for a gap")
	}
	if len(x) != length {
		return fmt.Errorf("%s: the function returned %d samples for a window of %d; return one for each", placeOf(n.window), len(x), length)
	}
	from, to := n.windows.core()
	kept := out.Grow(to - from)
	for i, sample := range x[from:to] {
		kept[i] = finiteOrGap(sample)
	}
	return nil
}

// putEvents takes the results of event or finish: one for each output of events.
func (n *luaNode) putEvents(f *lua.LFunction, results []lua.LValue, t float64) error {
	for i := range n.outputs {
		if o := &n.outputs[i]; o.typ == engine.TypeEvents && len(results) > 0 {
			if err := n.putEventResult(o, f, results[0], t); err != nil {
				return err
			}
			results = results[1:]
		}
	}
	if len(n.outputs) > 1 && slices.ContainsFunc(results, lua.LVAsBool) {
		return fmt.Errorf("%s: the function returned more results than the node has outputs of events; return none for its signals", placeOf(f))
	}
	return nil
}

// putEventResult takes nothing, one event or a list of events from a call at the time t.
func (n *luaNode) putEventResult(o *nodeOutput, f *lua.LFunction, v lua.LValue, t float64) error {
	if !lua.LVAsBool(v) {
		return nil
	}
	table, ok := v.(*lua.LTable)
	if !ok {
		return wrongResult(f, v, "nil, a table of an event's fields, or a list of those")
	}
	// An empty table is an event with no fields from sample and event, and else a list of none.
	key, _ := table.Next(lua.LNil)
	isList := table.RawGetInt(1).Type() == lua.LTTable || key == lua.LNil && (f == n.window || f == n.finish)
	if !isList {
		return n.putEvent(o, f, table, t)
	}
	for i := 1; i <= table.Len(); i++ {
		item, ok := table.RawGetInt(i).(*lua.LTable)
		if !ok {
			return fmt.Errorf("%s: item %d of a list of events is %.40s; make each a table of fields", placeOf(f), i, show(table.RawGetInt(i)))
		}
		if err := n.putEvent(o, f, item, t); err != nil {
			return err
		}
	}
	return nil
}

func (n *luaNode) putEvent(o *nodeOutput, f *lua.LFunction, table *lua.LTable, t float64) error {
	fields, err := fieldsOf(table)
	if err == nil {
		t, err = n.date(table.RawGetString("time"), t)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", placeOf(f), err)
	}
	if table.RawGetString("output") != lua.LNil {
		n.warnOnce("an event's field output is left out, since files name its port with that; call it something else")
	}
	o.add(engine.Event{Time: t, Fields: fields})
	o.release(n.latest-n.delay, false)
	if len(o.pending) > maxPending {
		return fmt.Errorf("%s: more than %d events wait within the node's delay; give fewer, or shorten it", placeOf(f), maxPending)
	}
	return nil
}

// date returns the time of an event that a call at the time now has returned with its own.
func (n *luaNode) date(own lua.LValue, now float64) (float64, error) {
	number, isNumber := own.(lua.LNumber)
	t := float64(number)
	switch {
	case own == lua.LNil || isNumber && math.Abs(t-now) <= timeSlack:
		return now, nil
	case !n.dates:
		n.warnOnce("an event's own time is ignored, and it is dated at the call; to date events back, declare delay = SECONDS in a node{}")
		return now, nil
	case !isNumber || math.IsNaN(t):
		return 0, fmt.Errorf("an event's time is %.40s; give seconds, or leave it out", show(own))
	case t > now:
		return 0, fmt.Errorf("an event is dated %g s after its call; keep it in the state until its time has come", t-now)
	case t < now-n.delay-timeSlack:
		return 0, fmt.Errorf("an event is dated %g s back, and the node declares a delay of %g s; raise delay", now-t, n.delay)
	}
	return max(t, now-n.delay), nil
}

func fieldsOf(table *lua.LTable) (fields []engine.Field, err error) {
	for _, k := range sortedKeys(table, func() {}) {
		name, v := show(k), table.RawGet(k)
		switch {
		case name == "time" || name == "output": // the engine's own
			continue
		case k.Type() != lua.LTString:
			return nil, fmt.Errorf("an event has the item [%.40s], but its fields go by name, as in { bpm = 72 }", name)
		case len(fields) == maxFields:
			return nil, fmt.Errorf("an event has more than %d fields; give a list of several events", maxFields)
		case len(name) > maxText || len(show(v)) > maxText:
			return nil, fmt.Errorf("the field %.40s of an event has a name or a text of more than %d bytes; shorten it", name, maxText)
		}
		switch value := v.(type) {
		case lua.LNumber:
			fields = append(fields, engine.Number(name, float64(value)))
		case lua.LBool:
			fields = append(fields, engine.Flag(name, bool(value)))
		case lua.LString:
			fields = append(fields, engine.Text(name, string(value)))
		default:
			return nil, fmt.Errorf("the field %.40s of an event holds a list or other %s, but a field is one number, flag or text; "+
				"return a list of events, one for each item", name, show(v))
		}
	}
	return fields, nil
}
