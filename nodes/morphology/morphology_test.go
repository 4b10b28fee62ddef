package morphology_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/pulsegraph/pulsegraph/drivers/sim"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/nodetest"
	"github.com/pulsegraph/pulsegraph/engine/script"
	"github.com/pulsegraph/pulsegraph/nodes"
)

var registry = nodes.Registry()

func load(t testing.TB, source string) *engine.Graph {
	t.Helper()
	p, err := script.Load("test.lua", source, script.Options{Registry: registry})
	if err != nil {
		t.Fatal(err)
	}
	return p.Graph
}

// chain mends the ECG as the built-in graphs do.
const chain = `
	local smooth, _, spikes = input("x"):unwrap():despike()
	local x = smooth:detone{ lowest = 10 }:bridge{ longest = 0.04 }:level()
	output("mended", x)
	output("beats", x:beats():classify_beats{ signal = x, spikes = spikes })`

const bare = `local x = input("x") output("beats", x:beats{ tempo = %[1]g }:classify_beats{ signal = x, tempo = %[1]g })`

func runGraph(t testing.TB, source string, x []float64, rate float64) map[string]*nodetest.Output {
	t.Helper()
	out, err := nodetest.Run(load(t, source), rate, x)
	if err != nil {
		t.Fatal(err)
	}
	return out
}

func run(t testing.TB, x []float64, rate float64) map[string]*nodetest.Output {
	t.Helper()
	return runGraph(t, chain, x, rate)
}

func classify(t testing.TB, x []float64, rate float64) []engine.Event {
	t.Helper()
	return run(t, x, rate)["beats"].Events
}

func simulate(t testing.TB, c sim.Config, seconds float64) ([]float64, []sim.Beat) {
	t.Helper()
	s, err := sim.New(c)
	if err != nil {
		t.Fatal(err)
	}
	x, _ := s.Next(int(seconds * c.Rate))
	return slices.Clone(x), s.Beats(seconds)
}

// count returns how many beats between two times have each class.
func count(found []engine.Event, from, to float64) map[string]int {
	counts := map[string]int{}
	for _, e := range found {
		if e.Time >= from && e.Time < to {
			counts[e.Text("class")]++
		}
	}
	return counts
}

func wantOnly(t *testing.T, class string, found []engine.Event, from, to float64) {
	t.Helper()
	if counts := count(found, from, to); len(counts) != 1 || counts[class] == 0 {
		t.Errorf("from %g to %g s: %v, want only %s", from, to, counts, class)
	}
}

func TestSimulatedBeats(t *testing.T) {
	const settled = 5 // seconds
	tachycardia := func(from, to, bpm float64) []sim.Episode {
		return []sim.Episode{{What: sim.Ventricular, From: from, To: to}, {What: sim.HeartRate, From: from, To: to, Value: bpm}}
	}
	for name, scenario := range map[string][]sim.Episode{
		"single":               {{What: sim.Ventricular, From: 10}, {What: sim.Ventricular, From: 30}},
		"bigeminy_from_start":  {{What: sim.Ventricular, To: 90, Value: 2}},
		"trigeminy":            {{What: sim.Ventricular, From: 20, To: 70, Value: 3}},
		"slow_run":             {{What: sim.Ventricular, From: 20, To: 40}},
		"tachycardia_130":      tachycardia(20, 110, 130),
		"tachycardia_180":      tachycardia(20, 110, 180),
		"tachycardia_at_start": tachycardia(0, 60, 150),
		"faster_at_start":      tachycardia(0, 60, 200),
		"sinus_tachycardia":    {{What: sim.HeartRate, From: 20, To: 60, Value: 170}},
		"narrow_at_start":      {{What: sim.HeartRate, To: 60, Value: 200}},
	} {
		for _, c := range []sim.Config{{Rate: 100, BPM: 50}, {Rate: 250, BPM: 72, Wander: 0.3}, {Rate: 1000, BPM: 85}} {
			t.Run(fmt.Sprint(name, "/", c.Rate), func(t *testing.T) {
				c.Scenario, c.SNR = scenario, new(25.0)
				x, truth := simulate(t, c, 120)
				found := classify(t, x, c.Rate)
				for _, b := range truth {
					counts := count(found, b.Time-0.1, b.Time+0.1)
					if b.Time > settled && len(counts) > 0 && (counts["ventricular"] > 0) != b.Ventricular {
						t.Fatalf("at %.2f s: %v, ventricular is %v", b.Time, counts, b.Ventricular)
					}
				}
				if len(found) < len(truth)*95/100 {
					t.Errorf("%d beats of %d", len(found), len(truth))
				}
			})
		}
	}
}

func TestAChangeOfLeadIsLearnt(t *testing.T) {
	for _, bpm := range []float64{60, 120} {
		x, _ := simulate(t, sim.Config{Rate: 250, BPM: bpm, SNR: new(30.0)}, 120)
		for i := 60 * 250; i < len(x); i++ {
			x[i] *= -0.6
		}
		found := classify(t, x, 250)
		if n := count(found, 0, 120)["ventricular"]; n > 1 {
			t.Errorf("%g bpm: %d ventricular beats", bpm, n)
		}
		wantOnly(t, "normal", found, 85, 120)
	}
}

func TestAWideDominantBeatIsNormal(t *testing.T) {
	x, _ := simulate(t, sim.Config{Rate: 250, Scenario: []sim.Episode{{What: sim.Ventricular, To: 60}}}, 60)
	wantOnly(t, "normal", classify(t, x, 250), 5, 60)
}

