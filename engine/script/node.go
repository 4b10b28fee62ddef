package script

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
	lua "github.com/yuin/gopher-lua"
)

const (
	maxFields = 64
	maxText   = 1024 // bytes in an event's field
)

// definition is a node written in Lua. It is called for one sample or event at a time, which is
// what keeps the engine's promises for it.
type definition struct {
	*callbacks
	spec       *engine.Spec
	init, each *lua.LFunction
}

// node handles node{ name = …, sample = function(state, x, time) … end }.
func (d *loader) node(l *lua.LState) int {
	t, ok := l.Get(1).(*lua.LTable)
	if !ok {
		l.RaiseError(`node: write node{ name = "…", sample = function(state, x, time) … end }`)
	}
	def := &definition{callbacks: &d.callbacks}
	err := def.read(t, d.machine.tick)
	if _, taken := d.Registry.Find(engine.KindNode, def.spec.Name); err == nil && taken == nil {
		err = fmt.Errorf("there is a node %q already; choose another name", def.spec.Name)
	}
	if err == nil {
		d.machine.work(float64(1000 * len(d.callbacks.functions)))
		err = d.own.Add(def.spec)
	}
	if err != nil {
		l.RaiseError("node: %v", err)
	}
	return 0
}

func (def *definition) read(t *lua.LTable, tick func()) error {
	spec := &engine.Spec{
		Inputs: []engine.Inlet{{Name: "input", Type: engine.TypeSignal}},
		Traits: engine.Traits{DependsOnUnit: true}, Version: nodeVersion, Node: def.build,
	}
	def.spec = spec
	keys := []string{"name", "output", "inputs", "params", "init", "sample", "event"}
	types := []lua.LValueType{lua.LTString, lua.LTString, lua.LTTable, lua.LTTable, lua.LTFunction, lua.LTFunction, lua.LTFunction}
	for _, k := range sortedKeys(t, tick) {
		name, v := show(k), t.RawGet(k)
		i := slices.Index(keys, name)
		if i < 0 {
			return engine.Unknown("key", name, keys)
		}
		f, _ := v.(*lua.LFunction)
		if v.Type() != types[i] || f != nil && f.IsG {
			return fmt.Errorf("%s must be a %s of the script's own", name, types[i])
		}
		switch name {
		case "name":
			spec.Name = v.String()
		case "output":
			spec.Output = engine.Type(v.String())
		case "inputs":
			for _, k := range sortedKeys(v.(*lua.LTable), tick) {
				spec.Inputs = append(spec.Inputs, engine.Inlet{Name: show(v.(*lua.LTable).RawGet(k)), Type: engine.TypeSignal, Paired: true})
			}
		case "params":
			if err := def.readParams(v.(*lua.LTable), tick); err != nil {
				return err
			}
		case "init":
			def.init = f
		default:
			if def.each != nil {
				return errors.New("give sample or event, not both")
			}
			if def.each = f; name == "event" {
				spec.Inputs[0].Type = engine.TypeEvents
			}
		}
		if f != nil {
			def.functions = append(def.functions, f)
		}
	}
	if spec.Output == "" {
		spec.Output = spec.Inputs[0].Type
	}
	switch {
	case def.each == nil:
		return errors.New("add sample = function(state, x, time) … end, or event = function(state, e) … end")
	case spec.Output == engine.TypeBands:
		return errors.New(`output must be "signal" or "events"`)
	}
	spec.Fingerprint = def.fingerprint(fmt.Sprint(spec.Name, spec.Inputs, spec.Output), def.init, def.each)
	return nil
}

func (def *definition) readParams(t *lua.LTable, tick func()) error {
	for _, k := range sortedKeys(t, tick) {
		p := engine.Param{Name: show(k)}
		switch v := t.RawGet(k).(type) {
		case lua.LNumber:
			p.Type, p.Default = engine.ParamNumber, float64(v)
		case lua.LString:
			p.Type, p.Default = engine.ParamText, string(v)
		case lua.LBool:
			p.Type, p.Default = engine.ParamFlag, bool(v)
		}
		if p.Type == "" || p.Name == "rate" || len(def.spec.Params) == maxFields {
			return fmt.Errorf("params holds up to %d defaults, each a number, a text or a flag and none called rate; change %.40s", maxFields, p.Name)
		}
		def.spec.Params = append(def.spec.Params, p)
	}
	return nil
}

func (def *definition) build(b *engine.Binding) (engine.Node, error) {
	return &luaNode{definition: def, args: b.Args, format: b.In[0]}, nil
}

type luaNode struct {
	*definition
	args   engine.Args
	format engine.Format

	state table // nil at the start and after a gap
	grown int   // bytes allocated since the state was last measured
	debt  int   // instructions spent beyond the average
	call  []lua.LValue

	raised engine.Alarms // by the present state
}

// nodeVersion numbers the layout of luaNode. Version 1 lacks the budget, and holds each alarm as the
// event that would clear it.
const nodeVersion = 2

