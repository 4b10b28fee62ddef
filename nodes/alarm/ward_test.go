package alarm_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/pulsegraph/pulsegraph/drivers/files"
	"github.com/pulsegraph/pulsegraph/drivers/sim"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/nodetest"
	"github.com/pulsegraph/pulsegraph/engine/nodetest/need"
	"github.com/pulsegraph/pulsegraph/graphs"
	"github.com/pulsegraph/pulsegraph/nodes"
)

// The ward graph's inputs, and their rate here.
const (
	ecg = iota
	ppg
	rate = 250
)

var registry = nodes.Registry()

func ward(t testing.TB, settings map[string]string) *engine.Graph {
	t.Helper()
	p, err := graphs.Load(registry, "ward", settings)
	if err != nil {
		t.Fatal(err)
	}
	return p.Graph
}

// bed runs the ward graph live, and notes when each alarm comes out by the clock of its sensors.
type bed struct {
	testing.TB
	run     *engine.Run
	signals [4][]float64
	fed     int
	changes []string // such as "+asystole" and "-asystole"
	at      map[string]float64
}

// newBed binds the signals that are not nil.
func newBed(t testing.TB, ecg, ppg []float64) *bed {
	b := &bed{TB: t, signals: [4][]float64{ecg, ppg}, at: map[string]float64{}}
	g := ward(t, nil)
	b.run = g.Start(engine.Options{Patience: 2, Output: func(i int, _ *engine.Format, f *engine.Frame) error {
		for _, e := range f.Events {
			if g.Outputs()[i].Name == "alarms" {
				change := map[bool]string{true: "+", false: "-"}[e.Flag("active")] + e.Text("name")
				b.changes, b.at[change] = append(b.changes, change), float64(b.fed)/rate
			}
		}
		return nil
	}})
	for input, x := range b.signals {
		if x != nil {
			b.must(b.run.Bind(input, engine.Format{Rate: rate}))
		}
	}
	return b
}

