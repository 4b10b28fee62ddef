package graphs_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/pulsegraph/pulsegraph/drivers/batch"
	"github.com/pulsegraph/pulsegraph/drivers/files"
	"github.com/pulsegraph/pulsegraph/drivers/sim"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/nodetest/need"
	"github.com/pulsegraph/pulsegraph/graphs"
	"github.com/pulsegraph/pulsegraph/nodes"
	"github.com/pulsegraph/pulsegraph/nodes/beats"
)

type outputs map[string]batch.Series

// process runs a built-in graph. settings has names and values by turns.
func process(t testing.TB, graph string, inputs map[string]batch.Series, settings ...string) outputs {
	t.Helper()
	set := map[string]string{}
	for pair := range slices.Chunk(settings, 2) {
		set[pair[0]] = pair[1]
	}
	p, err := graphs.Load(nodes.Registry(), graph, set)
	if err != nil {
		t.Fatal(err)
	}
	out, err := batch.Process(t.Context(), p.Graph, inputs, nil)
	if err != nil {
		t.Fatal(err)
	}
	return out
}

// chain runs the recommended chain of a kind.
func chain(t testing.TB, kind string, x []float64, rate float64, settings ...string) outputs {
	t.Helper()
	return process(t, kind, map[string]batch.Series{kind: {Rate: rate, Samples: x}}, settings...)
}

func simulated(t testing.TB, c sim.Config, seconds float64) []float64 {
	t.Helper()
	if c.SNR == nil {
		c.SNR = new(30.0)
	}
	s, err := sim.New(c)
	if err != nil {
		t.Fatal(err)
	}
	x, _ := s.Next(int(seconds * c.Rate))
	return slices.Clone(x)
}

func recorded(t testing.TB, path, channel string) ([]float64, float64) {
	t.Helper()
	x, c, err := files.ReadAll(need.Data(t, path), channel)
	if err != nil {
		t.Fatal(err)
	}
	return x, c.Rate
}

func spoilt(x []float64, rate float64, spoil func(t, v float64) float64) []float64 {
	y := make([]float64, len(x))
	for i, v := range x {
		y[i] = spoil(float64(i)/rate, v)
	}
	return y
}

func (o outputs) times(name string) (times []float64) {
	for _, e := range o[name].Events {
		times = append(times, e.Time)
	}
	return times
}

// wantRate demands a rate within 6 % from a time on, or with NaN that none is known.
func (o outputs) wantRate(t *testing.T, name string, from, bpm float64) {
	t.Helper()
	if len(o[name].Events) == 0 {
		t.Errorf("there is no %s", name)
	}
	for _, e := range o[name].Events {
		if got := e.Number("bpm"); e.Time >= from && (math.IsNaN(got) != math.IsNaN(bpm) || math.Abs(got/bpm-1) > 0.06) {
			t.Errorf("%s is %.0f %s at %g s, want %.0f", name, got, e.Text("reason"), e.Time, bpm)
			return
		}
	}
}

func (o outputs) has(name, field, text string) bool {
	return slices.ContainsFunc(o[name].Events, func(e engine.Event) bool { return e.Text(field) == text })
}

// A fault is made anew for each signal. note is what a chain must say of it, if anything.
type fault struct {
	name, kinds, note string
	make              func(rate float64, random *rand.Rand) func(t, v float64) float64
}

func always(spoil func(t, v float64) float64) func(float64, *rand.Rand) func(t, v float64) float64 {
	return func(float64, *rand.Rand) func(t, v float64) float64 { return spoil }
}

func sometimes(perSecond float64, spoil func(v float64, hit bool) float64) func(float64, *rand.Rand) func(t, v float64) float64 {
	return func(rate float64, random *rand.Rand) func(t, v float64) float64 {
		return func(_, v float64) float64 { return spoil(v, random.Float64() < perSecond/rate) }
	}
}

func choose(condition bool, a, b float64) float64 {
	if condition {
		return a
	}
	return b
}

func tone(t, hertz float64) float64 { return math.Sin(2 * math.Pi * hertz * t) }

