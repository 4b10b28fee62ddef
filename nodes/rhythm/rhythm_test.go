package rhythm

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/pulsegraph/pulsegraph/drivers/batch"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/nodetest"
	"github.com/pulsegraph/pulsegraph/engine/script"
	"github.com/pulsegraph/pulsegraph/graphs"
	"github.com/pulsegraph/pulsegraph/nodes/alarm"
	"github.com/pulsegraph/pulsegraph/nodes/beats"
	"github.com/pulsegraph/pulsegraph/nodes/mend"
	"github.com/pulsegraph/pulsegraph/nodes/tone"
)

func registry(t testing.TB) *engine.Registry {
	t.Helper()
	r := new(engine.Registry)
	if err := r.Add(slices.Concat(Specs(), alarm.Specs(), beats.Specs(), mend.Specs(), tone.Specs())...); err != nil {
		t.Fatal(err)
	}
	return r
}

func load(t testing.TB, source string) *engine.Graph {
	t.Helper()
	p, err := script.Load("test.lua", source, script.Options{Registry: registry(t), Library: graphs.Library()})
	if err != nil {
		t.Fatal(err)
	}
	return p.Graph
}

// follow returns the rhythm of some beats. The input alarms is absent when they are nil.
func follow(t testing.TB, beats, alarms []engine.Event) []engine.Event {
	t.Helper()
	g := load(t, `
		local alarms = input("alarms", { type = "events", optional = true })
		output("rhythm", input("beats", { type = "events" }):rhythm{ alarms = alarms })`)
	inputs := map[string]batch.Series{"beats": {Events: beats}}
	if alarms != nil {
		inputs["alarms"] = batch.Series{Events: alarms}
	}
	outputs, err := batch.Process(context.Background(), g, inputs, nil)
	if err != nil {
		t.Fatal(err)
	}
	return outputs["rhythm"].Events
}

// first returns when a rhythm is first named, or +Inf.
func first(rhythms []engine.Event, rhythm string) float64 {
	for _, e := range rhythms {
		if e.Text("rhythm") == rhythm {
			return e.Time
		}
	}
	return math.Inf(1)
}

// changes returns each rhythm or reason that differs from the one before.
func changes(rhythms []engine.Event) (names []string) {
	for _, e := range rhythms {
		if name := e.Text("rhythm"); name == unknown {
			names = append(names, e.Text("reason"))
		} else {
			names = append(names, name)
		}
	}
	return slices.Compact(names)
}

func seeded() *rand.Rand { return rand.New(rand.NewPCG(7, 7)) }

var (
	sinus        = heart{period: 0.8, jitter: 0.015, swing: 0.03, breath: 5, coupling: 0.65, spread: 0.02}
	fibrillating = heart{period: 0.7, jitter: 0.2}
)

func TestPromises(t *testing.T) {
	if err := nodetest.CheckSpec(registry(t), Specs()[0], nil); err != nil {
		t.Error(err)
	}
}

func TestRhythms(t *testing.T) {
	for name, c := range map[string]struct {
		change func(*heart)
		want   string
	}{
		"sinus":                {func(*heart) {}, regular},
		"sinus arrhythmia":     {func(h *heart) { h.swing = 0.15 }, regular},
		"bigeminy":             {func(h *heart) { h.every, h.class = 2, "ventricular" }, bigeminy},
		"bigeminy, no class":   {func(h *heart) { h.every = 2 }, bigeminy},
		"bigeminy, late":       {func(h *heart) { h.every, h.class, h.coupling = 2, "ventricular", 0.95 }, bigeminy},
		"atrial bigeminy":      {func(h *heart) { h.every, h.atrial = 2, true }, bigeminy},
		"trigeminy":            {func(h *heart) { h.every, h.class = 3, "ventricular" }, trigeminy},
		"trigeminy, no class":  {func(h *heart) { h.every = 3 }, trigeminy},
		"atrial trigeminy":     {func(h *heart) { h.every, h.atrial = 3, true }, trigeminy},
		"every fifth is early": {func(h *heart) { h.every = 5 }, irregular},
		"frequent ectopy":      {func(h *heart) { h.ectopic, h.atrial, h.spread = 0.3, true, 0.1 }, irregular},
		"detector's mistakes":  {func(h *heart) { h.missed, h.spurious = 0.15, 0.1 }, irregular},
		"gaps":                 {func(h *heart) { h.lost = 0.2 }, regular},
		"paced":                {func(h *heart) { h.ectopic, h.couplets, h.class = 1, 1, "paced" }, paced},
		"fibrillation":         {func(h *heart) { *h = fibrillating }, fibrillation},
		"fibrillation, ectopy": {func(h *heart) { h.jitter, h.every, h.class = 0.2, 5, "ventricular" }, fibrillation},
	} {
		h := sinus
		c.change(&h)
		rhythms, counts := follow(t, h.beats(nil, seeded(), 400), nil), tally{}
		counts.add(&record{}, rhythms)
		if counts.share(c.want, except()) < 70 || c.want != fibrillation && counts.share(fibrillation, except()) > 0 {
			t.Errorf("%s: %v", name, counts)
		}
	}
}