func (n *luaNode) State(s *engine.State) {
	s.Field("table", &n.state)
	s.Field("raised", &n.raised)
	if s.Version() >= 2 {
		s.Field("debt", &n.debt)
		s.Field("grown", &n.grown)
		return
	}
	for _, e := range n.raised {
		if i := slices.IndexFunc(e.Fields, func(f engine.Field) bool { return f.Name == "active" }); i >= 0 {
			e.Fields[i].Number = 1
		}
	}
}

func (n *luaNode) Process(in []engine.Frame, out *engine.Frame) error {
	if in[0].Status == engine.Ended && !math.IsInf(in[0].Through, 0) {
		defer n.forget(out, in[0].Through)
	}
	if len(in[0].Samples)+len(in[0].Events) == 0 {
		return nil
	}
	return n.with(func(m *machine) error {
		for _, e := range in[0].Events {
			n.call = append(n.call[:0], nil, eventTable(m.lua, e))
			if err := n.step(m, out, e.Time); err != nil {
				return err
			}
		}
		for i, x := range in[0].Samples {
			t, gap := n.format.Time(in[0].Index+int64(i)), math.IsNaN(x)
			n.call = append(n.call[:0], nil, lua.LNumber(x), lua.LNumber(t))
			for _, other := range in[1:] {
				n.call, gap = append(n.call, lua.LNumber(other.Samples[i])), gap || math.IsNaN(other.Samples[i])
			}
			if gap {
				if n.forget(out, t); n.spec.Output == engine.TypeSignal {
					out.Gap(1)
				}
			} else if err := n.step(m, out, t); err != nil {
				return err
			}
		}
		return nil
	})
}

// forget drops the state, and clears the alarms that only it could have cleared.
func (n *luaNode) forget(out *engine.Frame, t float64) {
	n.raised.EmitChanges(out, t, nil)
	n.raised = nil
	n.state.LTable = nil
}

// step calls the node's function with n.call, and puts out its result.
func (n *luaNode) step(m *machine, out *engine.Frame, t float64) error {
	if n.state.LTable == nil {
		if err := n.begin(m); err != nil {
			return err
		}
	}
	n.call[0] = n.state.LTable
	v, err := m.call(allowance{steps: sampleAllowance.steps - n.debt, bytes: sampleAllowance.bytes}, n.each, n.call...)
	if err != nil {
		return err
	}
	n.debt = max(0, n.debt+m.spent.steps-stepsPerSample)
	if n.spec.Output == engine.TypeSignal {
		out.Grow(1)[0], err = finite(n.each, v)
	} else if lua.LVAsBool(v) {
		err = n.emit(out, t, v)
	}
	// The state cannot have grown by more than was allocated, so it is measured only that often.
	if n.grown += m.spent.bytes; err == nil && n.grown > maxState {
		n.grown = 0
		if err = n.state.rebuild(); err != nil {
			err = fmt.Errorf("%s: %w", placeOf(n.each), err)
		}
	}
	return err
}

func (n *luaNode) begin(m *machine) error {
	n.grown = maxState + 1 // so that a state that cannot be saved is refused at once
	if n.init == nil {
		n.state.LTable = m.lua.CreateTable(0, 0)
		return nil
	}
	params := m.lua.CreateTable(0, len(n.args)+1)
	params.RawSetString("rate", lua.LNumber(n.format.Rate))
	for name, v := range n.args {
		switch v := v.(type) {
		case float64:
			params.RawSetString(name, lua.LNumber(v))
		case string:
			params.RawSetString(name, lua.LString(v))
		case bool:
			params.RawSetString(name, lua.LBool(v))
		}
	}
	v, err := m.call(windowAllowance(0), n.init, params)
	if err != nil {
		return err
	}
	if n.state.LTable, _ = v.(*lua.LTable); n.state.LTable == nil {
		return wrongResult(n.init, v, "a table, which is the node's state")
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

func (n *luaNode) emit(out *engine.Frame, time float64, v lua.LValue) error {
	wrong := func() error {
		return wrongResult(n.each, v, fmt.Sprintf("nil, or a table of up to %d named numbers, flags and short texts", maxFields))
	}
	t, ok := v.(*lua.LTable)
	if !ok {
		return wrong()
	}
	var fields []engine.Field
	for _, k := range sortedKeys(t, func() {}) {
		name := show(k)
		if name == "time" || name == "output" {
			continue // the engine's own
		}
		if k.Type() != lua.LTString || len(fields) == maxFields || len(name) > maxText || len(show(t.RawGet(k))) > maxText {
			return wrong()
		}
		switch value := t.RawGet(k).(type) {
		case lua.LNumber:
			fields = append(fields, engine.Number(name, float64(value)))
		case lua.LBool:
			fields = append(fields, engine.Flag(name, bool(value)))
		case lua.LString:
			fields = append(fields, engine.Text(name, string(value)))
		default:
			return wrong()
		}
	}
	out.Emit(time, fields...)
	if e := (engine.Event{Time: time, Fields: fields}); e.IsAlarm() {
		n.raised.Update(e)
	}
	return nil
}
