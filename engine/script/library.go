package script

import (
	"cmp"
	"math"
	"slices"
	"strings"

	lua "github.com/yuin/gopher-lua"
)

// allowed lists all that a script gets of Lua's standard library, by table; "" is the globals.
var allowed = map[string]string{
	"":       "assert error ipairs next pairs pcall select tonumber tostring type unpack",
	"string": "byte char find format gmatch gsub len lower match rep reverse sub upper",
	"table":  "concat insert remove sort unpack",
	"math": "abs acos asin atan atan2 ceil cos cosh deg exp floor fmod frexp huge ldexp log log10 max min modf " +
		"pi pow rad sin sinh sqrt tan tanh",
}

// replacements stand in for library functions that cannot be bounded or repeated as they are, or
// that differ from Lua 5.1's.
var replacements = map[string]lua.LGFunction{
	"error": raise, "ipairs": ipairs, "next": next, "pairs": pairs, "pcall": protectedCall, "tonumber": toNumber, "unpack": unpack,
	"tostring": func(l *lua.LState) int { return result(l, lua.LString(show(l.CheckAny(1)))) },

	"byte": stringByte, "char": stringChar, "lower": stringLower, "rep": stringRep, "sub": stringSub, "upper": stringUpper,
	"find": stringFind, "format": stringFormat, "gmatch": stringGmatch, "gsub": stringGsub, "match": stringMatch,

	"concat": tableConcat, "insert": tableInsert, "remove": tableRemove, "sort": tableSort,

	"ldexp": mathLdexp, "log10": mathLog10, "modf": mathModf,
}

// newGlobals returns the globals that every script starts with.
func newGlobals(l *lua.LState) *lua.LTable {
	for _, open := range []lua.LGFunction{lua.OpenBase, lua.OpenString, lua.OpenTable, lua.OpenMath} {
		l.Push(l.NewFunction(open))
		l.Call(0, 0)
	}
	l.SetField(l.GetGlobal("table"), "unpack", l.GetGlobal("unpack"))
	globals := l.NewTable()
	for module, names := range allowed {
		from, to := l.G.Global, globals
		if module != "" {
			from, to = l.GetGlobal(module).(*lua.LTable), l.NewTable()
			globals.RawSetString(module, to)
		}
		for name := range strings.FieldsSeq(names) {
			v := from.RawGetString(name)
			if f, ok := v.(*lua.LFunction); ok {
				v = standard(*f, module, name)
			}
			to.RawSetString(name, v)
		}
	}
	l.SetField(globals.RawGetString("math"), "huge", lua.LNumber(math.Inf(1)))
	l.SetFuncs(globals, map[string]lua.LGFunction{
		hookConcat: concat, hookSet: set, hookKey: key, hookNew: made,
		hookAppend: appendResults, hookModulo: operator("__mod", modulo), hookBound: loopBound,
		hookDefined: func(l *lua.LState) int { return result(l, lua.LBool(globals.RawGet(l.Get(1)) != lua.LNil)) },
	})
	return globals
}

// standard returns a library function as a script gets it.
func standard(f lua.LFunction, module, name string) *lua.LFunction {
	if r := replacements[name]; r != nil {
		f.GFunction = r
	}
	switch {
	case module == "math":
		f.GFunction = onNumbers(f.GFunction)
	case name == "select":
		f.GFunction = guarded(withIndex(f.GFunction))
	default:
		f.GFunction = guarded(f.GFunction)
	}
	return &f
}

// withIndex lets the first argument of select be a number in a string.
func withIndex(inner lua.LGFunction) lua.LGFunction {
	return func(l *lua.LState) int {
		if l.Get(1) != lua.LString("#") {
			l.Replace(1, lua.LNumber(integerArg(l, 1)))
		}
		return inner(l)
	}
}

// guarded wraps a library function so that it pays for the strings it returns.
func guarded(inner lua.LGFunction) lua.LGFunction {
	return func(l *lua.LState) int {
		m := machineOf(l)
		n := inner(l)
		for i := 1; i <= n; i++ {
			if s, ok := l.Get(-i).(lua.LString); ok {
				m.text(float64(len(s)))
			}
		}
		return n
	}
}

func result(l *lua.LState, v lua.LValue) int {
	l.Push(v)
	return 1
}

// show is tostring without addresses, which would differ from run to run.
func show(v lua.LValue) string {
	switch v.(type) {
	case *lua.LTable, *lua.LFunction:
		return v.Type().String()
	case *lua.LUserData:
		if _, isArray := arrayOf(v); isArray {
			return "array"
		}
		return "port"
	}
	return v.String()
}

