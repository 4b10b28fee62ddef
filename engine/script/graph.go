package script

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/pulsegraph/pulsegraph/engine"
	lua "github.com/yuin/gopher-lua"
)

// withheld are the standard globals that read as nil. Any other unknown global is an error.
var withheld = strings.Fields(`io os debug package coroutine channel module load loadfile loadstring dofile
	collectgarbage getfenv setfenv getmetatable setmetatable rawget rawset rawequal newproxy xpcall _G`)

// addGraphFunctions gives the script the words that build a graph.
func (d *loader) addGraphFunctions() {
	l := d.machine.lua
	functions := map[string]lua.LGFunction{
		"input": d.input, "output": d.output, "param": d.param, "node": d.node, "require": d.require,
	}
	for _, spec := range d.Registry.Specs() {
		if spec.Kind() == engine.KindSource {
			functions[spec.Name] = func(l *lua.LState) int { return d.source(l, spec) }
		}
	}
	for name, f := range functions {
		d.globals.RawSetString(name, d.whileLoading(name, f))
	}
	d.globals.RawSetString("print", l.NewFunction(d.print))
	addArrays(l, d.globals)
	l.SetMetatable(d.globals, l.SetFuncs(l.NewTable(), map[string]lua.LGFunction{"__index": d.unknownGlobal}))
	d.ports = l.NewTable()
	d.ports.RawSetString("__index", d.whileLoading(aPort, d.method))
	for _, operator := range operatorNames {
		d.ports.RawSetString(operator, d.whileLoading(aPort, func(l *lua.LState) int { return d.arithmetic(l, operator) }))
	}
}

// aPort stands for a port's methods and operators in an error.
const aPort = "a port"

// whileLoading wraps a function that changes the graph.
func (d *loader) whileLoading(name string, f lua.LGFunction) *lua.LFunction {
	return d.machine.lua.NewFunction(func(l *lua.LState) int {
		if d.finished {
			cure := "use it above and keep the result in a local"
			if name == aPort {
				cure = "work on ports outside it, as in x * y, or give a node{} further signals with inputs = { … }"
			}
			l.RaiseError("%s cannot be used in a callback, since the graph is already built; %s", name, cure)
		}
		d.machine.allocate(tableCost)
		return f(l)
	})
}

func (d *loader) unknownGlobal(l *lua.LState) int {
	name := l.CheckString(2)
	if slices.Contains(withheld, name) {
		if !d.finished {
			d.withheldAt, d.withheld = here(l), name
		}
		return 0
	}
	m := machineOf(l)
	var known []string
	for _, k := range sortedKeys(d.globals, m.tick) {
		if !strings.HasPrefix(k.String(), "(") {
			known = append(known, k.String())
		}
	}
	if _, err := d.Registry.Find(engine.KindNode, name); err == nil {
		l.RaiseError("%s is a node; call it on a port, as in x:%s{…}", name, name)
	}
	if err := engine.Unknown("name", name, known); strings.Contains(err.Error(), "did you mean") {
		check(l, err)
	}
	l.RaiseError("unknown name %.64q; declare it with local, or put it in quotes if it is a text", name)
	return 0
}

func (d *loader) print(l *lua.LState) int {
	words := make([]string, l.GetTop())
	for i := range words {
		words[i] = show(l.Get(i + 1))
		machineOf(l).work(float64(2000 + 10*len(words[i])))
	}
	if d.Print != nil {
		d.Print(here(l) + ": " + strings.Join(words, "\t"))
	}
	return 0
}

func (d *loader) pushPort(l *lua.LState, port engine.Port) int {
	return result(l, &lua.LUserData{Value: port, Metatable: d.ports})
}

func portOf(v lua.LValue) (engine.Port, bool) {
	if u, ok := v.(*lua.LUserData); ok {
		port, ok := u.Value.(engine.Port)
		return port, ok
	}
	return 0, false
}

var inputSpec = &engine.Spec{Name: "input", Params: []engine.Param{
	{Name: "type", Type: engine.ParamText, Default: "signal", Choices: []string{"signal", "events"}},
	{Name: "optional", Type: engine.ParamFlag},
}}

func (d *loader) input(l *lua.LState) int {
	name := nameArgument(l, `input("ecg")`)
	args, err := d.Registry.Args(inputSpec, d.arguments(l, inputSpec, 2))
	if err != nil {
		l.RaiseError("input: %v", err)
	}
	return d.addInput(l, "input", engine.Input{Name: name, Type: engine.Type(args.Text("type")), Optional: args.Flag("optional")})
}

