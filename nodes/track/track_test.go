package track_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/pulsegraph/pulsegraph/drivers/batch"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/nodetest"
	"github.com/pulsegraph/pulsegraph/graphs"
	"github.com/pulsegraph/pulsegraph/nodes"
	"github.com/pulsegraph/pulsegraph/nodes/track"
)

var (
	registry = nodes.Registry()
	axes     = []string{"acc_x", "acc_y", "acc_z"}
	all      = slices.Concat([]string{"ppg", "ppg2", "ppg3"}, axes)
)

type inputs = map[string]batch.Series

func wrist(t testing.TB) *engine.Graph {
	t.Helper()
	p, err := graphs.Load(registry, "wrist", nil)
	if err != nil {
		t.Fatal(err)
	}
	return p.Graph
}

// run returns the events of the graph wrist. That of second n is at n−1.
func run(t testing.TB, in inputs) []engine.Event {
	t.Helper()
	out, err := batch.Process(context.Background(), wrist(t), in, nil)
	if err != nil {
		t.Fatal(err)
	}
	return out["heart_rate"].Events
}

// wave is a signal as a function of time.
type wave func(t float64) float64

func (w wave) sample(rate, seconds float64) batch.Series {
	x := make([]float64, int(rate*seconds))
	for i := range x {
		x[i] = w(float64(i) / rate)
	}
	return batch.Series{Rate: rate, Samples: x}
}

func (w wave) plus(gain float64, other wave) wave {
	return func(t float64) float64 { return w(t) + gain*other(t) }
}

// during returns w, with another wave in its place between two times.
func (w wave) during(from, to float64, other wave) wave {
	return func(t float64) float64 {
		if t >= from && t < to {
			return other(t)
		}
		return w(t)
	}
}

func constant(v float64) wave { return func(float64) float64 { return v } }

func white(seed uint64) wave {
	random := rand.New(rand.NewPCG(seed, 1))
	return func(float64) float64 { return random.NormFloat64() }
}

func brown(seed uint64) wave {
	step, level := white(seed), 0.0
	return func(t float64) float64 {
		level += step(t)
		return level
	}
}

// pulse begins at one rate, which rises by slope each second. A slow one has strong harmonics.
func pulse(bpm, slope float64) wave {
	stretch := min(1, bpm/70)
	return wave(func(t float64) float64 {
		phase := math.Mod((bpm*t+slope*t*t/2)/60, 1) / stretch
		systolic, diastolic := (phase-0.25)/0.11, (phase-0.58)/0.16
		return math.Exp(-systolic*systolic) + 0.4*math.Exp(-diastolic*diastolic)
	}).plus(0.02, white(9))
}

// stride is 165 steps a minute, and the arm's swing at half of that.
func stride(shift float64) wave {
	return func(t float64) float64 {
		phase := 2 * math.Pi * (165.0/60*t + 0.3*math.Sin(t/3))
		return math.Sin(phase+shift) + 0.7*math.Sin(phase/2-2*shift)
	}
}

// running returns a minute of a PPG, with an artefact of many times a pulse's power.
func running(ppg wave, rate, accRate float64) inputs {
	in := inputs{"ppg": ppg.plus(2, stride(0.7)).sample(rate, 60)}
	for i, axis := range axes {
		in[axis] = stride(float64(2*i)).plus(0.05, white(uint64(i))).sample(accRate, 60)
	}
	return in
}

// rising is the pulse of the tests that run, and wantRising its mean over the window that ends at t.
func rising() wave                 { return pulse(100, 0.7) }
func wantRising(t float64) float64 { return 100 + 0.7*(t-4) }

func checkRate(t *testing.T, events []engine.Event, want wave) {
	t.Helper()
	for _, e := range events {
		if !(math.Abs(e.Number("bpm")-want(e.Time)) < 2.5) || e.Text("reason") != "" || !(e.Number("confidence") > 0) {
			t.Fatalf("got %+v, want %g bpm", e, want(e.Time))
		}
	}
}

func checkUnknown(t *testing.T, events []engine.Event, reason string) {
	t.Helper()
	for _, e := range events {
		if !math.IsNaN(e.Number("bpm")) || e.Text("reason") != reason || e.Number("confidence") != 0 {
			t.Fatalf("got %+v, want the reason %s", e, reason)
		}
	}
}

