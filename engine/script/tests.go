package script

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/pulsegraph/pulsegraph/engine"
	lua "github.com/yuin/gopher-lua"
)

// defaultTolerance lets rounding pass, for values of about 1.
const defaultTolerance = 1e-9

// Test is one test{ … } of a file. Its fields are that table's keys.
type Test struct {
	Place            string // such as "chain_test.lua:3"
	Name, Graph      string
	Params, Channels map[string]string
	Rate             float64 // 0 when it is not given
	Inputs, Expect   map[string]TestData
	Tolerance        float64
	Fails            string
	Promises         bool

	// Check is nil when the test has none. Those of one file must not be called at the same time.
	Check func(outputs map[string]TestData) error
}

// TestData is what crosses one input or output in a test. An empty list sets neither Samples nor Events.
type TestData struct {
	Recording string  // a path or a source, in place of the rest
	Rate      float64 // 0 when it is not given
	Samples   []float64
	Events    []engine.Event // the time is NaN when it is not given
}

// LoadTests runs a file of tests, in the sandbox and the budget of a script, and returns those that it
// declares. name begins every error. onPrint receives what the file prints, and may be nil.
func LoadTests(name, source string, onPrint func(line string)) ([]Test, error) {
	proto, err := compile(name, source)
	if err != nil {
		return nil, err
	}
	f := &testFile{machine: newMachine()}
	l := f.machine.lua
	globals := newGlobals(l)
	printer := &loader{Options: Options{Print: onPrint}}
	l.SetFuncs(globals, map[string]lua.LGFunction{"test": f.declare, "print": printer.print})
	l.SetMetatable(globals, l.SetFuncs(l.NewTable(), map[string]lua.LGFunction{"__index": unknownInTest}))
	newStringMetatable(l, globals)
	addArrays(l, globals)
	_, err = f.machine.call(loadAllowance, &lua.LFunction{Env: globals, Proto: proto})
	if err != nil {
		return nil, err
	}
	f.loaded = true
	return f.tests, nil
}

func unknownInTest(l *lua.LState) int {
	l.RaiseError("unknown name %.64q; a file of tests has test{ … } and a script's standard Lua, and its graph is in another file", l.CheckString(2))
	return 0
}

type testFile struct {
	machine *machine
	tests   []Test
	loaded  bool
}

// declare handles test{ … }.
func (f *testFile) declare(l *lua.LState) int {
	table, ok := l.Get(1).(*lua.LTable)
	if !ok || f.loaded {
		l.RaiseError(`test: write test{ graph = "chain.lua", inputs = { … }, expect = { … } }, outside any check`)
	}
	f.machine.allocate(tableCost)
	t := Test{Place: here(l), Tolerance: defaultTolerance, Promises: true}
	err := f.eachKey(table, func(key string, v lua.LValue) error { return f.setKey(&t, key, v) })
	switch {
	case err != nil:
		l.RaiseError("test: %v", err)
	case t.Graph == "":
		l.RaiseError(`test: it names no graph; add graph = "chain.lua", or a built-in's name`)
	case t.Fails != "" && (t.Expect != nil || t.Check != nil):
		l.RaiseError("test: a graph that fails has no outputs; give fails, or else expect and check")
	}
	t.Name = cmp.Or(t.Name, t.Graph)
	f.tests = append(f.tests, t)
	return 0
}

// testKeys has the type that each key of test{ … } takes.
var testKeys = map[string]lua.LValueType{
	"name": lua.LTString, "graph": lua.LTString, "fails": lua.LTString, "rate": lua.LTNumber, "tolerance": lua.LTNumber,
	"params": lua.LTTable, "channels": lua.LTTable, "inputs": lua.LTTable, "expect": lua.LTTable,
	"check": lua.LTFunction, "promises": lua.LTBool,
}

func (f *testFile) setKey(t *Test, key string, v lua.LValue) (err error) {
	want, known := testKeys[key]
	if !known {
		return engine.Unknown("key", key, slices.Sorted(maps.Keys(testKeys)))
	}
	if v.Type() != want {
		return fmt.Errorf("%s must be a %s, not a %s", key, want, v.Type())
	}
	switch key {
	case "name":
		t.Name = v.String()
	case "graph":
		t.Graph = v.String()
	case "fails":
		t.Fails = v.String()
		if t.Fails == "" {
			err = errors.New("it is empty; give some words of the error")
		}
	case "rate":
		t.Rate = float64(v.(lua.LNumber))
	case "tolerance":
		t.Tolerance = float64(v.(lua.LNumber))
		if !(t.Tolerance >= 0) {
			err = errors.New("give 0 or more")
		}
	case "promises":
		t.Promises = lua.LVAsBool(v)
	case "params":
		t.Params, err = f.settings(v.(*lua.LTable))
	case "channels":
		t.Channels, err = f.settings(v.(*lua.LTable))
	case "inputs":
		t.Inputs, err = f.ports(v.(*lua.LTable))
	case "expect":
		t.Expect, err = f.ports(v.(*lua.LTable))
	case "check":
		t.Check, err = f.checker(v.(*lua.LFunction))
	}
	if err != nil {
		return fmt.Errorf("%s: %w", key, err)
	}
	return nil
}