func (d *loader) source(l *lua.LState, spec *engine.Spec) int {
	given := d.arguments(l, spec, 1)
	name, named := given["name"].(string)
	if named {
		delete(given, "name")
	} else {
		name = spec.Name
	}
	args, err := d.Registry.Args(spec, given)
	if err != nil {
		l.RaiseError("%s: %v", spec.Name, err)
	}
	return d.addInput(l, spec.Name, engine.Input{Name: name, Type: engine.TypeSignal, Source: spec, Args: args})
}

func (d *loader) addInput(l *lua.LState, function string, in engine.Input) int {
	in.Place = here(l)
	port, err := d.Graph.AddInput(in)
	if err != nil {
		l.RaiseError("%s: %v", function, err)
	}
	return d.pushPort(l, port)
}

func (d *loader) output(l *lua.LState) int {
	name := nameArgument(l, `output("clean", x)`)
	port, ok := portOf(l.Get(2))
	if !ok {
		l.RaiseError(`output: the second argument must be a port, not %.40s; write output(%q, x)`, show(l.Get(2)), name)
	}
	if err := d.Graph.AddOutput(name, port); err != nil {
		l.RaiseError("output: %v", err)
	}
	return 0
}

func nameArgument(l *lua.LState, example string) string {
	name, ok := l.Get(1).(lua.LString)
	if !ok {
		l.RaiseError("a name in quotes comes first, as in %s", example)
	}
	return string(name)
}

// param returns a setting's value, or its default. A setting that reads as a number is one, and
// so is a list of numbers where the default is one.
func (d *loader) param(l *lua.LState) int {
	name, value := nameArgument(l, `param("levels", 5)`), l.Get(2)
	list, isList := goValue(value).([]float64)
	if !slices.ContainsFunc(d.Params, func(p Param) bool { return p.Name == name }) {
		p := Param{Name: name, Help: l.OptString(3, "")}
		if isList {
			p.Default = strings.Trim(strings.ReplaceAll(fmt.Sprint(list), " ", ","), "[]")
		} else if value != lua.LNil {
			p.Default = show(value)
		}
		d.machine.work(float64(len(d.Params)))
		d.Params = append(d.Params, p)
	}
	text, isSet := d.Settings[name]
	if !isSet {
		return result(l, value)
	}
	if given, ok := engine.ParseList(text); ok && isList {
		return result(l, listTable(l, given))
	}
	if value.Type() == lua.LTBool {
		on := slices.Index([]string{"false", "true", "off", "on", "no", "yes", "0", "1"}, text)
		if on < 0 {
			l.RaiseError("the setting %s must be true or false, not %q", name, text)
		}
		return result(l, lua.LBool(on%2 == 1))
	}
	if n, err := strconv.ParseFloat(text, 64); err == nil && !math.IsNaN(n) && !math.IsInf(n, 0) {
		return result(l, lua.LNumber(n))
	}
	return result(l, lua.LString(text))
}

// method resolves the name in `port:name{…}`.
func (d *loader) method(l *lua.LState) int {
	name := l.CheckString(2)
	spec, err := d.findNode(l, name)
	if !slices.Contains(eachNames, name) {
		check(l, err)
	}
	return result(l, d.whileLoading(name, func(l *lua.LState) int {
		from, ok := portOf(l.Get(1))
		if !ok {
			l.RaiseError("%s: call it with a colon, as in x:%s{…}", name, name)
		}
		if spec == nil {
			return d.each(l, name, from)
		}
		given := d.arguments(l, spec, 2)
		first := spec.Inputs[0].Name
		if given[first] != nil {
			l.RaiseError("%s: %s is the port before the colon; leave it out of the braces", name, first)
		}
		given[first] = from
		return d.addNode(l, spec, given)
	}))
}

