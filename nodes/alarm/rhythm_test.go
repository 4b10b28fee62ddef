package alarm_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/script"
)

// startBound starts a graph with its one input bound, and describes each alarm that changes.
func startBound(t testing.TB, source string, rate float64, changes *[]string) *engine.Run {
	t.Helper()
	p, err := script.Load("test.lua", source, script.Options{Registry: registry})
	if err != nil {
		t.Fatal(err)
	}
	r := p.Graph.Start(engine.Options{Output: func(_ int, _ *engine.Format, f *engine.Frame) error {
		for _, e := range f.Events {
			*changes = append(*changes, fmt.Sprintf("%.0f s: %s %t", e.Time, e.Text("name"), e.Flag("active")))
		}
		return nil
	}})
	if err := r.Bind(0, engine.Format{Rate: rate}); err != nil {
		t.Fatal(err)
	}
	return r
}

func TestRhythmAlarm(t *testing.T) {
	names := map[rune]string{'f': "atrial_fibrillation", 'r': "regular", 'b': "bigeminy", '?': "unknown"}
	for rhythms, want := range map[string][]string{ // one every 2 s
		"rffrffr????????":      nil,
		"rff?????f??????????":  {"16 s: irregular_rhythm true"},
		"rfffrrfrr?????b?????": {"6 s: irregular_rhythm true", "28 s: irregular_rhythm false"},
	} {
		var got []string
		r := startBound(t, `output("a", input("r", { type = "events" }):rhythm_alarm{ after = 6, recovery = 6 })`, 0, &got)
		for i, letter := range rhythms {
			if err := r.PushEvent(0, engine.Event{Time: 2 * float64(i), Fields: []engine.Field{engine.Text("rhythm", names[letter])}}); err != nil {
				t.Fatal(err)
			}
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s: %q, want %q", rhythms, got, want)
		}
	}
}

func TestIrregularRhythmOutlastsARestart(t *testing.T) {
	const rate = 250
	var got []string
	r := startBound(t, `output("a", input("ecg"):beats():rhythm():rhythm_alarm())`, rate, &got)
	x := make([]float64, 80*rate)
	random := rand.New(rand.NewPCG(1, 1))
	for at := rate; at < len(x)-rate; at += rate/2 + random.IntN(rate/2) {
		copy(x[at:], []float64{0.1, 0.3, 0.6, 0.9, 1, 0.9, 0.6, 0.3, 0.1})
	}
	err := errors.Join(r.Push(0, x), r.Bind(0, engine.Format{Rate: rate, Start: 200}), r.Push(0, x))
	if err != nil || len(got) != 1 {
		t.Error(got, err)
	}
}
