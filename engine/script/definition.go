package script

import (
	"errors"
	"fmt"
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
	lua "github.com/yuin/gopher-lua"
)

// Limits on a node's timing, in seconds.
const (
	longestWindow = 3600
	longestDelay  = 3600
)

// definition is a node written in Lua. The engine cuts its input into samples, windows and events
// and calls it for each, which is what keeps the promises for it.
type definition struct {
	*callbacks
	spec *engine.Spec

	init, sample, window, event, finish *lua.LFunction // any may be nil

	signals   int  // inputs, which come before those of events
	dates     bool // it has declared a delay, within which it may date its events
	partial   bool // it wants the windows that a gap or an end cuts short, too
	stateless bool // its functions take no state, as those of map and filter
	filters   bool // its result says whether the event passes
}

var definitionKeys = map[string][]lua.LValueType{
	"name":    {lua.LTString},
	"output":  {lua.LTString, lua.LTTable},
	"inputs":  {lua.LTTable},
	"events":  {lua.LTTable},
	"params":  {lua.LTTable},
	"seconds": {lua.LTNumber, lua.LTString},
	"hop":     {lua.LTNumber},
	"delay":   {lua.LTNumber},
	"partial": {lua.LTBool},
	"init":    {lua.LTFunction},
	"sample":  {lua.LTFunction},
	"window":  {lua.LTFunction},
	"event":   {lua.LTFunction},
	"finish":  {lua.LTFunction},
}

// node handles node{ name = …, sample = function(state, x, time) … end }.
func (d *loader) node(l *lua.LState) int {
	t, ok := l.Get(1).(*lua.LTable)
	if !ok {
		l.RaiseError(`node: write node{ name = "…", sample = function(state, x, time) … end }`)
	}
	d.machine.work(float64(1000 * len(d.callbacks.functions)))
	if err := d.define(t); err != nil {
		l.RaiseError("node: %v", err)
	}
	return 0
}

func (d *loader) define(t *lua.LTable) error {
	if err := checkKeys(t, d.machine.tick); err != nil {
		return err
	}
	function := func(key string) *lua.LFunction {
		f, _ := t.RawGetString(key).(*lua.LFunction)
		return f
	}
	def := &definition{
		callbacks: &d.callbacks, spec: &engine.Spec{Name: lua.LVAsString(t.RawGetString("name"))},
		init: function("init"), sample: function("sample"), window: function("window"), event: function("event"), finish: function("finish"),
	}
	if taken, err := d.Registry.Find(engine.KindNode, def.spec.Name); err == nil && !taken.Yields {
		return fmt.Errorf("there is a node %q already; choose another name", def.spec.Name)
	}
	for _, read := range []func(*lua.LTable, func()) error{def.readInputs, def.readOutputs, def.readParams, def.readTiming} {
		if err := read(t, d.machine.tick); err != nil {
			return err
		}
	}
	return d.own.Add(def.complete())
}

func checkKeys(t *lua.LTable, tick func()) error {
	for _, k := range sortedKeys(t, tick) {
		name, v := show(k), t.RawGet(k)
		types, known := definitionKeys[name]
		f, _ := v.(*lua.LFunction)
		switch {
		case !known:
			return engine.Unknown("key", name, sortedNames(definitionKeys))
		case name == "window" && v.Type() == lua.LTNumber:
			return errors.New("window is the function to call for each; give its length as seconds = …")
		case !slices.Contains(types, v.Type()) || f != nil && f.IsG:
			return fmt.Errorf("%s must be a %s of the script's own", name, types[0])
		}
	}
	return nil
}

// texts returns the items of a list, or a text as a list of one.
func texts(v lua.LValue, tick func()) (items []string) {
	switch v := v.(type) {
	case lua.LString:
		return []string{string(v)}
	case *lua.LTable:
		for _, k := range sortedKeys(v, tick) {
			items = append(items, show(v.RawGet(k)))
		}
	}
	return items
}

func (def *definition) readInputs(t *lua.LTable, tick func()) error {
	signals := texts(t.RawGetString("inputs"), tick)
	events := texts(t.RawGetString("events"), tick)
	sampled := def.sample != nil || def.window != nil
	switch {
	case def.sample != nil && def.window != nil:
		return errors.New("give sample or window, not both")
	case !sampled && def.event == nil:
		return errors.New("add sample = function(state, x, time) … end, window = function(state, x, time) … end, or event = function(state, e) … end")
	case !sampled && len(signals) > 0:
		return errors.New("inputs names further signals, so it needs sample or window; name further ports of events in events")
	case sampled && def.event != nil && len(events) == 0:
		return errors.New(`to take events beside a signal, name their input, as in events = { "beats" }`)
	case def.event == nil && len(events) > 0:
		return errors.New("add event = function(state, e, name) … end, for the ports that events names")
	}
	inputs := []engine.Inlet{{Name: "input", Type: engine.TypeEvents}}
	if sampled {
		inputs[0].Type = engine.TypeSignal
		def.signals = 1 + len(signals)
	}
	for _, name := range signals {
		inputs = append(inputs, engine.Inlet{Name: name, Type: engine.TypeSignal, Paired: true})
	}
	for _, name := range events {
		inputs = append(inputs, engine.Inlet{Name: name, Type: engine.TypeEvents})
	}
	def.spec.Inputs = inputs
	return nil
}

