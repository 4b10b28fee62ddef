package script

import (
	"fmt"
	"math"
	"sync"

	"github.com/pulsegraph/pulsegraph/engine"
	lua "github.com/yuin/gopher-lua"
)

const keepInState = "keep what changes in a local, or in the state table of a node{}"

// callbacks are the Lua functions that a graph calls while it runs. They can change nothing outside
// themselves, so any machine can run any of them, and all runs share one pool of machines.
type callbacks struct {
	functions []*lua.LFunction
	strings   *lua.LTable               // the metatable of strings
	library   map[*lua.LFunction]string // the names of the functions that a script starts with
	frozen    map[*lua.LTable]bool
	machines  sync.Pool
}

// with lends f a machine. One that has failed is not used again.
func (c *callbacks) with(f func(m *machine) error) error {
	m, ok := c.machines.Get().(*machine)
	if !ok {
		m = newMachine()
		m.frozen = c.frozen
		m.lua.SetMetatable(lua.LString(""), c.strings)
	}
	err := f(m)
	if err == nil {
		c.machines.Put(m)
	}
	return err
}

// freeze marks every table that a callback can reach as read-only, and refuses any function among
// them that assigns to a global or to a variable from outside itself.
func (c *callbacks) freeze() error {
	c.frozen = map[*lua.LTable]bool{}
	seen := map[*lua.LFunction]bool{}
	pending := []lua.LValue{c.strings}
	for _, f := range c.functions {
		pending = append(pending, f)
	}
	for i := 0; i < len(pending); i++ {
		switch v := pending[i].(type) {
		case *lua.LTable:
			if !c.frozen[v] {
				c.frozen[v] = true
				for k, item := v.Next(lua.LNil); k != lua.LNil; k, item = v.Next(k) {
					pending = append(pending, k, item)
				}
			}
		case *lua.LFunction:
			if v.IsG || seen[v] {
				continue
			}
			seen[v] = true
			outside := make([]bool, len(v.Upvalues))
			for j, up := range v.Upvalues {
				outside[j] = true
				pending = append(pending, up.Value())
			}
			err := inspect(v.Proto, outside, func(global lua.LValue) { pending = append(pending, v.Env.RawGet(global)) })
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// inspect reads a function's code. outside says which of its upvalues outlive one call.
func inspect(p *lua.FunctionProto, outside []bool, reads func(global lua.LValue)) error {
	for pc := 0; pc < len(p.Code); pc++ {
		var written string
		switch in := instruction(p.Code[pc]); in.op() {
		case lua.OP_GETGLOBAL:
			reads(p.Constants[in.bx()])
		case lua.OP_SETGLOBAL:
			written = "the global " + p.Constants[in.bx()].String()
		case lua.OP_SETUPVAL:
			if outside[in.b()] {
				written = "the outer variable " + p.DbgUpvalues[in.b()]
			}
		case lua.OP_CLOSURE: // one word follows for each variable that the inner function captures
			inner := p.FunctionPrototypes[in.bx()]
			captured := make([]bool, inner.NumUpvalues)
			for i := range captured {
				pc++
				capture := instruction(p.Code[pc])
				captured[i] = capture.op() == lua.OP_GETUPVAL && outside[capture.b()]
			}
			if err := inspect(inner, captured, reads); err != nil {
				return err
			}
		}
		if written != "" {
			return fmt.Errorf("%s:%d: a callback writes to %s, which a restore would lose; %s",
				p.SourceName, p.DbgSourcePositions[pc], written, keepInState)
		}
	}
	return nil
}

// method wraps a Lua function as a rule, shrink function or classifier. It returns nil for any
// other kind.
func (c *callbacks) method(kind engine.Kind, f *lua.LFunction) *engine.Spec {
	spec := &engine.Spec{Name: fmt.Sprintf("function_%d", len(c.functions)+1), Traits: engine.Traits{DependsOnUnit: true}}
	switch kind {
	case engine.KindRule:
		spec.Rule = func(engine.Args) engine.Rule { return c.rule(f) }
	case engine.KindShrink:
		spec.Shrink = func(engine.Args) engine.Shrink { return c.shrink(f) }
	case engine.KindClassifier:
		spec.Classifier = func(engine.Args) engine.Classifier { return c.classifier(f) }
	default:
		return nil
	}
	spec.Fingerprint = c.fingerprint(string(kind), f)
	c.functions = append(c.functions, f)
	return spec
}

func (c *callbacks) rule(f *lua.LFunction) engine.Rule {
	return func(thresholds []float64, w *engine.Bands) error {
		return c.eachBand(f, w, func(i int, v lua.LValue) (err error) {
			if thresholds[i], err = finite(f, v); err == nil && thresholds[i] < 0 {
				err = wrongResult(f, v, "a threshold of 0 or more")
			}
			return err
		})
	}
}

func (c *callbacks) classifier(f *lua.LFunction) engine.Classifier {
	return func(w *engine.Bands) error {
		return c.eachBand(f, w, func(i int, v lua.LValue) error {
			if v != lua.LString(engine.LabelNoise) && v != lua.LString(engine.LabelSignal) {
				return wrongResult(f, v, `"noise" or "signal"`)
			}
			w.Details[i].Label = v.String()
			return nil
		})
	}
}

// eachBand calls f(band, window) for each detail band.
func (c *callbacks) eachBand(f *lua.LFunction, w *engine.Bands, take func(i int, v lua.LValue) error) error {
	return c.with(func(m *machine) error {
		window := m.lua.CreateTable(len(w.Details), 4)
		bands := make([]lua.LValue, len(w.Details))
		for i := range bands {
			bands[i] = bandTable(m.lua, &w.Details[i], i+1)
			window.Append(bands[i])
		}
		window.RawSetString("approximation", bandTable(m.lua, &w.Approximation, len(bands)+1))
		window.RawSetString("length", lua.LNumber(w.Length))
		window.RawSetString("rate", lua.LNumber(w.Rate))
		window.RawSetString("transform", lua.LString(w.Transform))
		for i, band := range bands {
			v, err := m.call(windowAllowance(w.Length), f, band, window)
			if err == nil {
				err = take(i, v)
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}

func bandTable(l *lua.LState, b *engine.Band, level int) *lua.LTable {
	t := listTable(l, b.Values)
	t.RawSetString("level", lua.LNumber(level))
	t.RawSetString("sigma", lua.LNumber(b.Sigma))
	t.RawSetString("low", lua.LNumber(b.Low))
	t.RawSetString("high", lua.LNumber(b.High))
	if b.Label != "" {
		t.RawSetString("label", lua.LString(b.Label))
	}
	return t
}

// shrink calls f(value, threshold, position, band) for each value. The band is built only when f
// names it.
func (c *callbacks) shrink(f *lua.LFunction) engine.Shrink {
	return func(dst, src []float64, threshold float64) error {
		return c.with(func(m *machine) error {
			band := lua.LNil
			if f.Proto.NumParameters > 3 {
				band = listTable(m.lua, src)
			}
			t, left := lua.LValue(lua.LNumber(threshold)), windowAllowance(len(src))
			for i, x := range src {
				v, err := m.call(left, f, lua.LNumber(x), t, lua.LNumber(i+1), band)
				if err == nil {
					dst[i], err = finite(f, v)
				}
				if err != nil {
					return err
				}
				left = allowance{left.steps - m.spent.steps, left.bytes - m.spent.bytes, m.busy}
			}
			return nil
		})
	}
}

// finite returns what f returned, if that is a finite number.
func finite(f *lua.LFunction, v lua.LValue) (float64, error) {
	n, ok := v.(lua.LNumber)
	if !ok || math.IsNaN(float64(n)) || math.IsInf(float64(n), 0) {
		return 0, wrongResult(f, v, "a finite number")
	}
	return float64(n), nil
}

func wrongResult(f *lua.LFunction, v lua.LValue, wanted string) error {
	return fmt.Errorf("%s: the function returned %.40s; it must return %s", placeOf(f), show(v), wanted)
}