func (b *bed) must(err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

// until feeds the signals that are not nil, in frames of 0.1 s.
func (b *bed) until(seconds int) *bed {
	const frame = rate / 10
	for b.fed < seconds*rate {
		b.fed += frame
		for input, x := range b.signals {
			if x != nil {
				b.must(b.run.Push(input, x[b.fed-frame:b.fed]))
			}
		}
	}
	return b
}

// want demands these changes, and no others, since the last call.
func (b *bed) want(changes ...string) *bed {
	b.Helper()
	slices.Sort(changes)
	if slices.Sort(b.changes); !slices.Equal(b.changes, changes) {
		b.Errorf("by %d s the alarms changed by %v, want %v", b.fed/rate, b.changes, changes)
	}
	b.changes = nil
	return b
}

func simulate(t testing.TB, kind string, bpm float64, scenario ...sim.Episode) []float64 {
	t.Helper()
	s, err := sim.New(sim.Config{Kind: kind, BPM: bpm, SNR: new(25.0), Wander: 0.1, Scenario: scenario})
	if err != nil {
		t.Fatal(err)
	}
	x, _ := s.Next(70 * rate)
	return slices.Clone(x)
}

func patient(t testing.TB, bpm float64, scenario ...sim.Episode) *bed {
	return newBed(t, simulate(t, "ecg", bpm, scenario...), simulate(t, "ppg", bpm, scenario...))
}

func TestWardKeepsThePromises(t *testing.T) {
	if err := nodetest.Check(ward(t, nil), 125); err != nil {
		t.Error(err)
	}
}

func TestWaveformsWaitHalfASecondAtMost(t *testing.T) {
	b := patient(t, 75)
	for _, out := range ward(t, nil).Outputs() {
		if delay := b.run.Port(out.Port).Delay; out.Type == engine.TypeSignal && delay > 0.5 {
			t.Errorf("%s waits %g s", out.Name, delay)
		}
	}
}

func TestRateAlarms(t *testing.T) {
	for _, c := range []struct {
		alarms []string
		bpm    float64
		within float64 // seconds
	}{
		{[]string{"ecg_rate_high", "ppg_rate_high"}, 136, 12},
		{[]string{"extreme_tachycardia"}, 160, 10}, {[]string{"extreme_tachycardia"}, 280, 10}, {[]string{"extreme_bradycardia"}, 32, 12},
	} {
		t.Run(fmt.Sprint(c.bpm), func(t *testing.T) {
			b := patient(t, 80, sim.Episode{What: sim.HeartRate, From: 20, To: 45, Value: c.bpm}).until(20).want()
			b.until(45).want(signed("+", c.alarms)...).until(65).want(signed("-", c.alarms)...)
			if took := b.at["+"+c.alarms[0]] - 20; took > c.within {
				t.Errorf("it took %g s", took)
			}
		})
	}
}

func signed(sign string, names []string) (changes []string) {
	for _, name := range names {
		changes = append(changes, sign+name)
	}
	return changes
}

func TestAsystole(t *testing.T) {
	for from := 20.0; from < 21; from += 0.25 {
		stop := sim.Episode{What: sim.Asystole, From: from, To: 50}
		b := patient(t, 75, stop).until(50).want("+asystole").until(65).want("-asystole")
		if took := b.at["+asystole"] - from; took > 6 {
			t.Errorf("from %g s it took %g s", from, took)
		}
	}
	for _, what := range []sim.Condition{sim.Asystole, sim.Dropped} { // the second leaves the P waves
		b := newBed(t, simulate(t, "ecg", 75, sim.Episode{What: what, From: 20, To: 70}), nil)
		b.until(23).want().until(26).want("+asystole").until(60).want()
		b.must(b.run.End(ecg))
		b.want("-asystole")
	}
}

func TestAsystoleHoldsThroughRecordedNoise(t *testing.T) {
	for _, record := range []string{"bw", "ma", "em"} {
		noise, _, err := files.ReadAll(need.Data(t, "nstdb/"+record+".hea"), "")
		if err != nil {
			t.Fatal(err)
		}
		x := simulate(t, "ecg", 75, sim.Episode{What: sim.Asystole, From: 20})
		for i := range x {
			x[i] += 0.1*noise[i] + 0.1*math.Sin(2*math.Pi*60*float64(i)/rate)
		}
		newBed(t, x, nil).until(26).want("+asystole").until(70).want()
	}
}

func TestAPulseVetoesAsystole(t *testing.T) {
	for _, bpm := range []float64{45, 75} {
		newBed(t, simulate(t, "ecg", bpm, sim.Episode{What: sim.Asystole, From: 20}), simulate(t, "ppg", bpm)).until(50).want()
	}
}

func TestALostLeadIsNeverAsystole(t *testing.T) {
	for _, lost := range []float64{math.NaN(), 0, -5} {
		for _, bpm := range []float64{42, 75} {
			for from := 20 * rate; from < 22*rate; from += rate / 3 {
				x := simulate(t, "ecg", bpm)
				copy(x[from:], slices.Repeat([]float64{lost}, 35*rate-from))
				newBed(t, x, nil).until(26).want("+ecg_lead_off").until(35).want().until(50).want("-ecg_lead_off")
			}
		}
	}
}

func TestNoiseIsAPoorSignalAndNothingElse(t *testing.T) {
	random, x := rand.New(rand.NewPCG(1, 1)), simulate(t, "ecg", 75)
	for i := 15 * rate; i < 45*rate; i++ {
		x[i] = random.NormFloat64()
	}
	newBed(t, x, nil).until(45).want("+ecg_poor_signal").until(65).want("-ecg_poor_signal")
}

func TestSilence(t *testing.T) {
	t.Run("alone", func(t *testing.T) {
		b := newBed(t, nil, simulate(t, "ppg", 75)).until(15)
		b.must(b.run.Silence(ppg))
		b.want("+ppg_silent").until(25).want("-ppg_silent")
		b.must(b.run.Silence(ppg))
		b.must(b.run.End(ppg))
		b.want("+ppg_silent", "-ppg_silent")
	})
	t.Run("both", func(t *testing.T) {
		b := patient(t, 75).until(15)
		b.must(b.run.Silence(ecg))
		b.must(b.run.Silence(ppg))
		b.want("+ecg_silent", "+ppg_silent").until(30).want("-ecg_silent", "-ppg_silent")
	})
	for _, marked := range []bool{true, false} {
		t.Run(fmt.Sprint("beside a PPG with no pulse, marked ", marked), func(t *testing.T) {
			x := simulate(t, "ecg", 75)
			b := newBed(t, x, make([]float64, len(x))).until(15).want("+ppg_lead_off")
			if b.signals[ecg] = nil; !marked {
				b.until(30).want()
			}
			b.must(b.run.Silence(ecg))
			b.until(35).want("+ecg_silent")
			b.signals[ecg] = x
			b.must(b.run.Skip(ecg, 20*rate))
			b.until(50)
			if slices.Contains(b.changes, "+asystole") || !slices.Contains(b.changes, "-ecg_silent") {
				t.Errorf("on its return: %v", b.changes)
			}
		})
	}
}

func TestANewStreamClearsTheOldOnesAlarms(t *testing.T) {
	b := patient(t, 135).until(15).want("+ecg_rate_high", "+ppg_rate_high")
	b.must(b.run.Bind(ecg, engine.Format{Rate: rate, Start: 15}))
	b.signals[ecg] = simulate(t, "ecg", 75)
	b.until(30).want("-ecg_rate_high")
}

func TestOneSensorEndsAndTheOtherGoesOn(t *testing.T) {
	b := patient(t, 135).until(15).want("+ecg_rate_high", "+ppg_rate_high")
	b.must(b.run.End(ecg))
	b.signals[ecg] = nil
	b.until(30).want("-ecg_rate_high")
	b.must(b.run.End(ppg))
	b.want("-ppg_rate_high")
}