func TestAStepInRateIsRegular(t *testing.T) {
	for _, period := range []float64{0.35, 0.5, 1.5} {
		r, after := seeded(), sinus
		after.period = period
		got := changes(follow(t, after.beats(sinus.beats(nil, r, 60), r, 60), nil))
		if !slices.Equal(got, []string{"too_few_beats", regular}) {
			t.Errorf("to %g s: %q", period, got)
		}
	}
}

func TestSlowFibrillationIsFoundSoon(t *testing.T) {
	r, late := seeded(), 0
	for range 500 {
		if first(follow(t, heart{period: 1.2, jitter: 0.2}.beats(nil, r, 40), nil), fibrillation) > 30 {
			late++
		}
	}
	t.Logf("%d of 500 are late", late)
	if late > 5 {
		t.Fail()
	}
}

func TestTempo(t *testing.T) {
	human, mouse := newTracker(1), newTracker(8)
	for _, e := range fibrillating.beats(nil, seeded(), 60) {
		human.add(&e)
		mouse.add(&engine.Event{Time: e.Time / 8})
	}
	if human.evidence != mouse.evidence {
		t.Error("the evidence differs")
	}
}

func TestUntrustedBeats(t *testing.T) {
	for every, want := range map[int]string{1: unknown, 6: fibrillation} {
		beats := fibrillating.beats(nil, seeded(), 1000)
		for i := range beats {
			beats[i].Fields = []engine.Field{engine.Flag("trusted", i%every != 0)}
		}
		counts := tally{}
		counts.add(&record{}, follow(t, beats, nil))
		if counts.share(want, except()) < 90 {
			t.Errorf("one in %d: %v", every, counts)
		}
	}
}

func TestAnnotationsThatAreNoBeatsArePassedOver(t *testing.T) {
	var events []engine.Event
	r := seeded()
	for _, e := range sinus.beats(nil, r, 60) {
		events = append(events, e, engine.Event{Time: e.Time + between(r, 0.2, 0.6), Fields: []engine.Field{engine.Flag("beat", false)}})
	}
	if got := changes(follow(t, events, nil)); !slices.Equal(got, []string{"too_few_beats", regular}) {
		t.Error(got)
	}
}

func TestTheGravestAlarmIsTheRhythm(t *testing.T) {
	change := func(at float64, name string, active bool) engine.Event {
		return engine.Event{Time: at, Fields: []engine.Field{engine.Text("name", name), engine.Flag("active", active)}}
	}
	got := changes(follow(t, sinus.beats(nil, seeded(), 100), []engine.Event{
		change(20, "ecg_rate_high", true), change(30, grave[2], true), change(40, grave[0], true),
		change(45, grave[1], true), change(50, grave[0], false), change(55, grave[1], false), change(60, grave[2], false),
	}))
	if want := []string{"too_few_beats", regular, grave[2], grave[0], grave[1], grave[2], regular}; !slices.Equal(got, want) {
		t.Error(got)
	}
}

const rate = 250

// spikes returns some seconds of an ECG with these beats.
func spikes(beats []engine.Event, seconds int) []float64 {
	x := make([]float64, seconds*rate)
	for _, e := range beats {
		copy(x[min(int(e.Time*rate), len(x)):], []float64{0.1, 0.3, 0.6, 0.9, 1, 0.9, 0.6, 0.3, 0.1})
	}
	return x
}

func TestItTicksOnWhenBeatsStop(t *testing.T) {
	x := spikes(fibrillating.beats(nil, seeded(), 45), 60)
	g := load(t, `output("rhythm", input("ecg"):beats():rhythm())`)
	outputs, err := nodetest.Run(g, rate, x)
	if err != nil {
		t.Fatal(err)
	}
	rhythms := outputs["rhythm"].Events
	if got := changes(rhythms); !slices.Equal(got, []string{"too_few_beats", fibrillation, "no_beats"}) || len(rhythms) != 29 {
		t.Errorf("%d events: %q", len(rhythms), got)
	}
}

func TestWildTimes(t *testing.T) {
	beats := []engine.Event{{Time: -1e300}, {Time: 0}, {Time: 0}, {Time: 1e17}, {Time: 1e17 + 16}, {Time: 1e300}}
	for n := range len(beats) + 1 {
		for _, e := range follow(t, beats[:n], nil) {
			if e.Text("rhythm") != unknown {
				t.Error(e)
			}
		}
	}
}

func TestNoAllocations(t *testing.T) {
	r := load(t, `output("rhythm", input("ecg"):beats():rhythm())`).Start(engine.Options{})
	x := spikes(fibrillating.beats(nil, seeded(), 45), 30)
	err := errors.Join(r.Bind(0, engine.Format{Rate: rate}), r.Push(0, x), r.Push(0, x))
	if n := testing.AllocsPerRun(5, func() { err = r.Push(0, x) }); n > 0 || err != nil {
		t.Errorf("%g allocations, %v", n, err)
	}
}

// BenchmarkBeat follows fibrillation at 75 bpm.
func BenchmarkBeat(b *testing.B) {
	t, r, beat, tick := newTracker(1), seeded(), engine.Event{}, 0.0
	for b.Loop() {
		beat.Time += between(r, 0.5, 1.1)
		for ; tick < beat.Time; tick += period {
			t.rhythm(tick)
		}
		t.add(&beat)
	}
}
