package tone_test

import (
	"fmt"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/pulsegraph/pulsegraph/drivers/sim"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/nodetest"
	"github.com/pulsegraph/pulsegraph/nodes/tone"
)

// live returns a run whose input is bound, and which hands its cleaned samples to take.
func live(t testing.TB, rate float64, take func([]float64)) *engine.Run {
	t.Helper()
	r := graph(t, "ecg").Start(engine.Options{Output: func(_ int, _ *engine.Format, f *engine.Frame) error {
		take(f.Samples)
		return nil
	}})
	t.Cleanup(func() { r.Close() })
	if err := r.Bind(0, engine.Format{Rate: rate}); err != nil {
		t.Fatal(err)
	}
	return r
}

func push(t testing.TB, r *engine.Run, x []float64) {
	if err := r.Push(0, x); err != nil {
		t.Fatal(err)
	}
}

func TestPromises(t *testing.T) {
	if err := nodetest.CheckSpec(new(engine.Registry), tone.Specs()[0], nil); err != nil {
		t.Error(err)
	}
}

// The suite's own signals have no tones.
func TestPiecesAndRestoresChangeNothingAmongTones(t *testing.T) {
	const rate = 250
	x := simulate(t, sim.Config{Rate: rate, Duration: 24}, 0.01)
	copy(x[:10*rate], with(x, rate, hum{16.7, 1, 1}))
	copy(x[5*rate:15*rate], with(x, rate, hum{50, 2, 1})[5*rate:])
	loseFrames(x, rate)
	g := graph(t, "ecg")
	want := run(t, g, rate, x)

	var got nodetest.Output
	options := engine.Options{Output: func(_ int, _ *engine.Format, f *engine.Frame) error {
		got.Samples, got.Events = append(got.Samples, f.Samples...), append(got.Events, f.Events...)
		return nil
	}}
	r := g.Start(options)
	if err := r.Bind(0, engine.Format{Rate: rate}); err != nil {
		t.Fatal(err)
	}
	for piece := range slices.Chunk(x, 37) {
		push(t, r, piece)
		saved, err := r.Save(nil)
		if err != nil {
			t.Fatal(err)
		}
		r.Close()
		r, err = g.Restore(saved, options)
		if err != nil {
			t.Fatal(err)
		}
	}
	defer r.Close()
	if err := r.End(0); err != nil {
		t.Fatal(err)
	}
	if !floats.Same(got.Samples, want["clean"].Samples) {
		t.Error("the samples differ")
	}
	if !slices.EqualFunc(got.Events, want["notes"].Events, func(a, b engine.Event) bool { return a.Time == b.Time }) {
		t.Error("the notes differ")
	}
}

func TestDelayAndAllocationsAfterTheStart(t *testing.T) {
	const rate = 250
	for most, hums := range map[int][]hum{0: nil, rate / 10: {{16.7, 1, 0}, {50, 1, 0}}} {
		x := with(simulate(t, sim.Config{Rate: rate, Duration: 90}, 0.01), rate, hums...)
		in, out := 0, 0
		r := live(t, rate, func(y []float64) { out += len(y) })
		feed := func() {
			for range 10 * rate / 7 {
				push(t, r, x[in:in+7])
				in += 7
				if in > 2*rate && in-out > most {
					t.Fatalf("%v: %d samples are held", hums, in-out)
				}
			}
		}
		feed()
		feed()
		if n := testing.AllocsPerRun(5, feed); n > 0 {
			t.Errorf("%v: %g allocations in 10 s", hums, n)
		}
	}
}

func BenchmarkDetone(b *testing.B) {
	for _, rate := range []float64{250, 360, 500} {
		for _, hums := range [][]hum{nil, {{50, 0.3, 0}}} {
			b.Run(fmt.Sprintf("%gHz_%d_tones", rate, len(hums)), func(b *testing.B) {
				x := with(simulate(b, sim.Config{Rate: rate, Duration: 300}, 0.01), rate, hums...)
				r := live(b, rate, func([]float64) {})
				for b.Loop() {
					push(b, r, x)
				}
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*len(x)), "ns/sample")
			})
		}
	}
}