var faults = []fault{
	{"lost samples", "ecg ppg", "gap", sometimes(8, func(v float64, hit bool) float64 { return choose(hit, math.NaN(), v) })},
	{"lost frames", "ecg ppg", "", always(func(t, v float64) float64 { return choose(math.Mod(t, 3.1) > 2.9, math.NaN(), v) })},
	{"zeros", "ecg ppg", "spike", sometimes(1, func(v float64, hit bool) float64 { return choose(hit, 0, math.Round(2048+300*v)) })},
	{"railway hum", "ecg ppg", "tone", always(func(t, v float64) float64 { return v + tone(t, 16.7) })},
	{"another tone", "ecg ppg", "tone", always(func(t, v float64) float64 { return v + 3*tone(t, 23.4) })},
	{"hum and lost samples", "ecg", "tone", func(_ float64, random *rand.Rand) func(t, v float64) float64 {
		return func(t, v float64) float64 { return choose(random.IntN(30) == 0, math.NaN(), v+tone(t, 16.7)) }
	}},
	{"hum and zeros", "ecg", "tone", func(rate float64, random *rand.Rand) func(t, v float64) float64 {
		return func(t, v float64) float64 { return choose(random.Float64() < 1/rate, 0, 2048+300*(v+tone(t, 16.7))) }
	}},
	{"hum and a wild sample", "ecg", "tone", always(func(t, v float64) float64 { return choose(t == 12, 1e3, v+tone(t, 16.7)) })},
	{"wraps", "ecg ppg", "wrap", always(func(_, v float64) float64 { return math.Mod(math.Round(65400+700*v), 65536) })},
	{"a low start", "ecg ppg", "jump", always(func(t, v float64) float64 { return choose(t < 0.08, -20, v) })},
	{"a jump", "ecg ppg", "jump", always(func(t, v float64) float64 { return v + choose(t > 14.3, 15, 0) })},
	{"upside down", "ppg", "inverted", always(func(_, v float64) float64 { return 120000 - 600*v })},
}

func TestASensorsFaultLeavesTheRateRight(t *testing.T) {
	for _, f := range faults {
		for i, c := range []sim.Config{
			{Kind: "ecg", Rate: 250, BPM: 72}, {Kind: "ecg", Rate: 200, BPM: 50}, {Kind: "ecg", Rate: 500, BPM: 130},
			{Kind: "ppg", Rate: 100, BPM: 72}, {Kind: "ppg", Rate: 64, BPM: 55}, {Kind: "ppg", Rate: 250, BPM: 120},
		} {
			if !slices.Contains(strings.Fields(f.kinds), c.Kind) {
				continue
			}
			t.Run(fmt.Sprint(f.name, " ", c.Kind, c.Rate), func(t *testing.T) {
				t.Parallel()
				c.Seed = uint64(i)
				x := spoilt(simulated(t, c, 24), c.Rate, f.make(c.Rate, rand.New(rand.NewPCG(c.Seed, 0))))
				out := chain(t, c.Kind, x, c.Rate)
				out.wantRate(t, "heart_rate", 8, c.BPM)
				if f.note != "" && !out.has("notes", "mended", f.note) {
					t.Errorf("there is no note of a %s", f.note)
				}
				if !slices.EqualFunc(out["clean"].Samples, x, func(a, b float64) bool { return math.IsNaN(a) == math.IsNaN(b) }) {
					t.Error("clean has its gaps at other places")
				}
			})
		}
	}
}

func TestAFaultInsideARecordCostsNoBeats(t *testing.T) {
	for kind, record := range map[string][2]string{"ecg": {"mitdb/100.hea", "MLII"}, "ppg": {"bidmc/bidmc_01.hea", "PLETH"}} {
		x, rate := recorded(t, record[0], record[1])
		x = x[:int(40*rate)]
		want := chain(t, kind, x, rate).times("beats")
		for _, f := range faults {
			if f.note == "" || !slices.Contains(strings.Fields(f.kinds), kind) {
				continue
			}
			got := chain(t, kind, spoilt(x, rate, f.make(rate, rand.New(rand.NewPCG(1, 0)))), rate).times("beats")
			if s := beats.Match(got, want, 0.05); s.FP+s.FN > 1 {
				t.Errorf("%s, %s: %+v", kind, f.name, s)
			}
		}
	}
}