// findNode returns the node that the calling code means by a name. The script's own and its plugins'
// come before a built-in that yields, except in a built-in graph.
func (d *loader) findNode(l *lua.LState, name string) (*engine.Spec, error) {
	find := d.Registry.Find
	if d.calledFromLibrary(l) {
		find = d.Registry.Original
	} else if spec, err := d.own.Find(engine.KindNode, name); err == nil {
		return spec, nil
	}
	if spec, err := find(engine.KindNode, name); err == nil {
		return spec, nil
	}
	if spec, err := d.own.Find(engine.KindNode, name); err == nil { // one that a built-in graph defines
		return spec, nil
	}
	if slices.Contains([]string{"mean", "rms", "std", "min", "max", "median", "sum"}, name) {
		return nil, fmt.Errorf("a port has no %s, since it never ends; write :moving{ stat = %[1]q, seconds = … }, or :stats{ window = … }", name)
	}
	known := slices.Clone(eachNames)
	for _, s := range append(d.own.Specs(), d.Registry.Specs()...) {
		if s.Kind() == engine.KindNode {
			known = append(known, s.Name)
		}
	}
	return nil, engine.Unknown("node", name, known)
}

func (d *loader) calledFromLibrary(l *lua.LState) bool {
	caller, ok := l.GetStack(1)
	if !ok {
		return false
	}
	v, _ := l.GetInfo("f", caller, lua.LNil) // it fails only for an unknown letter
	f, ok := v.(*lua.LFunction)
	return ok && d.libraryCode[f.Proto]
}

// addNode adds a node to the graph, and returns its ports to Lua.
func (d *loader) addNode(l *lua.LState, spec *engine.Spec, given map[string]any) int {
	first, err := d.Graph.AddNode(d.Registry, spec, given, here(l))
	check(l, err)
	ports := 1 + len(spec.Further)
	for i := range ports {
		d.pushPort(l, first+engine.Port(i))
	}
	return ports
}

// unfit stands for a Lua value that no parameter takes, in the error that says so.
type unfit struct{ what string }

func (u unfit) String() string { return "a " + u.what }

// arguments converts the table at a position of the stack, which may be left out.
func (d *loader) arguments(l *lua.LState, spec *engine.Spec, position int) map[string]any {
	given := map[string]any{}
	if l.GetTop() < position {
		return given
	}
	usage := func() {
		example := "name = value"
		if _, isPort := portOf(l.Get(position)); isPort && len(spec.Inputs) > 1 {
			example = spec.Inputs[1].Name + " = …"
		} else if len(spec.Params) > 0 {
			example = spec.Params[0].Name + " = …"
		}
		l.RaiseError("%s: arguments go by name in braces, as in { %s }", spec.Name, example)
	}
	t, ok := l.Get(position).(*lua.LTable)
	if !ok || l.GetTop() > position {
		usage()
	}
	for _, k := range sortedKeys(t, d.machine.tick) {
		name, ok := k.(lua.LString)
		if !ok {
			usage()
		}
		if ports := portList(t.RawGet(k)); ports != nil {
			spread(l, spec, string(name), ports, given)
		} else {
			given[string(name)] = d.argument(spec, string(name), t.RawGet(k))
		}
	}
	return given
}

// portList returns the ports in a table that holds nothing else, or nil.
func portList(v lua.LValue) (ports []engine.Port) {
	t, isTable := v.(*lua.LTable)
	for i := 1; isTable && i <= t.Len(); i++ {
		port, ok := portOf(t.RawGetInt(i))
		if !ok {
			return nil
		}
		ports = append(ports, port)
	}
	return ports
}

// spread gives a list of ports to the inputs NAME, NAME2, NAME3 and so on.
func spread(l *lua.LState, spec *engine.Spec, name string, ports []engine.Port, given map[string]any) {
	given[name] = ports[0]
	for i, port := range ports[1:] {
		numbered := name + strconv.Itoa(i+2)
		if !slices.ContainsFunc(spec.Inputs, func(in engine.Inlet) bool { return in.Name == numbered }) {
			l.RaiseError("%s: %s takes at most %d of these ports, and was given %d", spec.Name, name, i+1, len(ports))
		}
		given[numbered] = port
	}
}

func (d *loader) argument(spec *engine.Spec, name string, v lua.LValue) any {
	if t, isTable := v.(*lua.LTable); isTable {
		d.machine.work(float64(t.Len()))
	}
	if value := goValue(v); value != nil {
		return value
	}
	i := slices.IndexFunc(spec.Params, func(p engine.Param) bool { return p.Name == name })
	if f, isFunction := v.(*lua.LFunction); isFunction && !f.IsG && i >= 0 {
		if method := d.callbacks.method(engine.Kind(spec.Params[i].Type), f); method != nil {
			return method
		}
	}
	if port, ok := portOf(v); ok {
		return port
	}
	return unfit{fmt.Sprint(v.Type())}
}
