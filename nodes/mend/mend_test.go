package mend_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/pulsegraph/pulsegraph/drivers/sim"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/nodetest"
	"github.com/pulsegraph/pulsegraph/engine/script"
	"github.com/pulsegraph/pulsegraph/nodes"
)

var registry = nodes.Registry()

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// load compiles a chain of calls on one input, with all the outputs of the last.
func load(t testing.TB, calls string) *engine.Graph {
	t.Helper()
	p, err := script.Load("test.lua", `
local y, notes, spikes = input("x"):`+calls+`
output("y", y)
output("notes", notes)
if spikes then output("spikes", spikes) end`, script.Options{Registry: registry})
	must(t, err)
	return p.Graph
}

type result struct {
	y             []float64
	notes, spikes []engine.Event
}

func apply(t testing.TB, calls string, rate float64, x []float64) result {
	t.Helper()
	out, err := nodetest.Run(load(t, calls), rate, x)
	must(t, err)
	r := result{y: out["y"].Samples, notes: out["notes"].Events}
	if spikes := out["spikes"]; spikes != nil {
		r.spikes = spikes.Events
	}
	return r
}

// count returns how many mendings of a kind the notes tell of, or of any kind.
func (r result) count(kind string) (count float64) {
	for _, e := range r.notes {
		if kind == "" || e.Text("mended") == kind {
			count += e.Number("count")
		}
	}
	return count
}

// chain is the order in which the graphs use the nodes.
const chain = "unwrap():despike():bridge():level()"

func simulate(t testing.TB, c sim.Config) (x, beats []float64) {
	t.Helper()
	if c.Duration == 0 {
		c.Duration = 20
	}
	s, err := sim.New(c)
	must(t, err)
	x, _ = s.Next(int(c.Duration * c.Rate))
	for _, beat := range s.Beats(c.Duration) {
		beats = append(beats, beat.Time)
	}
	return slices.Clone(x), beats
}

// noisy simulates a signal with white noise at 25 dB.
func noisy(t testing.TB, kind string, rate float64) (x, beats []float64) {
	t.Helper()
	return simulate(t, sim.Config{Kind: kind, Rate: rate, SNR: new(25.0), Seed: 1})
}

func mapped(x []float64, f func(i int, v float64) float64) []float64 {
	y := make([]float64, len(x))
	for i, v := range x {
		y[i] = f(i, v)
	}
	return y
}

// counts returns x as a converter gives it.
func counts(x []float64, gain, offset float64) []float64 {
	return mapped(x, func(_ int, v float64) float64 { return math.Round(gain*v + offset) })
}

// worst returns the largest difference, which is infinite if the gaps differ.
func worst(got, want []float64) float64 {
	largest := 0.0
	for i, v := range want {
		if math.IsNaN(v) != math.IsNaN(got[i]) {
			return math.Inf(1)
		}
		if difference := math.Abs(got[i] - v); difference > largest {
			largest = difference
		}
	}
	return largest
}

// worstStep is worst for the differences between neighbours.
func worstStep(got, want []float64) float64 {
	steps := func(x []float64) []float64 {
		return mapped(x[1:], func(i int, v float64) float64 { return v - x[i] })
	}
	return worst(steps(got), steps(want))
}

func TestCleanSignalsPassToTheBit(t *testing.T) {
	scenario := []sim.Episode{{What: sim.Asystole, From: 6, To: 16}, {What: sim.Ventricular, From: 18}}
	seed := uint64(0)
	for _, kind := range []string{"ecg", "ppg"} {
		for _, rate := range []float64{50, 100, 125, 250, 1000} {
			for _, bpm := range []float64{30, 72, 180, 300} {
				for _, snr := range []*float64{nil, new(30.0), new(5.0)} {
					seed++
					checkUnchanged(t, sim.Config{Kind: kind, Rate: rate, BPM: bpm, SNR: snr, Seed: seed, Scenario: scenario})
				}
			}
		}
	}
}

// checkUnchanged tries fine and coarse counts. With the coarsest, a last count of change before a flat
// stretch at the start cannot be told from a jump.
func checkUnchanged(t *testing.T, c sim.Config) {
	clean, _ := simulate(t, c)
	for _, gain := range []float64{1 << 20, 200, 12} {
		x := counts(clean, gain, 512)
		from := int(step(gain == 12) * 0.2 * c.Rate)
		if y := apply(t, chain, c.Rate, x).y; !slices.Equal(y[from:], x[from:]) {
			t.Errorf("%+v at a gain of %g is changed by %g", c, gain, worst(y, x)/gain)
		}
	}
}

func step(on bool) float64 {
	if on {
		return 1
	}
	return 0
}

// faulty returns a PPG that has every fault.
func faulty(t testing.TB, rate float64) []float64 {
	x, _ := noisy(t, "ppg", rate)
	return mapped(counts(x, -700, 65900), func(i int, v float64) float64 {
		switch {
		case i%50 == 49:
			return math.NaN()
		case i%211 == 100:
			return 30000
		case i < 4 || i > len(x)/2:
			v -= 9000
		}
		return math.Mod(v, 65536)
	})
}

