package script

import (
	"strings"

	lua "github.com/yuin/gopher-lua"
)

const (
	patternSpecials = "^$*+?.([%-"
	maxCaptures     = 32 // as in Lua 5.1
	triesPerStep    = 4  // bytes that a match compares in about the time of one instruction

	noMatch = -1 // in place of the end of a match

	// In place of the end of a capture.
	stillOpen    = -1
	positionOnly = -2
)

// matcher matches a Lua pattern by backtracking, and counts its work against the budget as it goes.
// In its methods s is an offset into the subject and at is one into the pattern.
type matcher struct {
	lua              *lua.LState
	subject, pattern string
	anchored         bool
	captures         []span
	tries            int // not yet counted
}

type span struct{ start, end int }

func newMatcher(l *lua.LState) *matcher {
	return &matcher{lua: l, subject: l.CheckString(1), pattern: l.CheckString(2)}
}

func (p *matcher) takeAnchor() {
	p.pattern, p.anchored = strings.CutPrefix(p.pattern, "^")
}

// startArg returns the offset at which argument i tells a search to start.
func (p *matcher) startArg(i int) int {
	position := fromStart(p.subject, optionalInteger(p.lua, i, 1))
	return min(max(position-1, 0), len(p.subject))
}

func (p *matcher) spend(tries int) {
	m := machineOf(p.lua)
	for p.tries += tries; p.tries >= triesPerStep; p.tries -= triesPerStep {
		if m.Done() != nil {
			p.lua.RaiseError("matching a pattern on %d bytes took too long, so use fewer repeats or a shorter string: %v", len(p.subject), m.exceeded)
		}
	}
}

func (p *matcher) malformed(cause string) {
	p.lua.RaiseError("malformed pattern %.40q: %s", p.pattern, cause)
}

// search returns the first match that starts at or after from.
func (p *matcher) search(from int) (start, end int) {
	for start = from; start <= len(p.subject); start++ {
		p.captures = p.captures[:0]
		end = p.match(start, 0)
		if end != noMatch || p.anchored {
			return start, end
		}
	}
	return start, noMatch
}

// match returns the end of a match of the rest of the pattern.
func (p *matcher) match(s, at int) int {
	for s != noMatch && at < len(p.pattern) {
		p.spend(1)
		switch rest := p.pattern[at:]; {
		case strings.HasPrefix(rest, "()"):
			return p.openCapture(s, at+2, positionOnly)
		case rest[0] == '(':
			return p.openCapture(s, at+1, stillOpen)
		case rest[0] == ')':
			return p.closeCapture(s, at+1)
		case rest == "$" && s == len(p.subject):
			return s
		case rest == "$":
			return noMatch
		case strings.HasPrefix(rest, "%b"):
			s, at = p.balanced(s, at+2)
		case strings.HasPrefix(rest, "%f"):
			s, at = p.frontier(s, at+2)
		case len(rest) > 1 && rest[0] == '%' && isDigit(rest[1]):
			s = p.repeatOf(s, int(rest[1])-'1')
			at += 2
		default:
			class := p.classAt(at)
			at += len(class)
			if at < len(p.pattern) && strings.IndexByte("?*+-", p.pattern[at]) >= 0 {
				return p.repeated(s, class, at)
			}
			if !p.accepts(class, s) {
				return noMatch
			}
			s++
		}
	}
	return s
}

// repeated matches a class under the quantifier that stands at at, and then the rest of the pattern.
func (p *matcher) repeated(s int, class string, at int) int {
	least, most := s, len(p.subject)
	switch p.pattern[at] {
	case '-':
		for ; ; s++ {
			if end := p.match(s, at+1); end != noMatch || !p.accepts(class, s) {
				return end
			}
		}
	case '+':
		least++
	case '?':
		most = s + 1
	}
	for s < most && p.accepts(class, s) {
		s++
	}
	for ; s >= least; s-- {
		if end := p.match(s, at+1); end != noMatch {
			return end
		}
	}
	return noMatch
}

func (p *matcher) openCapture(s, at, kind int) int {
	if len(p.captures) == maxCaptures {
		p.malformed("too many captures; use fewer parentheses")
	}
	p.captures = append(p.captures, span{s, kind})
	end := p.match(s, at)
	if end == noMatch {
		p.captures = p.captures[:len(p.captures)-1]
	}
	return end
}

func (p *matcher) closeCapture(s, at int) int {
	i := len(p.captures) - 1
	for i >= 0 && p.captures[i].end != stillOpen {
		i--
	}
	if i < 0 {
		p.malformed("a ) closes nothing; write %) for the character itself")
	}
	p.captures[i].end = s
	end := p.match(s, at)
	if end == noMatch {
		p.captures[i].end = stillOpen
	}
	return end
}

// repeatOf matches the text of capture i again.
func (p *matcher) repeatOf(s, i int) int {
	if i < 0 || i >= len(p.captures) || p.captures[i].end == stillOpen {
		p.malformed("it refers to a capture that has not been made; count the parentheses from 1")
	}
	c := p.captures[i]
	if c.end == positionOnly {
		return noMatch
	}
	p.spend(c.end - c.start)
	if !strings.HasPrefix(p.subject[s:], p.subject[c.start:c.end]) {
		return noMatch
	}
	return s + c.end - c.start
}

