package script

import (
	"math"
	"strings"

	lua "github.com/yuin/gopher-lua"
)

// fromStart turns a position that may count back from the end of s into one that counts from 1.
func fromStart(s string, position int) int {
	if position < 0 {
		return max(position+len(s)+1, 0)
	}
	return position
}

// between returns the bytes of s from first to last, which count from 1 and may lie outside it.
func between(s string, first, last int) string {
	first = max(fromStart(s, first), 1)
	last = min(fromStart(s, last), len(s))
	if first > last {
		return ""
	}
	return s[first-1 : last]
}

func stringSub(l *lua.LState) int {
	return result(l, lua.LString(between(l.CheckString(1), integerArg(l, 2), optionalInteger(l, 3, -1))))
}

func stringByte(l *lua.LState) int {
	first := optionalInteger(l, 2, 1)
	part := between(l.CheckString(1), first, optionalInteger(l, 3, first))
	for i := range len(part) {
		l.Push(lua.LNumber(part[i]))
	}
	return len(part)
}

func stringChar(l *lua.LState) int {
	text := make([]byte, l.GetTop())
	for i := range text {
		code := integerArg(l, i+1)
		if code < 0 || code > math.MaxUint8 {
			l.ArgError(i+1, "a byte is from 0 to 255")
		}
		text[i] = byte(code)
	}
	return result(l, lua.LString(text))
}

func stringRep(l *lua.LState) int {
	s, count := l.CheckString(1), max(integerArg(l, 2), 0)
	machineOf(l).text(float64(len(s)) * float64(count))
	return result(l, lua.LString(strings.Repeat(s, count)))
}

func stringLower(l *lua.LState) int { return changeCase(l, 'A', 'a') }
func stringUpper(l *lua.LState) int { return changeCase(l, 'a', 'A') }

// changeCase moves the letters of one ASCII alphabet to the other. Unicode's rules would turn the µ
// of µV into a capital that reads as M.
func changeCase(l *lua.LState, from, to byte) int {
	text := []byte(l.CheckString(1))
	for i, c := range text {
		if c >= from && c <= from+('z'-'a') {
			text[i] = c - from + to
		}
	}
	return result(l, lua.LString(text))
}

func stringFind(l *lua.LState) int {
	p := newMatcher(l)
	from := p.startArg(3)
	if l.ToBool(4) || !strings.ContainsAny(p.pattern, patternSpecials) {
		p.spend(len(p.subject) - from)
		offset := strings.Index(p.subject[from:], p.pattern)
		if offset < 0 {
			return result(l, lua.LNil)
		}
		l.Push(lua.LNumber(from + offset + 1))
		l.Push(lua.LNumber(from + offset + len(p.pattern)))
		return 2
	}
	p.takeAnchor()
	start, end := p.search(from)
	if end == noMatch {
		return result(l, lua.LNil)
	}
	l.Push(lua.LNumber(start + 1))
	l.Push(lua.LNumber(end))
	if len(p.captures) == 0 {
		return 2
	}
	return 2 + p.pushCaptures(start, end)
}

func stringMatch(l *lua.LState) int {
	p := newMatcher(l)
	p.takeAnchor()
	start, end := p.search(p.startArg(3))
	if end == noMatch {
		return result(l, lua.LNil)
	}
	return p.pushCaptures(start, end)
}

func stringGmatch(l *lua.LState) int {
	machineOf(l).allocate(slotCost)
	subject, pattern := l.CheckString(1), l.CheckString(2)
	from := 0
	return result(l, l.NewFunction(guarded(func(l *lua.LState) int {
		p := matcher{lua: l, subject: subject, pattern: pattern}
		start, end := p.search(from)
		if end == noMatch {
			return 0
		}
		from = max(end, start+1)
		return p.pushCaptures(start, end)
	})))
}

func stringGsub(l *lua.LState) int {
	p := newMatcher(l)
	p.takeAnchor()
	l.CheckTypes(3, lua.LTString, lua.LTNumber, lua.LTTable, lua.LTFunction)
	limit := optionalInteger(l, 4, len(p.subject)+1)
	if p.anchored {
		limit = min(limit, 1)
	}
	var out strings.Builder
	count, copied, from := 0, 0, 0
	for count < limit && out.Len() <= maxString { // guarded refuses a longer result
		start, end := p.search(from)
		if end == noMatch {
			break
		}
		out.WriteString(p.subject[copied:start])
		p.replace(&out, l.Get(3), start, end)
		count++
		copied = end
		from = max(end, start+1)
	}
	out.WriteString(p.subject[copied:])
	l.Push(lua.LString(out.String()))
	l.Push(lua.LNumber(count))
	return 2
}

// replace writes what gsub puts in place of a match.
func (p *matcher) replace(out *strings.Builder, with lua.LValue, start, end int) {
	l := p.lua
	var value lua.LValue
	switch with := with.(type) {
	case *lua.LTable:
		value = with.RawGet(p.capture(0, start, end))
	case *lua.LFunction:
		l.Push(with)
		l.Call(p.pushCaptures(start, end), 1)
		value = l.Get(-1)
		l.Pop(1)
	default:
		p.expand(out, lua.LVAsString(with), start, end)
		return
	}
	switch {
	case lua.LVIsFalse(value):
		out.WriteString(p.subject[start:end])
	case lua.LVCanConvToString(value):
		out.WriteString(lua.LVAsString(value))
	default:
		l.RaiseError("gsub cannot put a %s into a string; give it a string, a number or nil", value.Type())
	}
}

// expand writes a template in which %0 is the match and %1 to %9 are its captures.
func (p *matcher) expand(out *strings.Builder, template string, start, end int) {
	p.spend(len(template))
	for i := 0; i < len(template) && out.Len() <= maxString; i++ {
		if template[i] != '%' {
			out.WriteByte(template[i])
			continue
		}
		i++
		switch {
		case i == len(template):
			p.lua.RaiseError("gsub's replacement ends in %s; write %s for a percent sign", "%", "%%")
		case template[i] == '0':
			out.WriteString(p.subject[start:end])
		case isDigit(template[i]):
			out.WriteString(lua.LVAsString(p.capture(int(template[i]-'1'), start, end)))
		default:
			out.WriteByte(template[i])
		}
	}
}