func TestPromises(t *testing.T) {
	if err := nodetest.CheckSpec(registry, track.Specs()[0], nil); err != nil {
		t.Error(err)
	}
	if err := nodetest.Check(wrist(t), 32); err != nil {
		t.Error(err)
	}
}

func TestAtRest(t *testing.T) {
	for _, bpm := range []float64{33, 40, 47, 72, 133, 220, 235} {
		for name, acc := range map[string]wave{"no": nil, "constant": constant(9.81), "noisy": white(1)} {
			t.Run(fmt.Sprintf("%g bpm, %s acceleration", bpm, name), func(t *testing.T) {
				in := inputs{"ppg": pulse(bpm, 0).sample(25, 20)}
				if acc != nil {
					in["acc_z"] = acc.sample(25, 20)
				}
				events := run(t, in)
				checkUnknown(t, events[:6], "starting")
				checkRate(t, events[7:20], constant(bpm))
				if math.IsNaN(events[19].Number("motion")) == (name == "noisy") {
					t.Errorf("motion is %g", events[19].Number("motion"))
				}
			})
		}
	}
}

func TestRunningAtAnySamplingRates(t *testing.T) {
	for _, rates := range [][2]float64{{25, 25}, {64, 32}, {29.97, 100}, {117, 12.5}, {1000, 50}} {
		t.Run(fmt.Sprint(rates), func(t *testing.T) {
			checkRate(t, run(t, running(rising(), rates[0], rates[1]))[11:], wantRising)
		})
	}
}

func TestUnitOffsetAndPolarityChangeNothing(t *testing.T) {
	want := run(t, running(rising(), 50, 50))
	for _, gain := range []float64{1e-9, -1, 4096} {
		in := running(rising(), 50, 50)
		for name, s := range in {
			for i := range s.Samples {
				s.Samples[i] += 1e4
				if name == "ppg" {
					s.Samples[i] *= gain
				} else {
					s.Samples[i] /= gain
				}
			}
		}
		for i, e := range run(t, in)[11:] {
			if bpm := want[11+i].Number("bpm"); !(math.Abs(e.Number("bpm")-bpm) < 1e-6) {
				t.Fatalf("gain %g: got %+v, want %g", gain, e, bpm)
			}
		}
	}
}

