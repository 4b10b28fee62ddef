package script

import (
	"crypto/sha256"
	"fmt"
	"io"
	"math"
	"sync"

	lua "github.com/yuin/gopher-lua"
)

// fingerprint returns a Spec.Fingerprint for callbacks, any of which may be nil. It covers their code
// and every value that they can reach, such as a param in an outer local, but no line numbers or
// comments. So a node counts as unchanged however the script around it has changed. It is worked
// out on first use, when the script has loaded and those values are frozen.
func (c *callbacks) fingerprint(role string, functions ...*lua.LFunction) func() string {
	return sync.OnceValue(func() string {
		sum := sha256.New()
		w := valueWriter{out: sum, library: c.library, numbers: map[lua.LValue]int{}}
		fmt.Fprintf(sum, "%q", role)
		w.value(c.strings)
		for _, f := range functions {
			if f == nil {
				w.value(lua.LNil)
			} else {
				w.value(f)
			}
		}
		for i := 0; i < len(w.met); i++ { // contents adds to w.met
			w.contents(w.met[i])
		}
		return string(sum.Sum(nil))
	})
}

// valueWriter spells Lua values so that two are spelled alike only if they behave alike. Tables and
// functions go by the order in which they were met, since they may refer to each other.
type valueWriter struct {
	out     io.Writer
	library map[*lua.LFunction]string
	numbers map[lua.LValue]int
	met     []lua.LValue
}

func (w *valueWriter) value(v lua.LValue) {
	switch v := v.(type) {
	case lua.LNumber:
		fmt.Fprintf(w.out, " %#x", math.Float64bits(float64(v)))
	case lua.LString:
		fmt.Fprintf(w.out, " %q", string(v))
	case *lua.LTable, *lua.LFunction:
		if _, seen := w.numbers[v]; !seen {
			w.numbers[v] = len(w.met)
			w.met = append(w.met, v)
		}
		fmt.Fprintf(w.out, " @%d", w.numbers[v])
	default:
		x, _ := arrayOf(v)
		fmt.Fprint(w.out, " ", show(v), x)
	}
}

func (w *valueWriter) contents(v lua.LValue) {
	fmt.Fprint(w.out, "\n", v.Type())
	switch v := v.(type) {
	case *lua.LTable:
		for _, k := range sortedKeys(v, func() {}) {
			w.value(k)
			w.value(v.RawGet(k))
		}
	case *lua.LFunction:
		if name, ok := w.library[v]; ok {
			fmt.Fprint(w.out, " ", name)
		} else if v.IsG { // such as an iterator, whose insides cannot be seen: it is like no other
			fmt.Fprintf(w.out, " %p", v)
		} else {
			for _, upvalue := range v.Upvalues {
				w.value(upvalue.Value())
			}
			w.code(v.Proto, v.Env)
		}
	}
}

func (w *valueWriter) code(p *lua.FunctionProto, globals *lua.LTable) {
	fmt.Fprint(w.out, " (", p.NumParameters, p.IsVarArg, p.Code)
	for _, constant := range p.Constants {
		w.value(constant)
	}
	for _, word := range p.Code {
		if in := instruction(word); in.op() == lua.OP_GETGLOBAL {
			w.value(globals.RawGet(p.Constants[in.bx()]))
		}
	}
	for _, inner := range p.FunctionPrototypes {
		w.code(inner, globals)
	}
	fmt.Fprint(w.out, ")")
}

// nameLibrary returns the name of each function that a script starts with.
func nameLibrary(globals *lua.LTable) map[*lua.LFunction]string {
	names := map[*lua.LFunction]string{}
	globals.ForEach(func(name, v lua.LValue) {
		switch v := v.(type) {
		case *lua.LFunction:
			names[v] = name.String()
		case *lua.LTable:
			for f, member := range nameLibrary(v) {
				names[f] = name.String() + "." + member
			}
		}
	})
	return names
}