func TestAnEarlyNarrowBeatIsSupraventricular(t *testing.T) {
	x, truth := simulate(t, sim.Config{Rate: 250, BPM: 60}, 40)
	cut := int((truth[20].Time + 0.45) * 250)
	found := classify(t, slices.Delete(x, cut, cut+70), 250)
	wantOnly(t, "normal", found, 3, truth[20].Time+0.1)
	wantOnly(t, "supraventricular", found, truth[20].Time+0.1, truth[21].Time)
}

func TestPacedBeats(t *testing.T) {
	x, truth := simulate(t, sim.Config{Rate: 500, SNR: new(30.0), Scenario: []sim.Episode{{What: sim.Ventricular, From: 20, To: 60}}}, 60)
	for _, b := range truth {
		if b.Ventricular {
			x[int((b.Time-0.07)*500)] += 4
		}
	}
	found := classify(t, x, 500)
	wantOnly(t, "normal", found, 3, 19)
	wantOnly(t, "paced", found, 26, 60)
}

func TestNoiseIsNotVentricular(t *testing.T) {
	x, _ := simulate(t, sim.Config{Rate: 250}, 60)
	random := rand.New(rand.NewPCG(1, 2))
	for i := 30 * 250; i < 45*250; i++ {
		x[i] += 0.8 * random.NormFloat64()
	}
	found := classify(t, x, 250)
	if counts := count(found, 30, 45); counts["ventricular"] > 0 || counts["unknown"] == 0 {
		t.Errorf("in the noise: %v", counts)
	}
	wantOnly(t, "normal", found, 48, 60)
}

func TestUnitOffsetAndTempoChangeNothing(t *testing.T) {
	x, _ := simulate(t, sim.Config{Rate: 250, SNR: new(25.0), Scenario: []sim.Episode{{What: sim.Ventricular, From: 9, To: 30, Value: 3}}}, 30)
	want := runGraph(t, fmt.Sprintf(bare, 1.0), x, 250)["beats"].Events
	for i := range x {
		x[i] = 1e6 + 200*x[i]
	}
	got := runGraph(t, fmt.Sprintf(bare, 4.0), x, 1000)["beats"].Events
	if !slices.EqualFunc(got, want, func(g, w engine.Event) bool {
		return g.Text("class") == w.Text("class") && math.Abs(g.Number("ventricular")-w.Number("ventricular")) < 1e-6
	}) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestWildValuesDoNotLast(t *testing.T) {
	for _, v := range []float64{math.NaN(), math.Inf(1), 1e300, 1e100} {
		x, truth := simulate(t, sim.Config{Rate: 250}, 90)
		for n := range 4 {
			runGraph(t, fmt.Sprintf(bare, 1.0), x[:n], 250)
		}
		source := `local x = input("x") output("beats", input("clean"):beats():classify_beats{ signal = x })`
		spoilt := slices.Clone(x)
		for i, b := range truth[:12] {
			spoilt[int(b.Time*250)+6*i] = v
		}
		out, err := nodetest.Run(load(t, source), 250, spoilt, x)
		if err != nil {
			t.Fatal(err)
		}
		wantOnly(t, "normal", out["beats"].Events, 60, 90)
		for _, e := range out["beats"].Events {
			if !(math.Abs(e.Number("ventricular")) < 100) {
				t.Fatalf("%g: %v", v, e)
			}
		}
	}
}

func TestPromises(t *testing.T) {
	for _, rate := range []float64{100, 360} {
		if err := nodetest.Check(load(t, fmt.Sprintf(bare, 1.0)), rate); err != nil {
			t.Errorf("%g Hz: %v", rate, err)
		}
	}
}

// stream returns a run of a graph, and a function that feeds it a minute in frames of 0.2 s.
func stream(t testing.TB, source string, rate float64) (*engine.Run, func()) {
	t.Helper()
	x, _ := simulate(t, sim.Config{Rate: rate, SNR: new(25.0), Scenario: []sim.Episode{{What: sim.Ventricular, To: 60, Value: 5}}}, 60)
	r := load(t, source).Start(engine.Options{})
	if err := r.Bind(0, engine.Format{Rate: rate}); err != nil {
		t.Fatal(err)
	}
	return r, func() {
		for frame := range slices.Chunk(x, int(rate/5)) {
			if err := r.Push(0, frame); err != nil {
				t.Fatal(err)
			}
		}
	}
}

func TestNoAllocations(t *testing.T) {
	_, minute := stream(t, fmt.Sprintf(bare, 1.0), 250)
	minute()
	if n := testing.AllocsPerRun(5, minute); n > 0 {
		t.Errorf("%g allocations a minute", n)
	}
}

// BenchmarkClassify gives the cost of the detector alone and with the node.
func BenchmarkClassify(b *testing.B) {
	const rate = 500
	for name, source := range map[string]string{"beats": `output("beats", input("x"):beats())`, "classes": fmt.Sprintf(bare, 1.0)} {
		b.Run(name, func(b *testing.B) {
			r, minute := stream(b, source, rate)
			for b.Loop() {
				minute()
			}
			saved, err := r.Save(nil)
			if err != nil {
				b.Fatal(err)
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*60*rate), "ns/sample")
			b.ReportMetric(float64(len(saved)), "state-bytes")
		})
	}
}
