package script

import (
	"sort"
	"strings"

	lua "github.com/yuin/gopher-lua"
)

// item returns t[i]. RawGetInt sees only the array part, and so not t[0].
func item(t *lua.LTable, i int) lua.LValue {
	return t.RawGet(lua.LNumber(i))
}

func unpack(l *lua.LState) int {
	t := l.CheckTable(1)
	first, last := optionalInteger(l, 2, 1), optionalInteger(l, 3, t.Len())
	if last >= first+maxStack {
		l.RaiseError("unpack gives fewer than %d values; use a loop", maxStack)
	}
	for i := first; i <= last; i++ {
		l.Push(item(t, i))
	}
	return max(last-first+1, 0)
}

// appendResults takes a table under construction, the count of its items, and the items that follow.
func appendResults(l *lua.LState) int {
	const first = 3
	t, count := l.CheckTable(1), l.CheckInt(2)
	for i := first; i <= l.GetTop(); i++ {
		count++
		t.RawSetInt(count, l.Get(i))
	}
	return result(l, t)
}

func tableConcat(l *lua.LState) int {
	t, separator := l.CheckTable(1), ""
	if l.Get(2) != lua.LNil {
		separator = l.CheckString(2)
	}
	var joined strings.Builder
	for i, last := optionalInteger(l, 3, 1), optionalInteger(l, 4, t.Len()); i <= last && joined.Len() <= maxString; i++ {
		v := item(t, i)
		if !lua.LVCanConvToString(v) {
			l.RaiseError("concat joins strings and numbers, and item %d is a %s", i, v.Type())
		}
		joined.WriteString(lua.LVAsString(v))
		if i < last {
			joined.WriteString(separator)
		}
	}
	machineOf(l).work(float64(t.Len()))
	return result(l, lua.LString(joined.String()))
}

func tableInsert(l *lua.LState) int {
	m, t := machineOf(l), l.CheckTable(1)
	m.writable(t)
	m.allocate(slotCost)
	if l.GetTop() <= 2 {
		t.Append(l.CheckAny(2))
		return 0
	}
	position := integerArg(l, 2)
	if position < 1 { // Lua 5.1 moves up all that lies above, even below the array
		m.allocate(slotCost * float64(1-position))
		t.Insert(1, item(t, 0))
		for i := 0; i > position; i-- {
			t.RawSetInt(i, item(t, i-1))
		}
	}
	m.reach(t, lua.LNumber(position))
	t.Insert(position, l.Get(3))
	return 0
}

// tableRemove goes by the table's length. gopher-lua's own counts nils at the end too.
func tableRemove(l *lua.LState) int {
	t := l.CheckTable(1)
	machineOf(l).writable(t)
	if at := optionalInteger(l, 2, t.Len()); at >= 1 && at <= t.Len() {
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