func TestAMimicHasNoRate(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	check := func(name, kind, reason string, x []float64, rate float64) {
		t.Run(name, func(t *testing.T) {
			out := chain(t, kind, x, rate)
			out.wantRate(t, "heart_rate", 0, math.NaN())
			if reason != "" && !out.has("heart_rate", "reason", reason) {
				t.Errorf("the reason is never %s", reason)
			}
		})
	}
	for _, hertz := range []float64{0.7, 1, 1.3, 2, 3.1, 4.5} {
		for _, noise := range []float64{0, 0.04, 0.12} {
			for kind, rate := range map[string]float64{"ppg": 49, "ecg": 250} {
				x := spoilt(make([]float64, int(20*rate)), rate, func(t, _ float64) float64 { return 512 + tone(t, hertz) + noise*random.NormFloat64() })
				check(fmt.Sprint("a tone as ", kind, hertz, noise), kind, "", x, rate)
			}
		}
	}
	for _, bpm := range []float64{45, 72, 150} {
		check(fmt.Sprint("an ECG as a PPG ", bpm), "ppg", "not_a_pulse", simulated(t, sim.Config{Rate: 250, BPM: bpm}, 20), 250)
	}
	for _, bpm := range []float64{400, 550, 700} {
		for _, kind := range []string{"ecg", "ppg"} {
			check(fmt.Sprint("a mouse's ", kind, bpm), kind, "", simulated(t, sim.Config{Kind: kind, Rate: 125, BPM: bpm / 8}, 100), 1000)
		}
	}
}

func TestEachSpeciesHasItsRate(t *testing.T) {
	for species, c := range map[string]struct{ faster, bpm float64 }{"dog": {1.5, 100}, "rabbit": {3, 240}, "rat": {5, 380}, "mouse": {8, 600}} {
		for _, kind := range []string{"ecg", "ppg"} {
			t.Run(species+" "+kind, func(t *testing.T) {
				x := simulated(t, sim.Config{Kind: kind, Rate: 1000 / c.faster, BPM: c.bpm / c.faster}, 8*c.faster)
				chain(t, kind, x, 1000, "species", species).wantRate(t, "heart_rate", 3, c.bpm)
			})
		}
	}
}

func TestPacingSpikesAreNoBeats(t *testing.T) {
	for _, rate := range []float64{250, 500, 1000} {
		s, err := sim.New(sim.Config{Rate: rate, BPM: 70, SNR: new(30.0)})
		if err != nil {
			t.Fatal(err)
		}
		x, _ := s.Next(int(20 * rate))
		for _, b := range s.Beats(20) {
			for i := range max(1, int(0.002*rate)) {
				x[max(0, int((b.Time-0.24)*rate))+i] += 5
			}
		}
		out := chain(t, "ecg", spoilt(x, rate, func(t, v float64) float64 { return v + tone(t, 50) }), rate)
		out.wantRate(t, "heart_rate", 4, 70)
		if !out.has("notes", "mended", "pacing") {
			t.Errorf("at %g Hz there is no note of pacing", rate)
		}
	}
}

// pulses makes a PPG of the given pulses, each with a diastolic wave of some share of its height.
func pulses(rate, seconds, diastolic float64, at func(n float64) (time, height float64)) []float64 {
	hump := func(t, width float64) float64 { return math.Exp(-t * t / (2 * width * width)) }
	return spoilt(make([]float64, int(seconds*rate)), rate, func(t, _ float64) (v float64) {
		for n := range 4 * int(seconds) {
			time, height := at(float64(n))
			v += height * (hump(t-time, choose(t < time, 0.06, 0.09)) + diastolic*hump(t-time-0.32, 0.08))
		}
		return v
	})
}

