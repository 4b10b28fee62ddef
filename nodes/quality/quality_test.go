package quality_test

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
	"github.com/pulsegraph/pulsegraph/nodes/quality"
)

const rate = 250

var registry = nodes.Registry()

func judge(kind string, x []float64) ([]engine.Event, error) {
	source := fmt.Sprintf(`output("quality", input("x"):quality{ kind = %q })`, kind)
	p, err := script.Load("test.lua", source, script.Options{Registry: registry})
	if err != nil {
		return nil, err
	}
	outputs, err := nodetest.Run(p.Graph, rate, x)
	if err != nil {
		return nil, err
	}
	return outputs["quality"].Events, nil
}

func simulate(t *testing.T, c sim.Config) []float64 {
	t.Helper()
	s, err := sim.New(c)
	if err != nil {
		t.Fatal(err)
	}
	x, _ := s.Next(70 * rate)
	return slices.Clone(x)
}

// wantStates demands an event every second, and the state that want gives for it unless that is "".
func wantStates(t *testing.T, kind string, x []float64, want func(second int) string) {
	t.Helper()
	events, err := judge(kind, x)
	if err != nil || len(events) != len(x)/rate-1 {
		t.Fatalf("%d events, %v", len(events), err)
	}
	for i, e := range events {
		state := want(i + 1)
		if e.Time != float64(i+1) || state != "" && (e.Text("state") != state || e.Flag("usable") != (state == "usable")) {
			t.Fatalf("%v, want %s at %d s", e, state, i+1)
		}
	}
}

func TestPromises(t *testing.T) {
	for _, kind := range []string{"ecg", "ppg"} {
		for _, spec := range quality.Specs() {
			if err := nodetest.CheckSpec(registry, spec, map[string]any{"kind": kind}); err != nil {
				t.Errorf("%s of an %s: %v", spec.Name, kind, err)
			}
		}
	}
}

func TestAFaultIsNamedAndThenForgotten(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, c := range []struct {
		state  string
		within int // seconds
		spoil  func(v float64) float64
	}{
		{"gap", 1, func(float64) float64 { return math.NaN() }},
		{"flat", 2, func(float64) float64 { return 7 }},
		{"clipped", 2, func(v float64) float64 { return min(max(v, -0.1), 0.4) }},
		{"noise", 2, func(float64) float64 { return random.NormFloat64() }},
	} {
		for _, kind := range []string{"ecg", "ppg"} {
			t.Run(kind+" "+c.state, func(t *testing.T) {
				x := simulate(t, sim.Config{Kind: kind, SNR: new(30.0)})
				for i := 20 * rate; i < 40*rate; i++ {
					x[i] = c.spoil(x[i])
				}
				wantStates(t, kind, x, func(second int) string {
					switch {
					case second < 20, second >= 43:
						return "usable"
					case second >= 20+c.within && second <= 40:
						return c.state
					}
					return ""
				})
			})
		}
	}
}

// Such a signal has long runs of one value, and is neither flat nor clipped.
func TestACoarseNoiseFreeSignalIsUsable(t *testing.T) {
	for _, kind := range []string{"ecg", "ppg"} {
		for _, bpm := range []float64{30, 72, 150} {
			t.Run(fmt.Sprint(kind, bpm), func(t *testing.T) {
				x := simulate(t, sim.Config{Kind: kind, BPM: bpm})
				for i := range x {
					x[i] = math.Round(64 * x[i])
				}
				wantStates(t, kind, x, func(second int) string {
					if second < 9 {
						return ""
					}
					return "usable"
				})
			})
		}
	}
}

func TestAStoppedHeartIsNoFaultOfTheECG(t *testing.T) {
	for kind, want := range map[string]string{"ecg": "usable", "ppg": "flat"} {
		x := simulate(t, sim.Config{Kind: kind, SNR: new(25.0), Wander: 0.1, Scenario: []sim.Episode{{What: sim.Asystole, From: 20}}})
		wantStates(t, kind, x, func(second int) string {
			if second < 24 {
				return ""
			}
			return want
		})
	}
}
