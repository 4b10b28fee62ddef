package script

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"sort"
	"strings"
	"sync"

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

// guards run before the library function of their name, and charge what it may take.
var guards = map[string]func(m *machine){
	"rep": func(m *machine) {
		m.text(float64(len(m.lua.CheckString(1))) * max(0, float64(m.lua.CheckNumber(2))))
	},
	"find": guardPattern, "match": guardPattern, "gmatch": guardPattern,
	"gsub":   guardSubstitution,
	"format": guardFormat,
	"pcall":  func(m *machine) { m.work(maxCallDepth * 10) }, // a failure builds a stack trace
	"insert": func(m *machine) {
		t := m.lua.CheckTable(1)
		m.writable(t)
		m.allocate(slotCost)
		if m.lua.GetTop() > 2 {
			m.reach(t, m.lua.CheckNumber(2))
		}
	},
}

// replacements stand in for library functions that cannot be bounded or repeated as they are.
var replacements = map[string]lua.LGFunction{
	"concat": tableConcat, "remove": tableRemove, "sort": tableSort, "pairs": pairs, "next": next,
	"tostring": func(l *lua.LState) int { return result(l, lua.LString(show(l.CheckAny(1)))) },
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
			if f, ok := v.(*lua.LFunction); ok && module != "math" {
				v = guarded(*f, name)
			}
			to.RawSetString(name, v)
		}
	}
	l.SetField(globals.RawGetString("math"), "huge", lua.LNumber(math.Inf(1)))
	l.SetFuncs(globals, map[string]lua.LGFunction{hookConcat: concat, hookSet: set, hookKey: key, hookNew: made})
	return globals
}

// guarded wraps a library function so that it pays for the strings it reads and returns.
func guarded(f lua.LFunction, name string) *lua.LFunction {
	inner, guard := f.GFunction, guards[name]
	if r := replacements[name]; r != nil {
		inner = r
	}
	f.GFunction = func(l *lua.LState) int {
		m := machineOf(l)
		if guard != nil {
			guard(m)
		}
		n := inner(l)
		for i := 1; i <= n; i++ {
			if s, ok := l.Get(-i).(lua.LString); ok {
				m.text(float64(len(s)))
			}
		}
		return n
	}
	return &f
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

var (
	// patternItem is one element of a Lua pattern, with its repeat if it has one.
	patternItem = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`(?s)%b..|%[1-9]|[()]|(?:%.|\[\^?\]?(?:%.|[^\]%])*\]|.)[-*+?]?`)
	})
	repeated = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`(?s)^(?:%b..|%[1-9]|(?:%.|\[.*\]|[^%])[-*+?])$`) })
)

// guardPattern charges the worst case of a match, since one cannot be interrupted: every way to
// share the subject among the start and the repeats that may have to give some back.
func guardPattern(m *machine) {
	n, pattern := float64(len(m.lua.CheckString(1))), m.lua.CheckString(2)
	m.work(float64(100 * len(pattern)))
	items := slices.DeleteFunc(patternItem().FindAllString(pattern, -1), func(item string) bool { return item == "(" || item == ")" })
	choices := 1.0
	if strings.HasPrefix(pattern, "^") {
		choices = 0
	}
	for i, item := range items {
		if repeated().MatchString(item) && (i < len(items)-1 || !strings.ContainsAny(item[len(item)-1:], "-*+?")) {
			choices++ // a repeat at the very end cannot fail, and so gives nothing back
		}
	}
	ways := 1.0
	for k := 1.0; k <= max(choices, 1); k++ {
		ways *= (n + k) / k
	}
	steps := ways * float64(1+len(pattern)/4)
	if steps > float64(m.allowed.steps) {
		m.lua.RaiseError("this pattern could take too long on %.0f bytes; use fewer repeats or a shorter string", n)
	}
	m.work(steps)
	m.allocate((n + 1) * float64(64+8*len(pattern)))
}

func guardSubstitution(m *machine) {
	guardPattern(m)
	n, each := float64(len(m.lua.CheckString(1))), float64(maxString)
	if with, ok := m.lua.Get(3).(lua.LString); ok {
		each = float64(len(with)) + n*float64(strings.Count(string(with), "%"))
	}
	m.allocate((n + 1) * each)
	m.work(n * (n + 1) * each / 1024) // each replacement copies the result so far
}

var formatVerb = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`%[-+ #0]{0,5}\d{0,2}(\.\d{0,2})?[cdiouxXeEfgGqs%]`) })

func guardFormat(m *machine) {
	l := m.lua
	if strings.Contains(formatVerb().ReplaceAllString(l.CheckString(1), ""), "%") {
		l.RaiseError("format takes verbs such as %%d, %%5.2f and %%s, with widths up to 99")
	}
	for i := 2; i <= l.GetTop(); i++ {
		if v := l.Get(i); v.Type() != lua.LTNumber {
			l.Replace(i, lua.LString(show(v)))
		}
		m.allocate(float64(512 + 4*len(l.Get(i).String())))
	}
}

func tableConcat(l *lua.LState) int {
	t, separator := l.CheckTable(1), l.OptString(2, "")
	var joined strings.Builder
	for i, last := l.OptInt(3, 1), l.OptInt(4, t.Len()); i <= last && joined.Len() <= maxString; i++ {
		v := t.RawGetInt(i)
		if !lua.LVCanConvToString(v) {
			l.RaiseError("concat joins strings and numbers, and item %d is a %s", i, v.Type())
		}
		if joined.WriteString(lua.LVAsString(v)); i < last {
			joined.WriteString(separator)
		}
	}
	machineOf(l).work(float64(t.Len()))
	return result(l, lua.LString(joined.String()))
}

// tableRemove goes by the table's length. gopher-lua's own counts nils at the end too.
func tableRemove(l *lua.LState) int {
	t := l.CheckTable(1)
	machineOf(l).writable(t)
	if at := l.OptInt(2, t.Len()); at >= 1 && at <= t.Len() {
		return result(l, t.Remove(at))
	}
	return 0
}

func tableSort(l *lua.LState) int {
	m, t, less := machineOf(l), l.CheckTable(1), l.OptFunction(2, nil)
	m.writable(t)
	values := make([]lua.LValue, t.Len())
	m.allocate(16 * float64(len(values)))
	for i := range values {
		values[i] = t.RawGetInt(i + 1)
	}
	sort.Slice(values, func(i, j int) bool {
		if less == nil {
			m.tick()
			return l.LessThan(values[i], values[j])
		}
		l.Push(less)
		l.Push(values[i])
		l.Push(values[j])
		l.Call(2, 1)
		defer l.Pop(1)
		return l.ToBool(-1)
	})
	for i, v := range values {
		t.RawSetInt(i+1, v)
	}
	return 0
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
