package script

import (
	"math"
	"sync"

	"github.com/pulsegraph/pulsegraph/engine"
	lua "github.com/yuin/gopher-lua"
)

// array is a vector of numbers in Lua, such as a window. It cannot be changed, so callbacks may
// share one and a state may keep one.
type array []float64

// valuesPerStep is how many of an array's values go through a loop in the time of one Lua instruction.
const valuesPerStep = 8

func (x array) bytes() int { return 8 * len(x) }

func newArray(x []float64) lua.LValue {
	return &lua.LUserData{Value: array(x), Metatable: arrayMetatable()}
}

func arrayOf(v lua.LValue) (array, bool) {
	if u, ok := v.(*lua.LUserData); ok {
		x, ok := u.Value.(array)
		return x, ok
	}
	return nil, false
}

// addArrays adds the function array.
func addArrays(l *lua.LState, globals *lua.LTable) {
	globals.RawSetString("array", l.NewFunction(func(l *lua.LState) int {
		x := arrayArgument(l, 1)
		copy(makeArray(l, len(x)), x)
		return 1
	}))
}

// ipairs walks a table or an array.
func ipairs(l *lua.LState) int {
	if _, isArray := arrayOf(l.Get(1)); isArray {
		l.Push(arrayWalker)
	} else {
		l.CheckTable(1)
		l.Push(tableWalker)
	}
	l.Push(l.Get(1))
	l.Push(lua.LNumber(0))
	return 3
}

var tableWalker = goFunction(func(l *lua.LState) int {
	position := l.CheckInt(2) + 1
	v := l.CheckTable(1).RawGetInt(position)
	if v == lua.LNil {
		return 0
	}
	l.Push(lua.LNumber(position))
	l.Push(v)
	return 2
})

var arrayWalker = goFunction(func(l *lua.LState) int {
	x, done := arrayArgument(l, 1), l.CheckInt(2)
	if done < 0 || done >= len(x) {
		return 0
	}
	l.Push(lua.LNumber(done + 1))
	l.Push(lua.LNumber(x[done]))
	return 2
})

// goFunction makes a function that belongs to no one machine.
func goFunction(f lua.LGFunction) *lua.LFunction { return &lua.LFunction{IsG: true, GFunction: f} }

// arrayArgument takes an array, or a list of numbers. Named fields, such as a band's, are left out.
func arrayArgument(l *lua.LState, position int) array {
	v := l.Get(position)
	if x, ok := arrayOf(v); ok {
		return x
	}
	list, ok := v.(*lua.LTable)
	if !ok {
		l.RaiseError("this takes an array or a list of numbers, not %.40s; call a method with a colon, as in x:mean()", show(v))
	}
	machineOf(l).work(float64(list.Len()))
	x := make(array, list.Len())
	for i := range x {
		item, ok := list.RawGetInt(i + 1).(lua.LNumber)
		if !ok {
			l.RaiseError("an array holds numbers, and item %d is %.40s; write 0/0 for one that is missing", i+1, show(list.RawGetInt(i+1)))
		}
		x[i] = float64(item)
	}
	return x
}

// makeArray pushes an array of n values for the caller to fill, and charges for it.
func makeArray(l *lua.LState, n int) []float64 {
	m := machineOf(l)
	m.allocate(float64(slotCost + 8*n))
	m.work(float64(n / valuesPerStep))
	x := make([]float64, n)
	l.Push(newArray(x))
	return x
}

var (
	arrayMetatableOnce sync.Once
	arrayMetamethods   *lua.LTable
)

// arrayMetatable is made on first use, since its functions make arrays themselves.
func arrayMetatable() *lua.LTable {
	arrayMetatableOnce.Do(func() {
		t := &lua.LTable{Metatable: lua.LNil}
		t.RawSetString("__index", goFunction(arrayIndexer(arrayMethods())))
		t.RawSetString("__len", goFunction(func(l *lua.LState) int { return result(l, lua.LNumber(len(arrayArgument(l, 1)))) }))
		t.RawSetString("__unm", goFunction(eachValue(func(v float64) float64 { return -v })))
		t.RawSetString("__add", goFunction(eachPair(func(a, b float64) float64 { return a + b })))
		t.RawSetString("__sub", goFunction(eachPair(func(a, b float64) float64 { return a - b })))
		t.RawSetString("__mul", goFunction(eachPair(func(a, b float64) float64 { return a * b })))
		t.RawSetString("__div", goFunction(eachPair(func(a, b float64) float64 { return a / b })))
		t.RawSetString("__pow", goFunction(eachPair(math.Pow)))
		arrayMetamethods = t
	})
	return arrayMetamethods
}

func arrayIndexer(methods map[string]lua.LGFunction) lua.LGFunction {
	functions := map[lua.LValue]lua.LValue{}
	for name, f := range methods {
		functions[lua.LString(name)] = goFunction(f)
	}
	return func(l *lua.LState) int {
		x, key := arrayArgument(l, 1), l.Get(2)
		if n, isNumber := key.(lua.LNumber); isNumber {
			if n >= 1 && n <= lua.LNumber(len(x)) && n == lua.LNumber(int(n)) {
				return result(l, lua.LNumber(x[int(n)-1]))
			}
			return result(l, lua.LNil)
		}
		method, known := functions[key]
		if !known {
			check(l, engine.Unknown("method of an array", show(key), sortedNames(methods)))
		}
		return result(l, method)
	}
}

// eachValue makes a method that returns an array of f of each value.
func eachValue(f func(float64) float64) lua.LGFunction {
	return func(l *lua.LState) int {
		x := arrayArgument(l, 1)
		y := makeArray(l, len(x))
		for i, v := range x {
			y[i] = f(v)
		}
		return 1
	}
}

// eachPair makes an operator on two arrays of one length, or on an array and a number.
func eachPair(f func(a, b float64) float64) lua.LGFunction {
	return func(l *lua.LState) int {
		if b, isNumber := l.Get(2).(lua.LNumber); isNumber {
			return eachValue(func(a float64) float64 { return f(a, float64(b)) })(l)
		}
		if a, isNumber := l.Get(1).(lua.LNumber); isNumber {
			l.Remove(1)
			return eachValue(func(b float64) float64 { return f(float64(a), b) })(l)
		}
		a, b := twoArrays(l)
		y := makeArray(l, len(a))
		for i := range y {
			y[i] = f(a[i], b[i])
		}
		return 1
	}
}

func twoArrays(l *lua.LState) (a, b array) {
	a = arrayArgument(l, 1)
	b = arrayArgument(l, 2)
	if len(a) != len(b) {
		l.RaiseError("the arrays have %d and %d values; bring them to one length with :slice(from, to)", len(a), len(b))
	}
	return a, b
}
