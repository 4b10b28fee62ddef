package script

import (
	"errors"
	"math"
	"strconv"
	"strings"

	lua "github.com/yuin/gopher-lua"
)

// spaces are the bytes of C's isspace.
const spaces = " \t\n\v\f\r"

// parseNumber reads a number as Lua 5.1 does, which is by C's strtod.
func parseNumber(text string) (float64, bool) {
	text = strings.Trim(text, spaces)
	if strings.Contains(text, "_") { // Go allows it between digits
		return 0, false
	}
	if strings.ContainsAny(text, "xX") && !strings.ContainsAny(text, "pP") {
		text += "p0" // Go demands an exponent of a hexadecimal
	}
	x, err := strconv.ParseFloat(text, 64)
	return x, err == nil || errors.Is(err, strconv.ErrRange)
}

// asNumber returns a number, or the number that a string spells.
func asNumber(v lua.LValue) (float64, bool) {
	switch v := v.(type) {
	case lua.LNumber:
		return float64(v), true
	case lua.LString:
		return parseNumber(string(v))
	}
	return 0, false
}

func numberArg(l *lua.LState, i int) float64 {
	x, ok := asNumber(l.Get(i))
	if !ok {
		l.TypeError(i, lua.LTNumber)
	}
	return x
}

// integerArg drops an argument's fraction. It is clamped, since Go leaves the conversion of a
// number out of range to the processor.
func integerArg(l *lua.LState, i int) int {
	const limit = 1 << 30
	x := numberArg(l, i)
	if math.IsNaN(x) {
		return 0
	}
	return int(max(-limit, min(x, limit)))
}

func optionalInteger(l *lua.LState, i, otherwise int) int {
	if l.Get(i) == lua.LNil {
		return otherwise
	}
	return integerArg(l, i)
}

// toNumber is tonumber. Unlike Lua 5.1's it takes "nan" and "inf" for no numbers, since a script may
// rely on it to sift such words out of its data.
func toNumber(l *lua.LState) int {
	const decimal, highestBase = 10, 36
	v := l.CheckAny(1)
	base := optionalInteger(l, 2, decimal)
	if base < 2 || base > highestBase {
		l.ArgError(2, "base out of range")
	}
	x, ok := asNumber(v)
	if base != decimal {
		x, ok = parseInBase(l.CheckString(1), base)
	} else if text, isText := v.(lua.LString); isText && strings.ContainsAny(string(text), "nN") {
		ok = false
	}
	if !ok {
		return result(l, lua.LNil)
	}
	return result(l, lua.LNumber(x))
}

// parseInBase reads a whole number. A minus sign negates it, where C's strtoul would wrap around.
func parseInBase(text string, base int) (float64, bool) {
	const hexadecimal = 16
	digits, negative := strings.CutPrefix(strings.ToLower(strings.Trim(text, spaces)), "-")
	if !negative {
		digits = strings.TrimPrefix(digits, "+")
	}
	if base == hexadecimal {
		digits = strings.TrimPrefix(digits, "0x")
	}
	n, err := strconv.ParseUint(digits, base, 64)
	x := float64(n)
	if negative && n != 0 {
		x = -x
	}
	return x, err == nil || errors.Is(err, strconv.ErrRange)
}

// onNumbers reads a math function's string arguments before gopher-lua can, by Go's rules.
func onNumbers(inner lua.LGFunction) lua.LGFunction {
	return func(l *lua.LState) int {
		for i := l.GetTop(); i > 0; i-- {
			if _, ok := l.Get(i).(lua.LString); ok {
				l.Replace(i, lua.LNumber(numberArg(l, i)))
			}
		}
		return inner(l)
	}
}

func mathLdexp(l *lua.LState) int {
	return result(l, lua.LNumber(math.Ldexp(numberArg(l, 1), integerArg(l, 2))))
}

// mathLog10 is exact at the powers of ten, where Go's can fall short and so floor to the wrong decade.
func mathLog10(l *lua.LState) int {
	x := numberArg(l, 1)
	y := math.Log10(x)
	if whole := math.Round(y); x > 0 && !math.IsInf(x, 0) && math.Pow10(int(whole)) == x {
		y = whole
	}
	return result(l, lua.LNumber(y))
}

func mathModf(l *lua.LState) int {
	whole, fraction := math.Modf(numberArg(l, 1))
	if math.IsInf(whole, 0) {
		fraction = math.Copysign(0, whole)
	}
	l.Push(lua.LNumber(whole))
	l.Push(lua.LNumber(fraction))
	return 2
}

// loopBound returns the start, limit or step of a for loop as a number.
func loopBound(l *lua.LState) int {
	v := l.Get(1)
	if v.Type() == lua.LTNumber {
		return result(l, v)
	}
	x, ok := asNumber(v)
	if !ok {
		l.RaiseError("for counts with numbers, not with %.40q; check its start, limit and step", show(v))
	}
	return result(l, lua.LNumber(x))
}

// modulo is a % b as Lua 5.1 defines it. The conversion keeps the product from being fused with the
// difference, which some processors would do and others not.
func modulo(a, b float64) float64 { return a - float64(math.Floor(a/b)*b) }

// stringOperators are the metamethods of strings, by which "010" + 0 is 10 and not Go's 8.
var stringOperators = map[string]func(a, b float64) float64{
	"__add": func(a, b float64) float64 { return a + b },
	"__sub": func(a, b float64) float64 { return a - b },
	"__mul": func(a, b float64) float64 { return a * b },
	"__div": func(a, b float64) float64 { return a / b },
	"__mod": modulo,
	"__pow": math.Pow,
	"__unm": func(a, _ float64) float64 { return -a },
}

// operator does arithmetic on numbers and on strings that spell them, and leaves a port to its own
// metamethod.
func operator(event string, apply func(a, b float64) float64) lua.LGFunction {
	return func(l *lua.LState) int {
		left, right := l.Get(1), l.Get(2)
		if event == "__unm" {
			right = left
		}
		a, leftOK := asNumber(left)
		b, rightOK := asNumber(right)
		if leftOK && rightOK {
			return result(l, lua.LNumber(apply(a, b)))
		}
		for _, v := range []lua.LValue{left, right} {
			if method := l.GetMetaField(v, event); v.Type() != lua.LTString && method != lua.LNil {
				l.Push(method)
				l.Push(left)
				l.Push(right)
				l.Call(2, 1)
				return 1
			}
		}
		l.RaiseError("cannot perform %s operation between %s and %s; give it numbers", event[len("__"):], left.Type(), right.Type())
		return 0
	}
}

// newStringMetatable gives strings their methods and their arithmetic.
func newStringMetatable(l *lua.LState, globals *lua.LTable) *lua.LTable {
	metatable := l.NewTable()
	metatable.RawSetString("__index", globals.RawGetString("string"))
	for event, apply := range stringOperators {
		f := l.NewFunction(operator(event, apply))
		metatable.RawSetString(event, f)
		// A fingerprint knows a library function by its global name. No source text can spell this one.
		globals.RawSetString("("+event+")", f)
	}
	l.SetMetatable(lua.LString(""), metatable)
	return metatable
}