func concat(l *lua.LState) int {
	for i := 1; i <= 2; i++ {
		if v := l.Get(i); !lua.LVCanConvToString(v) {
			l.RaiseError(".. joins strings and numbers, not a %s; wrap it in tostring()", v.Type())
		}
	}
	a, b := lua.LVAsString(l.Get(1)), lua.LVAsString(l.Get(2))
	machineOf(l).text(float64(len(a) + len(b)))
	return result(l, lua.LString(a+b))
}

func set(l *lua.LState) int {
	m, k, v := machineOf(l), l.Get(2), l.Get(3)
	t, ok := l.Get(1).(*lua.LTable)
	if _, isArray := arrayOf(l.Get(1)); isArray {
		l.RaiseError("an array cannot be changed; make a list of it with x:table()")
	}
	if !ok {
		l.RaiseError("cannot set %.40s in %.40s, which is no table; make one with {}", show(k), show(l.Get(1)))
	}
	m.writable(t)
	if t.RawGet(k) == lua.LNil {
		if v == lua.LNil {
			return 0
		}
		m.allocate(slotCost)
		m.reach(t, k)
	}
	l.RawSet(t, k, v)
	return 0
}

func key(l *lua.LState) int {
	machineOf(l).reach(new(lua.LTable), l.Get(1))
	return result(l, l.Get(1))
}

func made(l *lua.LState) int {
	slots := 0
	switch v := l.Get(1).(type) {
	case *lua.LTable:
		v.ForEach(func(_, _ lua.LValue) { slots++ })
		slots = max(slots, v.Len())
	case *lua.LFunction:
		slots = len(v.Upvalues)
	}
	machineOf(l).allocate(float64(tableCost + slots*slotCost))
	return result(l, l.Get(1))
}

// reach charges for the holes that gopher-lua fills in below a far array index.
func (m *machine) reach(t *lua.LTable, k lua.LValue) {
	if n, ok := k.(lua.LNumber); ok && n > 1 && n < lua.LNumber(lua.MaxArrayIndex) && t.RawGet(n-1) == lua.LNil {
		m.allocate(holeCost * max(0, float64(n)-float64(t.Len())))
	}
}

func (m *machine) writable(t *lua.LTable) {
	if m.frozen[t] {
		m.lua.RaiseError("a callback writes to a table from outside it, which a restore would lose; %s", keepInState)
	}
}

// tick counts one step of a loop in a library function.
func (m *machine) tick() {
	if m.Done() != nil {
		m.lua.RaiseError("%v", m.exceeded)
	}
}

// sortedKeys returns t's keys in an order that does not depend on its history, so that a restored
// table is walked like the original. tick is called for each comparison.
func sortedKeys(t *lua.LTable, tick func()) []lua.LValue {
	var keys []lua.LValue
	for k, _ := t.Next(lua.LNil); k != lua.LNil; k, _ = t.Next(k) {
		keys = append(keys, k)
	}
	slices.SortStableFunc(keys, func(a, b lua.LValue) int {
		tick()
		if order := cmp.Compare(a.Type(), b.Type()); order != 0 {
			return order
		}
		if x, ok := a.(lua.LNumber); ok {
			return cmp.Compare(x, b.(lua.LNumber))
		}
		return cmp.Compare(show(a), show(b))
	})
	return keys
}

func pairs(l *lua.LState) int {
	m, t := machineOf(l), l.CheckTable(1)
	keys := sortedKeys(t, m.tick)
	m.allocate(float64(slotCost + holeCost*len(keys)))
	return result(l, l.NewFunction(func(l *lua.LState) int {
		for len(keys) > 0 {
			k := keys[0]
			keys = keys[1:]
			if v := t.RawGet(k); v != lua.LNil {
				l.Push(k)
				l.Push(v)
				return 2
			}
		}
		return result(l, lua.LNil)
	}))
}

func next(l *lua.LState) int {
	t, after := l.CheckTable(1), l.Get(2)
	keys := sortedKeys(t, machineOf(l).tick)
	i := slices.Index(keys, after) + 1
	if i == 0 && after != lua.LNil {
		l.RaiseError("next was given a key that the table no longer has; walk it with pairs")
	}
	if i == len(keys) {
		return result(l, lua.LNil)
	}
	l.Push(keys[i])
	l.Push(t.RawGet(keys[i]))
	return 2
}