func (def *definition) readOutputs(t *lua.LTable, tick func()) error {
	def.spec.Output = def.spec.Inputs[0].Type
	for i, name := range texts(t.RawGetString("output"), tick) {
		typ := engine.Type(name)
		switch {
		case typ != engine.TypeSignal && typ != engine.TypeEvents:
			return fmt.Errorf(`output must be "signal" or "events", or a list of those, not %.40q`, name)
		case typ == engine.TypeSignal && def.signals == 0:
			return errors.New("a node that takes only events gives only events; follow it with :to_signal{ field = … }")
		case i == 0:
			def.spec.Output = typ
		default:
			def.spec.Further = append(def.spec.Further, engine.Outlet{Name: fmt.Sprint("output", i+1), Type: typ})
		}
	}
	return nil
}

func (def *definition) givesSignal() bool {
	isSignal := func(out engine.Outlet) bool { return out.Type == engine.TypeSignal }
	return def.spec.Output == engine.TypeSignal || slices.ContainsFunc(def.spec.Further, isSignal)
}

func (def *definition) readParams(t *lua.LTable, tick func()) error {
	params, ok := t.RawGetString("params").(*lua.LTable)
	if !ok {
		return nil
	}
	for _, k := range sortedKeys(params, tick) {
		p := engine.Param{Name: show(k), Default: goValue(params.RawGet(k))}
		switch p.Default.(type) {
		case float64:
			p.Type = engine.ParamNumber
		case string:
			p.Type = engine.ParamText
		case bool:
			p.Type = engine.ParamFlag
		case []float64:
			p.Type = engine.ParamList
		}
		if p.Type == "" || p.Name == "rate" || len(def.spec.Params) == maxFields {
			return fmt.Errorf("params holds up to %d defaults, each a number, a text, a flag or a list of numbers, and none called rate; change %.40s", maxFields, p.Name)
		}
		def.spec.Params = append(def.spec.Params, p)
	}
	return nil
}

// readTiming makes parameters of seconds, hop and delay, so that each use of the node can set them.
func (def *definition) readTiming(t *lua.LTable, _ func()) error {
	seconds := goValue(t.RawGetString("seconds"))
	hop := goValue(t.RawGetString("hop"))
	delay := goValue(t.RawGetString("delay"))
	partial := t.RawGetString("partial")
	def.partial = partial == lua.LTrue || partial == lua.LNil && def.window != nil && def.givesSignal()
	def.dates = delay != nil
	switch {
	case def.window == nil && (seconds != nil || hop != nil || def.partial):
		return errors.New("seconds, hop and partial are for a node with window = function(state, x, time) … end")
	case def.window != nil && seconds == nil:
		return errors.New("add seconds = …, the length of a window")
	case def.window != nil:
		def.spec.Params = append(def.spec.Params,
			engine.Param{Name: "seconds", Type: engine.ParamWindow, Unit: "s", Default: seconds, Min: 1e-6, Max: longestWindow},
			engine.Param{Name: "hop", Type: engine.ParamNumber, Unit: "s", Default: hop, Min: 1e-6, Max: longestWindow})
	}
	if def.dates {
		def.spec.Params = append(def.spec.Params, engine.Param{Name: "delay", Type: engine.ParamNumber, Unit: "s", Default: delay, Max: longestDelay})
	}
	return nil
}

// complete fills in the rest of the spec, and enrols the functions among the script's callbacks.
func (def *definition) complete() *engine.Spec {
	spec := def.spec
	spec.Version = nodeVersion
	spec.Node = def.build
	speaksInGaps := def.finish != nil || def.window != nil || def.signals > 0 && def.event != nil
	spec.Traits = engine.Traits{DependsOnUnit: true, AddsGaps: true, ReportsStatus: speaksInGaps}
	functions := []*lua.LFunction{def.init, def.sample, def.window, def.event, def.finish}
	role := fmt.Sprint(spec.Name, spec.Inputs, spec.Output, spec.Further, def.dates, def.partial, def.stateless)
	spec.Fingerprint = def.fingerprint(role, functions...)
	for _, f := range functions {
		if f != nil {
			def.functions = append(def.functions, f)
		}
	}
	return spec
}

// eachNames are the nodes that take a function: port:filter(f) and port:map(f).
var eachNames = []string{"filter", "map"}

// each adds one of those nodes.
func (d *loader) each(l *lua.LState, name string, from engine.Port) int {
	f, ok := l.Get(2).(*lua.LFunction)
	if !ok || f.IsG {
		l.RaiseError("%s: give it a function of the script's own, as in x:%s(function(e) return … end)", name, name)
	}
	typ := d.Graph.Type(from)
	def := &definition{callbacks: &d.callbacks, stateless: true, filters: name == "filter"}
	switch {
	case typ == engine.TypeSignal && def.filters:
		l.RaiseError("filter chooses among events; to filter a signal use :lowpass{…}, :bandpass{…} or :fir{…}")
	case typ == engine.TypeSignal:
		def.sample = f
		def.signals = 1
	default:
		def.event = f
		typ = engine.TypeEvents
	}
	def.spec = &engine.Spec{Name: name, Inputs: []engine.Inlet{{Name: "input", Type: typ}}, Output: typ}
	return d.addNode(l, def.complete(), map[string]any{"input": from})
}
