package script

import (
	"fmt"
	"math"
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
	lua "github.com/yuin/gopher-lua"
)

// finishValues is the N of the window's allowance that a last call gets: it may go through all that
// a state can hold.
const finishValues = maxState / 16

func (def *definition) build(b *engine.Binding) (engine.Node, error) {
	n := &luaNode{definition: def, args: b.Args, format: b.In[0], warn: b.Warn, latest: math.Inf(-1)}
	n.outputs = []nodeOutput{{typ: def.spec.Output}}
	for _, out := range def.spec.Further {
		n.outputs = append(n.outputs, nodeOutput{typ: out.Type})
	}
	if def.dates {
		n.delay = b.Args.Float("delay")
		b.Delay = n.delay
	}
	if def.window == nil {
		return n, nil
	}
	err := n.windows.plan(b, def.signals, def.givesSignal(), def.partial)
	return n, err
}

type luaNode struct {
	*definition
	args   engine.Args
	format engine.Format
	delay  float64 // seconds by which it may date an event back
	warn   func(string)

	state   table   // nil at the start and after a gap
	flowing bool    // its latest sample was no gap
	latest  float64 // the time of its latest call
	grown   int     // bytes allocated since the state was last measured
	debt    int     // instructions spent beyond the average
	outputs []nodeOutput
	windows windows

	machine   *machine // lent for one Process
	arguments []lua.LValue
	warned    []string

	// Of map and filter on events. Like warned they are not saved, since only a warning follows from them.
	asked, answered bool
}

func (n *luaNode) warnOnce(message string) {
	if !slices.Contains(n.warned, message) {
		n.warned = append(n.warned, message)
		n.warn(message)
	}
}

// nodeVersion numbers the layout of luaNode. Version 1 has only the table and the alarms, and holds
// each alarm as the event that would clear it.
const nodeVersion = 2

func (n *luaNode) State(s *engine.State) {
	s.Field("table", &n.state)
	if s.Version() == 1 {
		n.loadVersion1(s)
		return
	}
	s.Field("flowing", &n.flowing)
	s.Field("latest", &n.latest)
	s.Field("grown", &n.grown)
	s.Field("debt", &n.debt)
	s.Array("outputs", &n.outputs, len(n.outputs)) // as many as the script declares
	if n.window != nil {
		s.Field("windows", &n.windows)
	}
}

func (n *luaNode) loadVersion1(s *engine.State) {
	n.flowing = n.state.LTable != nil
	raised := &n.outputs[0].raised
	s.Field("raised", raised)
	for _, e := range *raised {
		if i := slices.IndexFunc(e.Fields, func(f engine.Field) bool { return f.Name == "active" }); i >= 0 {
			e.Fields[i].Number = 1
		}
	}
}

func (n *luaNode) Process(in []engine.Frame, out *engine.Frame) error {
	n.outputs[0].frame = out
	for i, f := range out.Further {
		n.outputs[1+i].frame = f
	}
	ended := in[0].Status == engine.Ended
	busy := ended || slices.ContainsFunc(in, func(f engine.Frame) bool { return len(f.Samples)+len(f.Events) > 0 })
	if busy {
		if err := n.with(func(m *machine) error { return n.take(m, in, ended) }); err != nil {
			return err
		}
	}
	settled := n.timeOf(in[0].Through) - n.delay
	for i := range n.outputs {
		n.outputs[i].release(settled, ended)
	}
	return nil
}

// timeOf returns a mark, or for events from outside, which have none, the time of the latest.
func (n *luaNode) timeOf(mark float64) float64 {
	if math.IsInf(mark, 0) {
		return n.latest
	}
	return mark
}

