package script_test

import (
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/pulsegraph/pulsegraph/engine"
)

// tape is a run of a graph with one input, and all that has left it.
type tape struct {
	*engine.Run
	t       *testing.T
	samples []float64
	events  []string
}

func (p *tape) options() engine.Options {
	return engine.Options{Output: func(_ int, _ *engine.Format, f *engine.Frame) error {
		p.samples = append(p.samples, f.Samples...)
		for _, e := range f.Events {
			p.events = append(p.events, fmt.Sprint(e.Time, " ", e.Text("name"), " ", e.Flag("active")))
		}
		return nil
	}}
}

func (p *tape) must(err error) {
	p.t.Helper()
	if err != nil {
		p.t.Fatal(err)
	}
}

func start(t *testing.T, source string, first int64) *tape {
	p := &tape{t: t}
	p.Run = mustLoad(t, source).Start(p.options())
	p.must(p.Bind(0, engine.Format{Rate: 100, First: first}))
	return p
}

func restore(t *testing.T, source string, saved []byte) *tape {
	p := &tape{t: t}
	run, err := mustLoad(t, source).Restore(saved, p.options())
	p.must(err)
	p.Run = run
	return p
}

// counting has a Lua node behind a Lua rule. Its slots are: a line before, the node's step, a value
// that the node reads through a table and a function, and the rule's threshold.
const counting = `%s
	local limits = { step = %s }
	function scaled(x) return x * %s end
	node{ name = "count", sample = function(s, x)
		assert(x < 1000)
		s.n = (s.n or 0) + scaled(math.abs(limits.step))
		return s.n
	end }
	output("n", input("x"):dwt{ window = 0.5, levels = 1 }:threshold{ rule = function() return %s end }:reconstruct():count())`

func TestAnUnchangedLuaNodeIsAdoptedAndAChangedOneIsNot(t *testing.T) {
	const before = 1000
	for _, c := range []struct {
		slots   []any
		adopted bool
	}{
		{[]any{"", "1", "1", "0"}, true},
		{[]any{"-- a comment\nlocal other = param('other', 3)", "1", "1", "0"}, true},
		{[]any{"", "-1", "1", "0"}, false},
		{[]any{"", "1", "1.5", "0"}, false},
		{[]any{"", "1", "1", "0.1"}, false},
		{[]any{"math.abs = math.floor", "1", "1", "0"}, false},
	} {
		old := start(t, fmt.Sprintf(counting, "", "1", "1", "0"), 0)
		old.must(old.Push(0, make([]float64, before)))
		next := start(t, fmt.Sprintf(counting, c.slots...), before/2)
		next.must(next.Push(0, make([]float64, before/2)))
		next.Adopt(old.Run)
		old.Close()
		next.must(next.Push(0, make([]float64, 100)))
		if count := next.samples[len(next.samples)-1]; count > before != c.adopted {
			t.Errorf("%q: it has counted to %v", c.slots, count)
		}
		line := fmt.Sprintf("chain.lua:%d: assertion", 5+strings.Count(c.slots[0].(string), "\n"))
		wantError(t, line, next.Push(0, slices.Repeat([]float64{2000}, 200)), line)
	}
}

func TestARestoreForgivesNoDebt(t *testing.T) {
	const source = `node{ name = "slow", sample = function(_, x) for _ = 1, 1e5 do end return x end }
		output("y", input("x"):slow())`
	failsAt := func(restoring bool) int {
		p := start(t, source, 0)
		for i := range 100 {
			if p.Push(0, []float64{1}) != nil {
				return i
			}
			if restoring {
				saved, err := p.Save(nil)
				p.must(err)
				p = restore(t, source, saved)
			}
		}
		return -1
	}
	if unbroken, restored := failsAt(false), failsAt(true); unbroken < 1 || restored != unbroken {
		t.Errorf("the budget runs out at sample %d, and with restores at %d", unbroken, restored)
	}
}

// Each checkpoint was saved after the samples 0, 1, 1, by the first release with that version.
const alarming = `node{ name = "high", output = "events", sample = function(s, x)
	s.seen = (s.seen or 0) + 1
	if s.seen == 2 or s.seen == 5 then return { name = "at" .. s.seen, active = x > 0 } end
end }
output("alarms", input("x"):high())`

func TestEachVersionOfALuaNodesStateGoesOn(t *testing.T) {
	for _, name := range []string{"testdata/node.v1", "testdata/node.v2"} {
		saved, err := os.ReadFile(name + ".checkpoint")
		if err != nil {
			t.Fatal(err)
		}
		p := restore(t, alarming, saved)
		dump, err := mustLoad(t, alarming).Dump(saved)
		p.must(err)
		if want, _ := os.ReadFile(name + ".dump"); dump != string(want) {
			t.Errorf("%s now reads as:\n%s", name, dump)
		}
		upgraded, err := p.Save(nil)
		p.must(err)
		p = restore(t, alarming, upgraded)
		p.must(p.Push(0, []float64{1, 1, math.NaN()}))
		if want := []string{"0.04 at5 true", "0.05 at2 false", "0.05 at5 false"}; !slices.Equal(p.events, want) {
			t.Errorf("%s: got %q", name, p.events)
		}
		dump, err = mustLoad(t, alarming).Dump(upgraded)
		p.must(err)
		if !strings.Contains(dump, "version 2") || !strings.Contains(dump, `name "active", kind 1u, number 1.0`) {
			t.Errorf("%s is saved again as:\n%s", name, dump)
		}
	}
}
