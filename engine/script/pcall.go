package script

import (
	"errors"
	"strings"

	lua "github.com/yuin/gopher-lua"
)

const (
	maxProtectedDepth = 32                // pcalls within each other; each has a stack of its own
	protectedCallCost = 10 * maxCallDepth // steps; a failure builds a stack trace
)

// protectedCall is pcall. On an error gopher-lua detaches every captured local of the failing stack
// from its closures, even those of calls that go on. So the function runs on another stack.
func protectedCall(l *lua.LState) int {
	m := machineOf(l)
	m.work(protectedCallCost)
	l.CheckAny(1)
	inner := innerStack(l)
	count := l.GetTop()
	for i := 1; i <= count; i++ {
		inner.Push(l.Get(i))
	}
	defer inner.SetTop(0)

	m.lua = inner
	err := inner.PCall(count-1, lua.MultRet, nil)
	m.lua = l

	l.SetTop(0)
	l.Push(lua.LBool(err == nil))
	if err != nil {
		l.Push(errorValue(err))
		return 2
	}
	for i := 1; i <= inner.GetTop(); i++ {
		l.Push(inner.Get(i))
	}
	return l.GetTop()
}

func errorValue(err error) lua.LValue {
	if api, ok := errors.AsType[*lua.ApiError](err); ok {
		return api.Object
	}
	return lua.LString(err.Error())
}

// stackDepth counts the pcalls around the code that runs on l. Their stacks are kept for reuse in the
// array of Lua's registry, outermost first.
func stackDepth(l *lua.LState) int {
	depth := l.G.Registry.Len()
	for depth > 0 && l.G.Registry.RawGetInt(depth) != l {
		depth--
	}
	return depth
}

// outerStack returns the stack of the pcall that l serves, or nil.
func outerStack(l *lua.LState) *lua.LState {
	switch depth := stackDepth(l); depth {
	case 0:
		return nil
	case 1:
		return l.G.MainThread
	default:
		return l.G.Registry.RawGetInt(depth - 1).(*lua.LState)
	}
}

// innerStack returns the stack for a pcall made on l.
func innerStack(l *lua.LState) *lua.LState {
	stacks, depth := l.G.Registry, stackDepth(l)
	if depth == maxProtectedDepth {
		l.RaiseError("pcall nests at most %d deep; look for a recursion that never ends", maxProtectedDepth)
	}
	inner, ok := stacks.RawGetInt(depth + 1).(*lua.LState)
	if !ok {
		inner = lua.NewState(l.Options) // NewThread would wrap the context, which is the budget
		inner.G = l.G
		inner.Env = l.Env
		inner.SetContext(l.Context())
		stacks.RawSetInt(depth+1, inner)
	}
	return inner
}

// raise is error. gopher-lua's own is one out in its levels above the first.
func raise(l *lua.LState) int {
	value := l.Get(1)
	level := optionalInteger(l, 2, 1)
	if text, ok := value.(lua.LString); ok && level > 0 {
		if place := l.Where(level); place != "" && !strings.HasPrefix(place, "[G]") {
			value = lua.LString(place) + " " + text
		}
	}
	l.Error(value, 0)
	return 0
}
