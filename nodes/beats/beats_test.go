package beats_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/pulsegraph/pulsegraph/drivers/sim"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/nodetest"
	"github.com/pulsegraph/pulsegraph/engine/script"
	"github.com/pulsegraph/pulsegraph/nodes"
	"github.com/pulsegraph/pulsegraph/nodes/beats"
)

var (
	registry = nodes.Registry()
	kinds    = []string{"ecg", "ppg"}
)

func load(source string) (*engine.Graph, error) {
	p, err := script.Load("test.lua", source, script.Options{Registry: registry})
	if err != nil {
		return nil, err
	}
	return p.Graph, nil
}

// chain wires the nodes as the built-in graphs do, and adds a rate that has no quality to go by.
func chain(t testing.TB, kind string) *engine.Graph {
	t.Helper()
	g, err := load(fmt.Sprintf(`
		local x, kind = input("x"), %q
		local beats = x:beats{ kind = kind }
		output("beats", beats)
		output("rate", beats:heart_rate{ quality = x:quality{ kind = kind } })
		output("bare_rate", beats:heart_rate())
		if kind == "ppg" then output("pulses", x:pulses()) end`, kind))
	if err != nil {
		t.Fatal(err)
	}
	return g
}

func run(t testing.TB, kind string, x []float64, rate float64) map[string][]engine.Event {
	t.Helper()
	outputs, err := nodetest.Run(chain(t, kind), rate, x)
	if err != nil {
		t.Fatal(err)
	}
	events := map[string][]engine.Event{}
	for name, out := range outputs {
		events[name] = out.Events
	}
	return events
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

// peaks returns the times at which beats should be found.
func peaks(truth []sim.Beat) (times []float64) {
	for _, b := range truth {
		if math.IsNaN(b.Peak) {
			b.Peak = b.Time
		}
		times = append(times, b.Peak)
	}
	return times
}

func times(events []engine.Event) (times []float64) {
	for _, e := range events {
		times = append(times, e.Time)
	}
	return times
}

func between(events []engine.Event, from, to float64) []engine.Event {
	return slices.DeleteFunc(slices.Clone(events), func(e engine.Event) bool { return e.Time <= from || e.Time > to })
}

// wantBeats demands every beat between two times, each within tolerance, and no other.
func wantBeats(t *testing.T, found []engine.Event, truth []sim.Beat, from, to, tolerance float64) {
	t.Helper()
	outside := func(t float64) bool { return t < from || t > to }
	missed := beats.Match(times(found), slices.DeleteFunc(peaks(truth), outside), tolerance).FN
	extra := beats.Match(slices.DeleteFunc(times(found), outside), peaks(truth), tolerance).FP
	if missed+extra > 0 {
		t.Errorf("from %g to %g s, %d beats are missed and %d are false", from, to, missed, extra)
	}
}

// wantRate demands a rate within 5 % every second between two times. NaN demands that it be unknown.
func wantRate(t *testing.T, rates []engine.Event, from, to, bpm float64) {
	t.Helper()
	rates = between(rates, from, to)
	if len(rates) != int(to-from) {
		t.Errorf("%d rates from %g to %g s", len(rates), from, to)
	}
	for _, e := range rates {
		if got := e.Number("bpm"); math.IsNaN(got) != math.IsNaN(bpm) || math.Abs(got/bpm-1) > 0.05 {
			t.Errorf("%g bpm at %g s, want %g", got, e.Time, bpm)
			return
		}
	}
}

func fill(x []float64, v float64) {
	for i := range x {
		x[i] = v
	}
}

func TestPromises(t *testing.T) {
	for _, spec := range beats.Specs() {
		if err := nodetest.CheckSpec(registry, spec, nil); err != nil {
			t.Errorf("%s: %v", spec.Name, err)
		}
	}
	for kind, rate := range map[string]float64{"ecg": 360, "ppg": 30} {
		if err := nodetest.Check(chain(t, kind), rate); err != nil {
			t.Errorf("%s: %v", kind, err)
		}
	}
}

func TestEveryHeartRateAndTWave(t *testing.T) {
	for _, bpm := range []float64{30, 45, 72, 120, 180, 240, 300} {
		configs := []sim.Config{{Kind: "ppg", Rate: 125}, {Kind: "pulse", Rate: 200}}
		for _, tWave := range []float64{0.01, 0.3, -0.6, 1.2, -1.2} {
			configs = append(configs, sim.Config{Kind: "ecg", Rate: 250, TWave: tWave})
		}
		for _, c := range configs {
			c.BPM, c.Wander, c.SNR = bpm, 0.2, new(30.0)
			t.Run(fmt.Sprint(c.Kind, " ", bpm, " ", c.TWave), func(t *testing.T) {
				x, _ := simulate(t, c, 25)
				wantRate(t, run(t, strings.Replace(c.Kind, "pulse", "ppg", 1), x, c.Rate)["rate"], 10, 24, bpm)
			})
		}
	}
}

func TestEverySamplingRateFromTheFirstBeat(t *testing.T) {
	for kind, rates := range map[string][]float64{"ecg": {100, 128, 199, 360, 500, 2000}, "ppg": {30, 64, 100, 1000, 2000}} {
		for _, rate := range rates {
			t.Run(fmt.Sprint(kind, rate), func(t *testing.T) {
				c := sim.Config{Kind: kind, Rate: rate}
				if rate > 100 {
					c.Hum = 0.1
				}
				x, truth := simulate(t, c, 12)
				wantBeats(t, run(t, kind, x, rate)["beats"], truth, 0.2, 11.8, 0.01)
			})
		}
	}
}

func TestUnitOffsetAndPolarityChangeNothing(t *testing.T) {
	for _, kind := range kinds {
		x, _ := simulate(t, sim.Config{Kind: kind, Rate: 250, SNR: new(20.0)}, 20)
		want := times(run(t, kind, x, 250)["beats"])
		for _, c := range []struct{ gain, offset float64 }{{1e-3, 0}, {1e3, 0}, {200, 1 << 23}, {-1, 0}} {
			if c.gain < 0 && kind == "ppg" {
				continue
			}
			y := make([]float64, len(x))
			for i, v := range x {
				y[i] = c.gain*v + c.offset
			}
			if s := beats.Match(times(run(t, kind, y, 250)["beats"]), want, 1e-6); s.F1() != 1 {
				t.Errorf("%s × %g + %g: %+v", kind, c.gain, c.offset, s)
			}
		}
	}
}

func TestNothingIsFoundInOrMeasuredAcrossALostSignal(t *testing.T) {
	for _, kind := range kinds {
		for _, lost := range []float64{math.NaN(), 0, 5} {
			t.Run(fmt.Sprint(kind, lost), func(t *testing.T) {
				x, truth := simulate(t, sim.Config{Kind: kind, Rate: 250, SNR: new(30.0)}, 30)
				fill(x[2500:5000], lost)
				out := run(t, kind, x, 250)
				wantBeats(t, out["beats"], truth, 0.2, 9.8, 0.02)
				wantBeats(t, out["beats"], truth, 20.2, 29.8, 0.02)
				if after := between(out["beats"], 10, 30)[0]; after.Time < 20 || !math.IsNaN(after.Number("interval")) {
					t.Errorf("the first beat after the loss is %v", after)
				}
				wantRate(t, out["rate"], 12, 20, math.NaN())
				wantRate(t, out["bare_rate"], 14, 20, math.NaN())
				wantRate(t, out["rate"], 24, 29, 72)
			})
		}
	}
}

func TestFlatStart(t *testing.T) {
	for _, kind := range kinds {
		x, truth := simulate(t, sim.Config{Kind: kind, Rate: 250}, 20)
		fill(x[:2500], 3)
		out := run(t, kind, x, 250)
		if early := between(out["beats"], -1, 10); len(early) > 0 {
			t.Errorf("%s: beats on a flat line: %v", kind, early)
		}
		wantBeats(t, out["beats"], truth, 10.2, 19.8, 0.01)
		wantRate(t, out["rate"], 0, 10, math.NaN())
		wantRate(t, out["rate"], 14, 19, 72)
	}
}

func TestALostSampleDoesNotLoseTheRate(t *testing.T) {
	x, _ := simulate(t, sim.Config{Kind: "ecg", Rate: 250}, 30)
	for i := 1510; i < len(x); i += 750 {
		x[i] = math.NaN()
	}
	wantRate(t, run(t, "ecg", x, 250)["rate"], 5, 29, 72)
}

func TestNoiseAloneHasNoRate(t *testing.T) {
	for _, kind := range kinds {
		for _, memory := range []float64{0, 0.9, 1} { // white, coloured and brown
			random, x := rand.New(rand.NewPCG(1, 2)), make([]float64, 120*250)
			for i := 1; i < len(x); i++ {
				x[i] = memory*x[i-1] + random.NormFloat64()
			}
			out := run(t, kind, x, 250)
			wantRate(t, out["rate"], 0, 119, math.NaN())
			if slices.ContainsFunc(out["bare_rate"], func(e engine.Event) bool { return e.Number("bpm") > 0 }) {
				t.Errorf("%s: a rate from noise, with no quality input", kind)
			}
		}
	}
}

func TestHumAloneHasNoRate(t *testing.T) {
	for _, kind := range kinds {
		for _, rate := range []float64{125, 500} {
			for _, mains := range []float64{49.8, 60.2} {
				x := make([]float64, int(20*rate))
				for i := range x {
					x[i] = math.Sin(2 * math.Pi * mains * float64(i) / rate)
				}
				wantRate(t, run(t, kind, x, rate)["rate"], 0, 19, math.NaN())
			}
		}
	}
}

func TestOddBeats(t *testing.T) {
	x, truth := simulate(t, sim.Config{Kind: "ecg", Rate: 360, SNR: new(25.0), Scenario: []sim.Episode{
		{What: sim.Dropped, From: 8}, {What: sim.Ventricular, From: 12, To: 22, Value: 2},
		{What: sim.Dropped, From: 26, To: 40}, {What: sim.Asystole, From: 45, To: 60},
	}}, 70)
	wantBeats(t, run(t, "ecg", x, 360)["beats"], truth, 0.2, 69.8, 0.02)
}

func TestTheSignalMayChangeItsSize(t *testing.T) {
	for _, kind := range kinds {
		for _, gain := range []float64{0.02, 50} {
			t.Run(fmt.Sprint(kind, gain), func(t *testing.T) {
				x, truth := simulate(t, sim.Config{Kind: kind, Rate: 250, SNR: new(30.0)}, 30)
				for i := 2500; i < len(x); i++ {
					x[i] *= gain
				}
				wantBeats(t, run(t, kind, x, 250)["beats"], truth, 14, 29.8, 0.02)
			})
		}
	}
}

func TestTheRateFollowsAStep(t *testing.T) {
	for _, kind := range kinds {
		x, _ := simulate(t, sim.Config{Kind: kind, Rate: 250, BPM: 80, Scenario: []sim.Episode{{What: sim.HeartRate, From: 15, Value: 120}}}, 30)
		rates := run(t, kind, x, 250)["rate"]
		wantRate(t, rates, 5, 15, 80)
		wantRate(t, rates, 20, 29, 120)
	}
}

// Time for each sample can only grow with what is held.
func TestAnHourWithNoBeatsHoldsAndAllocatesNoMore(t *testing.T) {
	for _, kind := range kinds {
		r := chain(t, kind).Start(engine.Options{})
		x, _ := simulate(t, sim.Config{Kind: kind, Rate: 100, SNR: new(30.0), Scenario: []sim.Episode{{What: sim.Asystole, From: 20}}}, 90)
		push := func(x []float64) {
			if err := r.Push(0, x); err != nil {
				t.Fatal(err)
			}
		}
		if err := r.Bind(0, engine.Format{Rate: 100}); err != nil {
			t.Fatal(err)
		}
		push(x)
		if allocs := testing.AllocsPerRun(60, func() { push(x[3000:]) }); allocs > 0 {
			t.Errorf("%s: %g allocations a minute", kind, allocs)
		}
		if saved, err := r.Save(nil); err != nil || len(saved) > 32<<10 {
			t.Errorf("%s: %d bytes of state, %v", kind, len(saved), err)
		}
	}
}

func TestWildSamplesGiveOrderedFiniteBeats(t *testing.T) {
	wild := []float64{math.NaN(), math.MaxFloat64, -1e149, 1e-310, 0, 1}
	for seed := range uint64(40) {
		random, kind := rand.New(rand.NewPCG(seed, 0)), kinds[seed%2]
		rate := 50 + 400*random.Float64()
		x, _ := simulate(t, sim.Config{Kind: kind, Rate: rate, BPM: 30 + 270*random.Float64()}, 15)
		for range 12 {
			at := random.IntN(len(x))
			fill(x[at:min(at+1<<random.IntN(9), len(x))], wild[random.IntN(len(wild))])
		}
		for name, events := range run(t, kind, x, rate) {
			for i, e := range events {
				if !(e.Time >= 0 && e.Time <= 15) || i > 0 && e.Time <= events[i-1].Time {
					t.Fatalf("seed %d: %s has an event at %g s", seed, name, e.Time)
				}
			}
		}
	}
}

func TestMistakesAreRefused(t *testing.T) {
	for source, want := range map[string]string{
		`output("y", input("x"):beats():heart_rate():beats())`:      "takes signal",
		`output("y", input("x"):beats():heart_rate():heart_rate())`: "field interval",
	} {
		if _, err := load(source); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", source, err)
		}
	}
	if _, err := beats.ECG([]float64{72, 73, 71}, 1); err == nil || !strings.Contains(err.Error(), "waveform") {
		t.Errorf("a heart-rate series at 1 Hz: %v", err)
	}
}