// balanced matches the xy of %bxy.
func (p *matcher) balanced(s, at int) (end, next int) {
	next = at + 2
	if next > len(p.pattern) {
		p.malformed("%b needs two characters, as in %b()")
	}
	opener, closer := p.pattern[at], p.pattern[at+1]
	if s == len(p.subject) || p.subject[s] != opener {
		return noMatch, next
	}
	depth := 1
	for s++; s < len(p.subject); s++ {
		p.spend(1)
		switch p.subject[s] {
		case closer:
			depth--
		case opener:
			depth++
		}
		if depth == 0 {
			return s + 1, next
		}
	}
	return noMatch, next
}

// frontier matches the set of %f[set]. Beyond either end of the subject lies a zero byte.
func (p *matcher) frontier(s, at int) (end, next int) {
	if !strings.HasPrefix(p.pattern[at:], "[") {
		p.malformed("%f needs a set, as in %f[%w]")
	}
	set := p.classAt(at)
	var before, after byte
	if s > 0 {
		before = p.subject[s-1]
	}
	if s < len(p.subject) {
		after = p.subject[s]
	}
	if inSet(set, before) || !inSet(set, after) {
		return noMatch, at
	}
	return s, at + len(set)
}

// classAt returns the part of the pattern that stands for one byte: x, %x or [set].
func (p *matcher) classAt(at int) string {
	rest := p.pattern[at:]
	switch rest[0] {
	case '%':
		if len(rest) == 1 {
			p.malformed("it ends in %; write %% for a percent sign")
		}
		return rest[:2]
	case '[':
		first := 1
		if strings.HasPrefix(rest, "[^") {
			first++
		}
		for i := first; i < len(rest); i++ {
			if rest[i] == '%' {
				i++
			} else if rest[i] == ']' && i > first {
				p.spend(i / triesPerStep)
				return rest[:i+1]
			}
		}
		p.malformed("a [ is never closed; add ], or write %[ for the character itself")
	}
	return rest[:1]
}

func (p *matcher) accepts(class string, s int) bool {
	if s >= len(p.subject) {
		return false
	}
	p.spend(1 + len(class)/triesPerStep)
	switch c := p.subject[s]; class[0] {
	case '.':
		return true
	case '%':
		return inClass(class[1], c)
	case '[':
		return inSet(class, c)
	default:
		return class[0] == c
	}
}

// inSet takes a set with its brackets.
func inSet(set string, c byte) bool {
	members, negated := strings.CutPrefix(set[1:len(set)-1], "^")
	found := false
	for i := 0; i < len(members) && !found; i++ {
		switch {
		case members[i] == '%' && i+1 < len(members):
			i++
			found = inClass(members[i], c)
		case i+2 < len(members) && members[i+1] == '-':
			found = members[i] <= c && c <= members[i+2]
			i += 2
		default:
			found = members[i] == c
		}
	}
	return found != negated
}

// inClass reports whether c matches % and a letter, in the C locale.
func inClass(letter, c byte) bool {
	const lowerCase = 'a' - 'A' // the bit that tells the cases apart
	alphabetic := c|lowerCase >= 'a' && c|lowerCase <= 'z'
	var in bool
	switch letter | lowerCase {
	case 'a':
		in = alphabetic
	case 'c':
		in = c < ' ' || c == '\x7f'
	case 'd':
		in = isDigit(c)
	case 'l':
		in = alphabetic && c&lowerCase != 0
	case 'p':
		in = c > ' ' && c <= '~' && !alphabetic && !isDigit(c)
	case 's':
		in = strings.IndexByte(spaces, c) >= 0
	case 'u':
		in = alphabetic && c&lowerCase == 0
	case 'w':
		in = alphabetic || isDigit(c)
	case 'x':
		in = isDigit(c) || alphabetic && c|lowerCase <= 'f'
	case 'z':
		in = c == 0
	default:
		return letter == c
	}
	return in == (letter&lowerCase != 0)
}

func isDigit(c byte) bool { return c >= '0' && c <= '9' }

// capture returns capture i of a match. Without captures, the first is the whole match.
func (p *matcher) capture(i, start, end int) lua.LValue {
	if i == 0 && len(p.captures) == 0 {
		return lua.LString(p.subject[start:end])
	}
	if i >= len(p.captures) {
		p.lua.RaiseError("gsub's replacement uses capture %d, and the pattern has %d; count the parentheses from 1", i+1, len(p.captures))
	}
	c := p.captures[i]
	switch c.end {
	case stillOpen:
		p.malformed("a ( is never closed; add ), or write %( for the character itself")
	case positionOnly:
		return lua.LNumber(c.start + 1)
	}
	return lua.LString(p.subject[c.start:c.end])
}

func (p *matcher) pushCaptures(start, end int) int {
	count := max(len(p.captures), 1)
	for i := range count {
		p.lua.Push(p.capture(i, start, end))
	}
	return count
}
