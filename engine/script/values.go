package script

import (
	"maps"
	"slices"

	lua "github.com/yuin/gopher-lua"
)

// goValue converts a number, a text, a flag or a list of numbers as engine.Args holds it. For any
// other value it returns nil.
func goValue(v lua.LValue) any {
	switch v := v.(type) {
	case lua.LNumber:
		return float64(v)
	case lua.LString:
		return string(v)
	case lua.LBool:
		return bool(v)
	case *lua.LTable:
		if list, ok := numberList(v); ok {
			return list
		}
	}
	if x, ok := arrayOf(v); ok {
		return []float64(x)
	}
	return nil
}

// numberList returns the numbers in a table that holds nothing else.
func numberList(t *lua.LTable) (list []float64, ok bool) {
	for k, v := t.Next(lua.LNil); k != lua.LNil; k, v = t.Next(k) {
		n, isNumber := v.(lua.LNumber)
		if !isNumber || k != lua.LNumber(len(list)+1) {
			return nil, false
		}
		list = append(list, float64(n))
	}
	return list, true
}

// luaValue is the reverse of goValue.
func luaValue(l *lua.LState, v any) lua.LValue {
	switch v := v.(type) {
	case float64:
		return lua.LNumber(v)
	case string:
		return lua.LString(v)
	case bool:
		return lua.LBool(v)
	case []float64:
		return listTable(l, v)
	}
	return lua.LNil
}

// listTable leaves room for the few fields that a band has beside its values.
func listTable(l *lua.LState, values []float64) *lua.LTable {
	t := l.CreateTable(len(values), 5)
	for _, v := range values {
		t.Append(lua.LNumber(v))
	}
	return t
}

func sortedNames[V any](m map[string]V) []string { return slices.Sorted(maps.Keys(m)) }