// take meets the frames' samples and events in order of time. An event comes before a sample at its time.
func (n *luaNode) take(m *machine, in []engine.Frame, ended bool) (err error) {
	n.machine = m
	taken := 0
	samplesBefore := func(t float64) {
		for ; err == nil && taken < len(in[0].Samples) && n.format.Time(in[0].Index+int64(taken)) < t; taken++ {
			err = n.takeSample(in[:n.signals], taken)
		}
	}
	engine.Merge(in, func(input int, e *engine.Event) {
		samplesBefore(e.Time)
		if err == nil {
			err = n.takeEvent(n.spec.Inputs[input].Name, e)
		}
	})
	samplesBefore(math.Inf(1))
	if err != nil || !ended {
		return err
	}
	if n.stateless && n.asked && !n.answered {
		n.warn("its function gave nil for every event, so none passed; if some should, check its return and the names of the fields")
	}
	if n.window != nil && !n.windows.filled && !n.windows.partial {
		n.warn("the signal ended before any window was whole; shorten seconds, or add partial = true")
	}
	return n.endStretch(n.timeOf(in[0].Through))
}

func (n *luaNode) takeSample(signals []engine.Frame, i int) error {
	index := signals[0].Index + int64(i)
	t := n.format.Time(index)
	for k := range signals {
		if math.IsNaN(signals[k].Samples[i]) {
			return n.takeGap(t)
		}
	}
	starts := !n.flowing
	n.flowing = true
	if n.window != nil {
		n.windows.add(signals, i, starts)
		return n.callWindows(t, false)
	}
	n.arguments = append(n.arguments[:0], nil, lua.LNumber(signals[0].Samples[i]), lua.LNumber(t))
	for k := range signals[1:] {
		n.arguments = append(n.arguments, lua.LNumber(signals[1+k].Samples[i]))
	}
	return n.call(n.sample, t, sampleAllowance, 1, func(results []lua.LValue) error { return n.putSample(results, t) })
}

func (n *luaNode) takeGap(t float64) error {
	if n.flowing {
		if err := n.endStretch(t); err != nil {
			return err
		}
	}
	n.putGap(1)
	return nil
}

// putGap adds missing samples to each signal that the node gives.
func (n *luaNode) putGap(samples int) {
	for i := range n.outputs {
		if o := &n.outputs[i]; o.typ == engine.TypeSignal {
			o.frame.Gap(samples)
		}
	}
}

func (n *luaNode) takeEvent(input string, e *engine.Event) error {
	t := e.Time
	if len(n.spec.Inputs) > 1 { // one that comes late must not put the results out of order
		t = max(t, n.latest)
	}
	n.arguments = append(n.arguments[:0], nil, eventTable(n.machine.lua, *e))
	if len(n.spec.Inputs) > 1 {
		n.arguments = append(n.arguments, lua.LString(input))
	}
	return n.call(n.event, t, sampleAllowance, 1, func(results []lua.LValue) error {
		n.asked = true
		n.answered = n.answered || resultAt(results, 0) != lua.LNil
		if !n.filters {
			return n.putEvents(n.event, results, t)
		}
		if lua.LVAsBool(resultAt(results, 0)) {
			n.outputs[0].frame.Emit(e.Time, e.Fields...)
		}
		return nil
	})
}

// callWindows calls the node for each window that is due, at the time t. At the end of a stretch
// those are the ones that it cuts short.
func (n *luaNode) callWindows(t float64, atEnd bool) error {
	w := &n.windows
	for ; w.due(atEnd); w.advance() {
		if !w.wanted() {
			from, to := w.core()
			n.putGap(to - from)
			continue
		}
		first, length := w.extent()
		n.arguments = append(n.arguments[:0], nil, newArray(w.copyOf(0)), lua.LNumber(n.format.Time(first)))
		for k := 1; k < n.signals; k++ {
			n.arguments = append(n.arguments, newArray(w.copyOf(k)))
		}
		put := func(results []lua.LValue) error { return n.putWindow(results, t) }
		if err := n.call(n.window, t, windowAllowance(length), min(w.hop, int64(length)), put); err != nil {
			return err
		}
	}
	return nil
}