func TestAnECGsDetectorOnAPPGIsWarnedOf(t *testing.T) {
	for call, warns := range map[string]bool{`input("ppg"):dehum():beats()`: true, `input("ppg"):beats{ kind = "ppg" }`: false, `input("x"):beats()`: false} {
		g, err := load(`output("y", ` + call + `)`)
		if err != nil {
			t.Fatal(err)
		}
		said := ""
		err = g.Start(engine.Options{Warn: func(text string) { said = text }}).Bind(0, engine.Format{Rate: 250})
		if err != nil || strings.Contains(said, `kind = "ppg"`) != warns {
			t.Errorf("%s: %q, %v", call, said, err)
		}
	}
}

func TestMatch(t *testing.T) {
	for _, c := range []struct {
		found, reference []float64
		want             beats.Score
	}{
		{nil, []float64{1}, beats.Score{FN: 1}},
		{[]float64{0.9, 1.1, 2.2}, []float64{1, 2}, beats.Score{TP: 1, FP: 2, FN: 1}},
		{[]float64{1.14, 1.3}, []float64{1, 1.2}, beats.Score{TP: 2}}, // nearest first would pair only one
	} {
		if got := beats.Match(c.found, c.reference, beats.Tolerance); got != c.want {
			t.Errorf("Match(%v, %v) = %+v, want %+v", c.found, c.reference, got, c.want)
		}
	}
}
