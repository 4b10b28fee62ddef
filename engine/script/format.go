package script

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"sync"

	lua "github.com/yuin/gopher-lua"
)

const (
	noPrecision      = -1
	defaultPrecision = 6   // C's, for %e, %f and %g
	verbCost         = 512 // bytes, more than the longest number that a verb can give
)

var formatVerb = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^%([-+ #0]{0,5})(\d{0,2})(\.\d{0,2})?([cdiouxXeEfgGqs%])`)
})

var quoter = sync.OnceValue(func() *strings.Replacer {
	return strings.NewReplacer(`"`, `\"`, `\`, `\\`, "\n", "\\\n", "\r", `\r`, "\x00", `\000`)
})

// verb is one conversion of C's printf, whose rules differ from those of Go's.
type verb struct {
	flags            string
	width, precision int
	letter           byte
}

func stringFormat(l *lua.LState) int {
	rest := l.CheckString(1)
	var out strings.Builder
	argument := 1
	for out.Len() <= maxString { // guarded refuses a longer result
		i := strings.IndexByte(rest, '%')
		if i < 0 {
			out.WriteString(rest)
			break
		}
		out.WriteString(rest[:i])
		v, length := readVerb(l, rest[i:])
		rest = rest[i+length:]
		if v.letter == '%' {
			out.WriteByte('%')
			continue
		}
		argument++
		if argument > l.GetTop() {
			l.RaiseError("format has no value for its verb number %d, %%%c; pass one for each", argument-1, v.letter)
		}
		machineOf(l).allocate(verbCost)
		out.WriteString(v.format(l, argument))
	}
	return result(l, lua.LString(out.String()))
}

func readVerb(l *lua.LState, text string) (v verb, length int) {
	parts := formatVerb().FindStringSubmatch(text)
	if parts == nil {
		l.RaiseError("%s", "format takes verbs such as %d, %5.2f and %s, with widths up to 99")
	}
	v = verb{flags: parts[1], precision: noPrecision, letter: parts[4][0]}
	v.width, _ = strconv.Atoi(parts[2]) // no digits mean 0, here and below
	if parts[3] != "" {
		v.precision, _ = strconv.Atoi(parts[3][1:])
	}
	return v, len(parts[0])
}

func (v verb) has(flag byte) bool { return strings.IndexByte(v.flags, flag) >= 0 }

func (v verb) format(l *lua.LState, argument int) string {
	switch v.letter {
	case 'q':
		return `"` + quoter().Replace(show(l.Get(argument))) + `"`
	case 's':
		text := show(l.Get(argument))
		if v.precision != noPrecision {
			text = text[:min(v.precision, len(text))]
		}
		return v.pad("", text, false)
	case 'c':
		return v.pad("", string([]byte{byte(integerArg(l, argument))}), false)
	case 'e', 'E', 'f', 'g', 'G':
		return v.float(numberArg(l, argument))
	}
	return v.integer(numberArg(l, argument))
}

// pad fills the verb's width, counted in bytes. Zeros go between the prefix and the text.
func (v verb) pad(prefix, text string, takesZeros bool) string {
	missing := max(v.width-len(prefix)-len(text), 0)
	switch {
	case v.has('-'):
		return prefix + text + strings.Repeat(" ", missing)
	case v.has('0') && takesZeros:
		return prefix + strings.Repeat("0", missing) + text
	}
	return strings.Repeat(" ", missing) + prefix + text
}

func (v verb) sign(negative bool) string {
	switch {
	case negative:
		return "-"
	case v.has('+'):
		return "+"
	case v.has(' '):
		return " "
	}
	return ""
}

// float gives NaN no sign, since the sign that it has depends on the processor.
func (v verb) float(x float64) string {
	sign := v.sign(math.Signbit(x) && !math.IsNaN(x))
	if math.IsNaN(x) || math.IsInf(x, 0) {
		word := "inf"
		if math.IsNaN(x) {
			word = "nan"
		}
		if v.letter == 'E' || v.letter == 'G' {
			word = strings.ToUpper(word)
		}
		return v.pad(sign, word, false)
	}
	if v.precision == noPrecision {
		v.precision = defaultPrecision
	}
	layout := "%.*"
	if v.has('#') {
		layout = "%#.*"
	}
	return v.pad(sign, fmt.Sprintf(layout+string(v.letter), v.precision, math.Abs(x)), true)
}

func (v verb) integer(x float64) string {
	signed := v.letter == 'd' || v.letter == 'i'
	n := uint64(1 << 63) // what Lua 5.1 on amd64 makes of a number out of range
	if math.Abs(x) < 1<<63 {
		n = uint64(int64(x))
	} else if !signed && x >= 1<<64 {
		n = 0
	} else if !signed && x > 0 {
		n = uint64(x)
	}
	prefix, base := "", 10
	switch v.letter {
	case 'd', 'i':
		prefix = v.sign(int64(n) < 0)
		if int64(n) < 0 {
			n = -n
		}
	case 'o':
		base = 8
	case 'x', 'X':
		base = 16
		if v.has('#') && n != 0 {
			prefix = "0" + string(v.letter)
		}
	}
	digits := strconv.FormatUint(n, base)
	if n == 0 && v.precision == 0 {
		digits = ""
	}
	digits = strings.Repeat("0", max(v.precision-len(digits), 0)) + digits
	if v.letter == 'o' && v.has('#') && !strings.HasPrefix(digits, "0") {
		digits = "0" + digits
	}
	if v.letter == 'X' {
		digits = strings.ToUpper(digits)
	}
	return v.pad(prefix, digits, v.precision == noPrecision)
}