func TestNoLaterSampleIsUsed(t *testing.T) {
	in := running(rising(), 64, 32)
	whole := run(t, in)
	for name, s := range in {
		s.Samples = s.Samples[:int(20*s.Rate)]
		in[name] = s
	}
	if got, want := fmt.Sprint(run(t, in)), fmt.Sprint(whole[:20]); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestABadSecondPPGDoesNoHarm(t *testing.T) {
	for name, bad := range map[string]wave{
		"upside down": constant(0).plus(-1, rising()), "noise": brown(1), "flat": constant(3), "missing": constant(math.NaN()),
	} {
		for _, good := range []string{"ppg", "ppg2"} {
			t.Run(name+" beside "+good, func(t *testing.T) {
				in := running(rising(), 50, 50)
				ppg := in["ppg"]
				in["ppg"], in["ppg2"] = bad.sample(50, 60), bad.sample(50, 60)
				in[good] = ppg
				checkRate(t, run(t, in)[11:], wantRising)
			})
		}
	}
}

func TestFaultySamples(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for name, spoil := range map[string]func(x []float64){
		"a fifth lost": func(x []float64) {
			for range len(x) / 5 {
				x[random.IntN(len(x))] = math.NaN()
			}
		},
		"a second lost": func(x []float64) { copy(x[1500:], constant(math.NaN()).sample(50, 1).Samples) },
		"a spike":       func(x []float64) { x[1500] = 1000 },
		"huge values":   func(x []float64) { x[1500], x[1600] = math.MaxFloat64, math.Inf(-1) },
		"a jump": func(x []float64) {
			for i := range x[1500:] {
				x[1500+i] += 100
			}
		},
	} {
		for _, input := range []string{"ppg", "acc_y"} {
			t.Run(name+" in "+input, func(t *testing.T) {
				in := running(rising(), 50, 50)
				spoil(in[input].Samples)
				checkRate(t, run(t, in)[11:], wantRising)
			})
		}
	}
}

func TestNoPulse(t *testing.T) {
	for _, c := range []struct {
		name, reason string
		ppg          wave
	}{
		{"constant", "flat", constant(512)},
		{"missing", "gap", constant(math.NaN())},
		{"white", "noise", white(1)},
		{"brown", "noise", brown(2)},
		{"breathing", "noise", func(t float64) float64 { return math.Sin(1.7 * t) }},
	} {
		t.Run(c.name, func(t *testing.T) {
			checkUnknown(t, run(t, inputs{"ppg": c.ppg.sample(64, 200)})[6:], c.reason)
		})
		t.Run(c.name+" between pulses", func(t *testing.T) {
			events := run(t, inputs{"ppg": pulse(70, 0).during(20, 60, c.ppg).during(60, 90, pulse(120, 0)).sample(64, 90)})
			checkUnknown(t, events[34:60], c.reason)
			checkRate(t, events[71:], constant(120))
		})
	}
	checkUnknown(t, run(t, running(constant(0).plus(0.05, white(7)), 50, 50))[6:], "motion")
	checkUnknown(t, run(t, inputs{"ppg": wave(func(t float64) float64 { return t }).sample(64, 40)})[20:], "flat")
}

func TestAWrongLockEnds(t *testing.T) {
	in := running(rising(), 50, 50)
	for _, axis := range axes {
		clear(in[axis].Samples[:25*50])
	}
	events := run(t, in)
	if e := events[20]; math.Abs(e.Number("bpm")-wantRising(e.Time)) < 10 {
		t.Fatalf("with no acceleration it should follow the steps, and gives %+v", e)
	}
	checkRate(t, events[47:], wantRising)
}

func TestAPulseIsFollowedAcrossTheStepRate(t *testing.T) {
	events := run(t, running(pulse(150, 0.5), 50, 50))
	for _, e := range events[11:] {
		if want := 150 + 0.5*(e.Time-4); !(math.Abs(e.Number("bpm")-want) < 6) {
			t.Fatalf("got %+v, want %g bpm", e, want)
		}
	}
}

func TestConfidenceFallsWithThePulse(t *testing.T) {
	events := run(t, running(rising().during(30, 60, white(7)), 50, 50))
	if before, after := events[29].Number("confidence"), events[41].Number("confidence"); before < 0.8 || after > 0.4 {
		t.Errorf("it goes from %g to %g", before, after)
	}
}

func TestTooSlowAnInputIsRefused(t *testing.T) {
	_, err := batch.Process(context.Background(), wrist(t), running(rising(), 50, 5), nil)
	if err == nil || !strings.Contains(err.Error(), "at least 10 Hz") {
		t.Errorf("got %v", err)
	}
}

// live starts the graph as a ward does, and returns a function that feeds it the next 0.2 s of some
// inputs. They are at 50 Hz, and repeat.
func live(t testing.TB, in inputs, output func(int, *engine.Format, *engine.Frame) error) func(names []string) {
	g := wrist(t)
	r := g.Start(engine.Options{Patience: 5, Output: output})
	for i, input := range g.Inputs() {
		if _, given := in[input.Name]; !given {
			continue
		}
		if err := r.Bind(i, engine.Format{Rate: 50}); err != nil {
			t.Fatal(err)
		}
	}
	fed := make([]int, len(g.Inputs()))
	return func(names []string) {
		for i, input := range g.Inputs() {
			x := in[input.Name].Samples
			if x == nil || !slices.Contains(names, input.Name) {
				continue
			}
			if err := r.Push(i, x[fed[i]%len(x):][:10]); err != nil {
				t.Fatal(err)
			}
			fed[i] += 10
		}
	}
}

func TestAnAccelerometerThatStallsHoldsNothingUp(t *testing.T) {
	var events []engine.Event
	push := live(t, running(rising(), 50, 50), func(_ int, _ *engine.Format, f *engine.Frame) error {
		for _, e := range f.Events {
			events = append(events, e.Clone())
		}
		return nil
	})
	for range 5 * 20 {
		push(all[:1])
	}
	if len(events) != 20 || !math.IsNaN(events[19].Number("motion")) {
		t.Fatalf("got %+v", events)
	}
	for range 5 * 20 {
		push(axes)
	}
	for range 5 * 40 {
		push(all)
	}
	checkRate(t, events[39:60], wantRising)
}

func TestNoAllocations(t *testing.T) {
	push := live(t, running(rising(), 50, 50), nil)
	seconds := func() {
		for range 5 * 10 {
			push(all)
		}
	}
	seconds()
	if n := testing.AllocsPerRun(5, seconds); n != 0 {
		t.Errorf("%g allocations in 10 s", n)
	}
}
