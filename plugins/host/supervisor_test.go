//go:build unix

package host_test

import (
	"math"
	"os"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes"
	"github.com/pulsegraph/pulsegraph/plugins/host"
)

const moodyChain = `x:dwt{ window = 1 }:threshold{ rule = "moody" }:reconstruct()`

func TestKillingAPluginChangesNothing(t *testing.T) {
	t.Parallel()
	f, x := newFolder(t, "moody"), pulses(20)
	g := compile(t, f.registry(nodes.Registry(), host.Options{}), `x:total()`, moodyChain)
	want := mustPlay(t, g, x)
	hangs := func() int { return strings.Count(f.logged(), "it hangs") }
	got, err := play(g, x, func(i int) {
		pids := f.pids()
		if hangs() > 0 {
			f.deadlines = unhurried
		}
		switch i {
		case 2, 4:
			must(t, syscall.Kill(pids[len(pids)-1], syscall.SIGKILL))
		case 6, 7:
			f.set(".crash-once") // after the node has changed its state
		case 9:
			must(t, syscall.Kill(pids[len(pids)-1], syscall.SIGSTOP))
			f.deadlines = func(each, _ time.Duration) (time.Duration, time.Duration) { return each, patience }
		}
	})
	must(t, err)
	wantSame(t, got, want)
	// On a busy machine the frozen process's successor may be taken for hung too.
	if n, want := len(f.pids()), 5+hangs(); n != want {
		t.Errorf("%d processes were started, want %d", n, want)
	}
	wantText(t, f.logged(), "plugin=moody", "signal: killed", "it hangs")
}

func TestAPluginThatStaysBrokenFailsARun(t *testing.T) {
	t.Parallel()
	for want, moods := range map[string][]string{
		"it hangs":                  {".hang"},
		"it ended (signal: killed)": {".crash"},
		"exit status 3":             {".crash-once", ".exit"},
		"no longer offers":          {".crash-once", ".more"},
		"panic: out of cheese":      {".panic"},
		"not today":                 {".refuse"},
	} {
		t.Run(want, func(t *testing.T) {
			t.Parallel()
			f := newFolder(t, "moody")
			g := compile(t, f.registry(nodes.Registry(), host.Options{}), moodyChain)
			for _, mood := range moods {
				f.set(mood)
			}
			// For the others, an error that waited for the deadline would say that it hangs.
			if want == "it hangs" {
				f.deadlines = func(each, _ time.Duration) (time.Duration, time.Duration) { return each, each }
			}
			_, err := play(g, pulses(5), nil)
			wantText(t, err, "rule moody: plugin moody", want)
		})
	}
}

func rule(t testing.TB, r *engine.Registry, name string) func() error {
	spec, err := r.Find(engine.KindRule, name)
	must(t, err)
	return func() error {
		return spec.Rule(nil)(make([]float64, 1), &engine.Bands{Details: make([]engine.Band, 1)})
	}
}

func TestCallsOverlapInOneProcess(t *testing.T) {
	t.Parallel()
	f := newFolder(t, "moody")
	meet := rule(t, f.registry(new(engine.Registry), host.Options{}), "meet") // answers nobody until every bed has called
	var wg sync.WaitGroup
	for range beds {
		wg.Go(func() {
			if err := meet(); err != nil {
				t.Error(err)
			}
		})
	}
	wg.Wait()
	if n := len(f.pids()); n != 1 {
		t.Errorf("%d processes were started, want 1", n)
	}
}

// bed is a live run whose outputs are a plugin's rule, a plugin's node and a built-in node.
type bed struct {
	*engine.Run
	out    []trace
	faults []error
}

func (b *bed) options(g *engine.Graph) engine.Options {
	var o engine.Options
	o, b.out = record(g)
	o.Fault = func(err error) { b.faults = append(b.faults, err) }
	return o
}

// flowing reports whether the last sample of an output is no gap.
func (b *bed) flowing(output int) bool {
	x := b.out[output].samples
	return len(x) > 0 && !math.IsNaN(x[len(x)-1])
}

func TestLiveAHungPluginLeavesAGapAndHoldsUpNothing(t *testing.T) {
	t.Parallel()
	f := newFolder(t, "moody")
	g := compile(t, f.registry(nodes.Registry(), host.Options{Live: true}), moodyChain, `x:total()`, `x:gain{ factor = 1 }`)
	second, ward := pulses(1), make([]bed, beds)
	push := func(b *bed, seconds int) {
		for range seconds {
			must(t, b.Push(0, second))
		}
	}
	admit := func(b *bed) {
		b.Run = g.Start(b.options(g))
		must(t, b.Bind(0, engine.Format{Rate: rate}))
	}
	for i := range ward[1:] {
		admit(&ward[1+i])
		push(&ward[1+i], 3)
	}
	saved, err := ward[1].Save(nil)
	must(t, err)

	f.set(".hang")
	waits := 0 // calls that the breaker let through
	f.deadlines = func(each, all time.Duration) (time.Duration, time.Duration) {
		waits++
		return each, all
	}
	began := time.Now()
	push(&ward[1], 3)
	wantText(t, ward[1].faults, "it hangs")
	admit(&ward[0])
	ward[2].Run, err = g.Restore(saved, ward[2].options(g))
	must(t, err)
	for i := range ward {
		b := &ward[i]
		push(b, 3)
		wantText(t, b.faults, "plugin moody")
		if b.flowing(0) || b.flowing(1) || slices.ContainsFunc(b.out[2].samples, math.IsNaN) || !b.flowing(2) {
			t.Errorf("bed %d: want gaps in the plugin's outputs alone", i)
		}
	}
	// However slowly the beds go, only the first call waits, and then one after each rest.
	if rests := int(time.Since(began) / host.ShortestRest); waits > 1+rests {
		t.Errorf("%d calls waited for the plugin, in the time of %d rests", waits, rests)
	}

	f.deadlines = unhurried
	must(t, os.Remove(f.path(".hang")))
	for i := range ward {
		b := &ward[i]
		eventually(t, "the outputs came back", func() bool { push(b, 4); return b.flowing(0) && b.flowing(1) })
		must(t, b.End(0))
		if i != 2 && (len(b.out[0].samples) != len(b.out[2].samples) || len(b.out[1].samples) != len(b.out[2].samples)) {
			t.Errorf("bed %d: the outputs are no longer aligned", i)
		}
	}
}

func TestCallsFailAfterClose(t *testing.T) {
	t.Parallel()
	f, r := newFolder(t, "moody"), new(engine.Registry)
	h := f.open(host.Options{})
	must(t, h.Register(r))
	h.Close()
	wantText(t, rule(t, r, "moody")(), "closed")
	if pids := f.pids(); len(pids) != 1 || running(pids[0]) {
		t.Errorf("of the processes %v, want one that has ended", pids)
	}
}