// transcript passes x through a graph in pieces, with a save and a restore after each, and prints its outputs.
func transcript(t *testing.T, g *engine.Graph, x []float64, piece int) (outputs [3][]byte) {
	options := engine.Options{Output: func(output int, _ *engine.Format, f *engine.Frame) error {
		for _, v := range f.Samples {
			outputs[output] = fmt.Appendln(outputs[output], v)
		}
		for _, e := range f.Events {
			outputs[output] = fmt.Appendln(outputs[output], e)
		}
		return nil
	}}
	run := g.Start(options)
	must(t, run.Bind(0, engine.Format{Rate: 250}))
	for samples := range slices.Chunk(x, piece) {
		must(t, run.Push(0, samples))
		saved, err := run.Save(nil)
		must(t, err)
		run, err = g.Restore(saved, options)
		must(t, err)
	}
	must(t, run.End(0))
	return outputs
}

// The conformance suite's own signals have few faults to mend.
func TestPiecesAndRestoresChangeNothingAmongFaults(t *testing.T) {
	ecg, beats := noisy(t, "ecg", 250)
	for calls, x := range map[string][]float64{
		"unwrap()":                    faulty(t, 250),
		"unwrap():despike()":          faulty(t, 250),
		"unwrap():despike():bridge()": faulty(t, 250),
		chain:                         faulty(t, 250),
		chain + ":upright()":          faulty(t, 250),
		"despike()":                   pace(ecg, 250, before(beats, 0.2), pulse{"tailed", 5, 0.002}),
		"despike{}":                   ring(ecg, before(beats, 0.2)),
		"level()":                     pops(ecg, 250),
	} {
		g := load(t, calls)
		whole := transcript(t, g, x, len(x))
		if len(whole[1]) == 0 || !reflect.DeepEqual(transcript(t, g, x, 3), whole) {
			t.Errorf("%s gives no notes, or another result in pieces", calls)
		}
	}
}

func TestEveryFaultAtOnce(t *testing.T) {
	for _, rate := range []float64{50, 250} {
		x, _ := noisy(t, "ppg", rate)
		y := apply(t, chain+":upright()", rate, faulty(t, rate)).y
		if e := worstStep(y[:len(y)-1], counts(x[:len(y)-1], 700, 0)); e > 150 {
			t.Errorf("at %g Hz a step is wrong by %g, in a pulse of 700", rate, e)
		}
	}
}

func TestVariantsKeepThePromises(t *testing.T) {
	for rate, calls := range map[float64]string{
		1: chain + ":upright()", 30: chain + ":upright{ tempo = 10 }", 100: "despike{ width = 0 }", 101: `upright{ polarity = "down" }`,
	} {
		if err := nodetest.Check(load(t, calls), rate); err != nil {
			t.Errorf("%s at %g Hz: %v", calls, rate, err)
		}
	}
}

func TestExtremeValuesLeaveNoTrace(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	extremes := []float64{math.NaN(), math.Inf(1), math.Inf(-1), math.MaxFloat64, -math.MaxFloat64, 1e300, 5e-324, 0}
	clean, _ := noisy(t, "ppg", 250)
	for round := range 100 {
		x := slices.Clone(clean[:2500])
		for i := range 1 + round%20 {
			x[300*(round%3)+i] = extremes[random.IntN(len(extremes))]
		}
		y := apply(t, chain+":upright()", 250, x).y
		size := func(x []float64) []float64 {
			return mapped(x[1:], func(i int, v float64) float64 { return math.Abs(v - x[i]) })
		}
		if e := worst(size(y[2000:]), size(x[2000:])); !(e < 0.01) {
			t.Errorf("seconds after %v, a step is wrong by %g", x[300*(round%3):][:1+round%20], e)
		}
	}
}

func start(t testing.TB, calls string, rate float64) *engine.Run {
	run := load(t, calls).Start(engine.Options{Output: func(int, *engine.Format, *engine.Frame) error { return nil }})
	must(t, run.Bind(0, engine.Format{Rate: rate}))
	return run
}

func TestNoAllocationOnceWarm(t *testing.T) {
	x := faulty(t, 250)
	run := start(t, chain+":upright()", 250)
	push := func() {
		for samples := range slices.Chunk(x, 50) {
			must(t, run.Push(0, samples))
		}
	}
	push()
	if n := testing.AllocsPerRun(5, push); n > 0 {
		t.Errorf("%g allocations", n)
	}
}

func TestACleanSignalIsHardlyHeldBack(t *testing.T) {
	x, _ := noisy(t, "ecg", 250)
	run := start(t, chain, 250)
	output := load(t, chain).Outputs()[0].Port
	for i := range x {
		must(t, run.Push(0, x[i:i+1]))
		if lag := float64(i+1)/250 - run.Port(output).Through; i > 500 && lag > 0.1 {
			t.Fatalf("sample %d finds the output %g s behind", i, lag)
		}
	}
}

func BenchmarkNodes(b *testing.B) {
	for _, calls := range []string{"unwrap()", "despike()", "bridge()", "level()", "upright()"} {
		for _, kind := range []string{"ecg", "ppg"} {
			b.Run(calls+"/"+kind, func(b *testing.B) {
				x, _ := noisy(b, kind, 250)
				run := start(b, calls, 250)
				for b.Loop() {
					for samples := range slices.Chunk(x, 250) {
						if err := run.Push(0, samples); err != nil {
							b.Fatal(err)
						}
					}
				}
				b.ReportMetric(float64(b.Elapsed())/float64(b.N*len(x)), "ns/sample")
			})
		}
	}
}