func TestADiastolicWaveIsNoPulseAndAWeakPulseIs(t *testing.T) {
	for _, period := range []float64{0.75, 1, 1.4} {
		for _, diastolic := range []float64{0.3, 0.55, 0.75} {
			x := pulses(100, 20, diastolic, func(n float64) (float64, float64) { return 0.5 + n*period, 1 })
			t.Run(fmt.Sprint("diastolic ", period, diastolic), func(t *testing.T) { chain(t, "ppg", x, 100).wantRate(t, "heart_rate", 8, 60/period) })
		}
	}
	for _, c := range []struct{ period, early, height float64 }{{0.83, 0.55, 0.3}, {0.83, 0.83, 0.3}, {0.7, 0.5, 0.4}, {1, 0.6, 0.2}, {0.83, 0.65, 0.25}} {
		x := pulses(100, 20, 0.35, func(n float64) (float64, float64) {
			weak := math.Mod(n, 2)
			return 0.5 + (n-weak)*c.period + weak*c.early, choose(weak == 1, c.height, 1)
		})
		t.Run(fmt.Sprint("bigeminy ", c), func(t *testing.T) { chain(t, "ppg", x, 100).wantRate(t, "heart_rate", 8, 60/c.period) })
	}
}

func TestAShortStripHasARate(t *testing.T) {
	for kind, shortest := range map[string]float64{"ecg": 2.4, "ppg": 4} {
		for _, bpm := range []float64{60, 72, 110} {
			x := simulated(t, sim.Config{Kind: kind, Rate: 250, BPM: bpm}, 8)
			for from := 2.0; from < 3; from += 0.13 {
				out := chain(t, kind, x[int(from*250):int((from+shortest)*250)], 250)
				rates := out["heart_rate"].Events
				if len(rates) == 0 || !(math.Abs(rates[len(rates)-1].Number("bpm")/bpm-1) < 0.1) {
					t.Errorf("%s at %g bpm from %.2f s: %v", kind, bpm, from, rates[max(0, len(rates)-1):])
				}
			}
		}
	}
}

func TestAnArtefactIsMarkedAndNotWhatFollows(t *testing.T) {
	for _, kind := range []string{"ecg", "ppg"} {
		for seed := range uint64(6) {
			from := float64(seed%2) * 12
			t.Run(fmt.Sprint(kind, seed), func(t *testing.T) {
				random, swing := rand.New(rand.NewPCG(seed, 0)), 0.0
				x := spoilt(simulated(t, sim.Config{Kind: kind, Rate: 125, Seed: seed}, 24), 125, func(t, v float64) float64 {
					swing = 0.9*swing + choose(t >= from && t < from+3, random.NormFloat64(), 0)
					return v + swing*float64(1+seed/2*4)
				})
				out := chain(t, kind, x, 125)
				out.wantRate(t, "heart_rate", from+3+5, 72)
				for _, e := range out["quality"].Events {
					bad, good := e.Time == from+2 || e.Time == from+3, e.Time < from || e.Time > from+3+3
					if bad && e.Flag("usable") || good && !e.Flag("usable") {
						t.Errorf("%s %s at %g s", e.Text("state"), e.Text("reason"), e.Time)
					}
				}
			})
		}
	}
}

func TestASecondLeadStandsInForTheFirst(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	x := simulated(t, sim.Config{Rate: 250}, 40)
	first := spoilt(x, 250, func(t, v float64) float64 {
		return choose(t > 25 && t < 32, math.NaN(), v+choose(t > 10 && t < 18, 2*random.NormFloat64(), 0))
	})
	second := spoilt(x, 250, func(_, v float64) float64 { return -0.4 * v })
	out := process(t, "ecg", map[string]batch.Series{"ecg": {Rate: 250, Samples: first}, "ecg3": {Rate: 250, Samples: second}}, "leads", "3")
	out.wantRate(t, "heart_rate", 4, 72)
	if s := beats.Match(out.times("beats"), chain(t, "ecg", x, 250).times("beats"), 0.05); s.F1() != 1 {
		t.Errorf("%+v", s)
	}
}

func TestHeartPysSamples(t *testing.T) {
	x, rate := recorded(t, "formats/text/heartpy_data2.csv", "hr")
	for _, e := range chain(t, "ppg", x, rate)["quality"].Events {
		if bad := slices.Contains([]float64{65, 79, 80, 81}, e.Time); e.Time > 49 && e.Time < 100 && e.Flag("usable") == bad {
			t.Errorf("%s at %g s", e.Text("state"), e.Time)
		}
	}
}