// endStretch makes the last calls before a gap or the end, at the time t. It then drops the state,
// and clears the alarms that only it could have cleared.
func (n *luaNode) endStretch(t float64) error {
	if n.window != nil && n.flowing {
		if err := n.callWindows(t, true); err != nil {
			return err
		}
	}
	if n.finish != nil && (n.flowing || n.state.LTable != nil) {
		n.arguments = append(n.arguments[:0], nil, lua.LNumber(t))
		put := func(results []lua.LValue) error { return n.putEvents(n.finish, results, t) }
		if err := n.call(n.finish, t, windowAllowance(finishValues), 1, put); err != nil {
			return err
		}
	}
	for i := range n.outputs {
		n.outputs[i].clearAlarms(t)
	}
	n.state.LTable = nil
	n.flowing = false
	return nil
}

// call calls f with n.arguments, of which the first is left for the state, and hands its results to
// put. samples is how many it stands for in the budget's average.
func (n *luaNode) call(f *lua.LFunction, t float64, a allowance, samples int64, put func([]lua.LValue) error) (err error) {
	defer func() {
		if err != nil {
			err = fmt.Errorf("%w (at %.3f s)", err, t)
		}
	}()
	n.latest = t
	arguments := n.arguments[1:]
	if !n.stateless {
		if err := n.begin(); err != nil {
			return err
		}
		n.arguments[0] = n.state.LTable
		arguments = n.arguments
	}
	a.steps -= n.debt
	results, err := n.machine.callAll(a, f, arguments...)
	if err != nil {
		return err
	}
	n.debt = int(max(0, int64(n.debt+n.machine.spent.steps)-samples*stepsPerSample))
	if err := put(results); err != nil || n.stateless {
		return err
	}
	return n.measureState(f)
}

// begin makes the state, if there is none.
func (n *luaNode) begin() error {
	if n.state.LTable != nil {
		return nil
	}
	l := n.machine.lua
	n.grown = maxState + 1 // so that a state that cannot be saved is refused at once
	if n.init == nil {
		n.state.LTable = l.CreateTable(0, 0)
		return nil
	}
	params := l.CreateTable(0, len(n.args)+1)
	params.RawSetString("rate", lua.LNumber(n.format.Rate))
	for name, v := range n.args {
		params.RawSetString(name, luaValue(l, v))
	}
	v, err := n.machine.call(windowAllowance(0), n.init, params)
	if err != nil {
		return err
	}
	state, ok := v.(*lua.LTable)
	if !ok {
		return wrongResult(n.init, v, "a table, which is the node's state")
	}
	n.state.LTable = state
	return nil
}

// measureState checks the state against its limits. It cannot have grown by more than was allocated
// or handed in, so it is measured only that often.
func (n *luaNode) measureState(f *lua.LFunction) error {
	n.grown += n.machine.spent.bytes
	for _, v := range n.arguments {
		if x, isArray := arrayOf(v); isArray {
			n.grown += x.bytes()
		}
	}
	if n.grown <= maxState {
		return nil
	}
	n.grown = 0
	if err := n.state.rebuild(); err != nil {
		return fmt.Errorf("%s: %w", placeOf(f), err)
	}
	return nil
}

func eventTable(l *lua.LState, e engine.Event) *lua.LTable {
	t := l.CreateTable(0, len(e.Fields)+1)
	t.RawSetString("time", lua.LNumber(e.Time))
	for _, f := range e.Fields {
		switch {
		case f.Kind == engine.TextField:
			t.RawSetString(f.Name, lua.LString(f.Text))
		case f.Kind == engine.FlagField:
			t.RawSetString(f.Name, lua.LBool(f.Number == 1))
		case !math.IsNaN(f.Number):
			t.RawSetString(f.Name, lua.LNumber(f.Number))
		}
	}
	return t
}
