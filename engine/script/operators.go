package script

import (
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
	lua "github.com/yuin/gopher-lua"
)

// operators makes nodes of arithmetic on ports.
type operators struct {
	*loader
	l *lua.LState
}

var operatorNames = []string{"__add", "__sub", "__mul", "__div", "__unm", "__pow", "__mod"}

func (d *loader) arithmetic(l *lua.LState, operator string) int {
	o := operators{d, l}
	x, firstIsPort := portOf(l.Get(1))
	y, secondIsPort := portOf(l.Get(2))
	left, firstIsNumber := l.Get(1).(lua.LNumber)
	right, secondIsNumber := l.Get(2).(lua.LNumber)
	switch {
	case operator == "__unm":
		return d.pushPort(l, o.gain(x, -1))
	case firstIsPort && secondIsPort:
		return d.pushPort(l, o.portWithPort(operator, x, y))
	case firstIsPort && secondIsNumber:
		return d.pushPort(l, o.portWithNumber(operator, x, float64(right)))
	case firstIsNumber && secondIsPort:
		return d.pushPort(l, o.numberWithPort(operator, float64(left), y))
	}
	return int(o.refuse())
}

func (o operators) portWithPort(operator string, x, y engine.Port) engine.Port {
	switch operator {
	case "__add":
		return o.apply("add", x, map[string]any{"other": y, "factor": 1.0})
	case "__sub":
		return o.apply("add", x, map[string]any{"other": y, "factor": -1.0})
	case "__mul":
		return o.apply("multiply", x, map[string]any{"other": y})
	case "__div":
		return o.apply("divide", x, map[string]any{"other": y})
	}
	return o.refuse()
}

func (o operators) portWithNumber(operator string, x engine.Port, k float64) engine.Port {
	switch operator {
	case "__add":
		return o.offset(x, k)
	case "__sub":
		return o.offset(x, -k)
	case "__mul":
		return o.gain(x, k)
	case "__div":
		if k == 0 { // undefined throughout
			return o.portWithPort(operator, x, o.gain(x, 0))
		}
		return o.gain(x, 1/k)
	case "__pow":
		return o.apply("power", x, map[string]any{"exponent": k})
	}
	return o.refuse()
}

func (o operators) numberWithPort(operator string, k float64, x engine.Port) engine.Port {
	switch {
	case operator == "__add" || operator == "__mul":
		return o.portWithNumber(operator, x, k)
	case operator == "__sub":
		return o.offset(o.gain(x, -1), k)
	case operator == "__div":
		return o.apply("power", x, map[string]any{"exponent": -1.0, "scale": k})
	case operator == "__pow" && k > 0:
		return o.apply("exp", o.gain(x, math.Log(k)), map[string]any{})
	}
	return o.refuse()
}

func (o operators) gain(x engine.Port, factor float64) engine.Port {
	return o.apply("gain", x, map[string]any{"factor": factor})
}

func (o operators) offset(x engine.Port, value float64) engine.Port {
	return o.apply("offset", x, map[string]any{"value": value})
}

// apply adds a built-in node behind x, even if a plugin has taken its name.
func (o operators) apply(name string, x engine.Port, given map[string]any) engine.Port {
	spec, err := o.Registry.Original(engine.KindNode, name)
	check(o.l, err)
	given[spec.Inputs[0].Name] = x
	port, err := o.Graph.AddNode(o.Registry, spec, given, here(o.l))
	check(o.l, err)
	return port
}

// refuse does not return.
func (o operators) refuse() engine.Port {
	o.l.RaiseError("signals take +, -, * and / with each other or a number, and ^ with a number; for anything else use :map(function(x) … end)")
	return 0
}
