package fibrillation_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/nodetest"
	"github.com/pulsegraph/pulsegraph/nodes"
	"github.com/pulsegraph/pulsegraph/nodes/fibrillation"
)

// unseen is the first seed that the fit does not use.
const unseen = 1000

var registry = nodes.Registry()

func start(t testing.TB, rate float64, unit string, tempo float64, o engine.Options) *engine.Run {
	r := compile(t, fmt.Sprintf("x:fibrillation{ tempo = %g }", tempo)).Start(o)
	must(t, r.Bind(0, engine.Format{Rate: rate, Unit: unit}))
	return r
}

func run(t testing.TB, x []float64, rate float64, unit string, tempo float64) (events []engine.Event) {
	r := start(t, rate, unit, tempo, engine.Options{Output: func(_ int, _ *engine.Format, f *engine.Frame) error {
		for _, e := range f.Events {
			events = append(events, e.Clone())
		}
		return nil
	}})
	must(t, r.Push(0, x))
	return events
}

// firstFlag returns the time of the first flagged event of a period, or +Inf.
func firstFlag(events []engine.Event, p period) float64 {
	for _, e := range events {
		if e.Time >= p.from && e.Time <= p.to && e.Flag("fibrillating") {
			return e.Time
		}
	}
	return math.Inf(1)
}

// flagged returns the times of the first and the last flag, and whether none is down between them.
func flagged(events []engine.Event) (p period, unbroken bool) {
	p, unbroken = period{math.Inf(1), math.Inf(-1)}, true
	for i, e := range events {
		if e.Flag("fibrillating") {
			unbroken = unbroken && (p.from > e.Time || events[i-1].Flag("fibrillating"))
			p = period{min(p.from, e.Time), e.Time}
		}
	}
	return p, unbroken
}

func TestPromises(t *testing.T) {
	must(t, nodetest.CheckSpec(registry, fibrillation.Specs()[0], nil))
	must(t, nodetest.Check(compile(t, "x:fibrillation()"), 128))
	must(t, nodetest.Check(compile(t, "x:fibrillation{ tempo = 2.5 }"), 200))
}

func TestKinds(t *testing.T) {
	for _, k := range kinds {
		for i, rate := range []float64{100, 128, 250, 360, 2000} {
			m := newMaker(uint64(unseen+i), rate, 15)
			whole := lead{x: k.make(m)}
			for _, l := range []lead{whole, whole.lossy(m)} {
				p, unbroken := flagged(run(t, l.x, rate, "", 1))
				if k.fibrillating && !(p.from <= 6 && p.to == 15 && unbroken) || !k.fibrillating && p.to > 0 {
					t.Errorf("%s at %g Hz: flagged %v, unbroken %v", k.name, rate, p, unbroken)
				}
			}
		}
	}
}

func TestOnsetAndRecovery(t *testing.T) {
	m := newMaker(unseen, 250, 20)
	beats := m.beats(m.flat(), 0.8, 0.05)
	x := slices.Concat(beats, m.noise(0.3, 4, 7), beats)
	for _, tempo := range []float64{1, 7} {
		p, unbroken := flagged(run(t, x, m.rate*tempo, "mV", tempo))
		if from, to := p.from*tempo, p.to*tempo; from < 22 || from > 25.5 || to < 40 || to > 50 || !unbroken {
			t.Errorf("tempo %g: flagged from %g to %g s of a human's, unbroken %v", tempo, from, to, unbroken)
		}
	}
}

func TestBlindnessEndsNothing(t *testing.T) {
	m := newMaker(unseen, 360, 20)
	wave := m.noise(0.3, 4, 7)
	for _, v := range []float64{math.NaN(), math.Inf(1), 1e300, 0, 5} {
		events := run(t, slices.Concat(wave, m.sampled(func(float64) float64 { return v }), wave), m.rate, "mV", 1)
		if p, unbroken := flagged(events); len(events) != 120 || p.to != 60 || !unbroken {
			t.Errorf("%g: %d events, flagged %v, unbroken %v", v, len(events), p, unbroken)
		}
		if p := events[60].Number("probability"); !math.IsNaN(p) {
			t.Errorf("%g: a probability of %g", v, p)
		}
	}
}

func TestUnits(t *testing.T) {
	m := newMaker(unseen, 250, 10)
	wave := m.noise(1, 4, 7)
	want := run(t, wave, m.rate, "", 1)[19].Number("probability")
	for _, c := range []struct {
		unit        string
		rms, offset float64
		want        float64
	}{{"", 1e-6, 0, want}, {"", 20, 8e6, want}, {"mV", 0.04, 300, want}, {"mV", 0.01, 0, 0}, {"uV", 10, 0, 0}, {"V", 4e-5, 0, want}} {
		x := plus(m.sampled(func(float64) float64 { return c.offset }), c.rms, wave)
		if got := run(t, x, m.rate, c.unit, 1)[19].Number("probability"); !(math.Abs(got-c.want) < 1e-6) {
			t.Errorf("%+v: a probability of %g", c, got)
		}
	}
}

func TestNoAllocation(t *testing.T) {
	x := newMaker(unseen, 250, 10).band()
	r := start(t, 250, "mV", 1, engine.Options{})
	if n := testing.AllocsPerRun(5, func() { must(t, r.Push(0, x)) }); n > 0 {
		t.Errorf("%g allocations", n)
	}
}