// eachKey visits a table whose values all go by name.
func (f *testFile) eachKey(t *lua.LTable, visit func(key string, v lua.LValue) error) error {
	for _, k := range sortedKeys(t, f.machine.tick) {
		if k.Type() != lua.LTString {
			return errors.New("a value has no name; write { name = value }")
		}
		f.machine.allocate(slotCost)
		if err := visit(k.String(), t.RawGet(k)); err != nil {
			return err
		}
	}
	return nil
}

// settings returns each value as it would be written on the command line.
func (f *testFile) settings(t *lua.LTable) (map[string]string, error) {
	settings := map[string]string{}
	return settings, f.eachKey(t, func(name string, v lua.LValue) error {
		switch value := goValue(v).(type) {
		case float64, string, bool:
			settings[name] = fmt.Sprint(value)
		case []float64:
			settings[name] = strings.ReplaceAll(strings.Trim(fmt.Sprint(value), "[]"), " ", ",")
		default:
			return fmt.Errorf("%s is a %s; give a number, a text, a flag or a list of numbers", name, v.Type())
		}
		return nil
	})
}

func (f *testFile) ports(t *lua.LTable) (map[string]TestData, error) {
	ports := map[string]TestData{}
	return ports, f.eachKey(t, func(name string, v lua.LValue) (err error) {
		ports[name], err = f.data(v)
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		return nil
	})
}

// data reads a recording's name, or a list of samples or of events.
func (f *testFile) data(v lua.LValue) (TestData, error) {
	const sampleCost = 16 // bytes, with the room that append leaves
	if name, ok := v.(lua.LString); ok && name != "" {
		return TestData{Recording: string(name)}, nil
	}
	var d TestData
	list, ok := v.(*lua.LTable)
	if !ok {
		return d, errors.New("give a list of samples or of events, such as { 1, 2 } or { { time = 1 } }")
	}
	length := list.Len()
	for k, item := list.Next(lua.LNil); k != lua.LNil; k, item = list.Next(k) {
		if rate, isNumber := item.(lua.LNumber); isNumber && k == lua.LString("rate") {
			d.Rate = float64(rate)
		} else if at, isIndex := k.(lua.LNumber); !isIndex || at < 1 || int(at) > length {
			return d, fmt.Errorf("it has the key %.40s; give a list from 1, such as { 1, 2, rate = 100 } or { { time = 1 } }", show(k))
		}
	}
	f.machine.allocate(sampleCost * float64(length))
	for i := 1; i <= length; i++ {
		switch item := list.RawGetInt(i).(type) {
		case lua.LNumber:
			d.Samples = append(d.Samples, float64(item))
		case *lua.LTable:
			e, err := f.event(item)
			if err != nil {
				return d, fmt.Errorf("event %d: %w", i, err)
			}
			d.Events = append(d.Events, e)
		default:
			return d, fmt.Errorf("item %d is a %s; give a number, 0/0 for a gap, or an event's table", i, item.Type())
		}
	}
	if d.Samples != nil && d.Events != nil {
		return d, errors.New("it mixes samples and events; give one or the other")
	}
	return d, nil
}

func (f *testFile) event(t *lua.LTable) (engine.Event, error) {
	e := engine.Event{Time: math.NaN()}
	err := f.eachKey(t, func(name string, v lua.LValue) error {
		number, isNumber := v.(lua.LNumber)
		switch {
		case name == "time" && isNumber:
			e.Time = float64(number)
		case name == "time":
			return fmt.Errorf("time is a %s; give it in seconds", v.Type())
		case isNumber:
			e.Fields = append(e.Fields, engine.Number(name, float64(number)))
		case v.Type() == lua.LTBool:
			e.Fields = append(e.Fields, engine.Flag(name, lua.LVAsBool(v)))
		case v.Type() == lua.LTString:
			e.Fields = append(e.Fields, engine.Text(name, v.String()))
		default:
			return fmt.Errorf("%s is a %s; give a number, a text or a flag", name, v.Type())
		}
		return nil
	})
	return e, err
}

// checker wraps a test's check, which has the budget of a call for a window of all the outputs.
func (f *testFile) checker(check *lua.LFunction) (func(map[string]TestData) error, error) {
	if check.IsG {
		return nil, errors.New("give a function of the file's own")
	}
	return func(outputs map[string]TestData) error {
		l := f.machine.lua
		all := l.NewTable()
		items := 0
		for name, d := range outputs {
			list := l.CreateTable(len(d.Samples)+len(d.Events), 1)
			for _, x := range d.Samples {
				list.Append(lua.LNumber(x))
			}
			for _, e := range d.Events {
				list.Append(eventTable(l, e))
			}
			if d.Rate > 0 {
				list.RawSetString("rate", lua.LNumber(d.Rate))
			}
			all.RawSetString(name, list)
			items += list.Len()
		}
		verdict, err := f.machine.call(windowAllowance(items), check, all)
		if verdict == lua.LFalse {
			return fmt.Errorf("%s: check returned false", placeOf(check))
		}
		return err
	}, nil
}
