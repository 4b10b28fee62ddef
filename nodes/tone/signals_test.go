package tone_test

import (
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

// The steps for each kind of signal.
var steps = map[string]string{"ecg": "detone()", "ppg": "detone{ lowest = 6 }"}

func load(t testing.TB, source string) *engine.Graph {
	t.Helper()
	p, err := script.Load("test.lua", source, script.Options{Registry: nodes.Registry()})
	if err != nil {
		t.Fatal(err)
	}
	return p.Graph
}

func graph(t testing.TB, kind string) *engine.Graph {
	t.Helper()
	return load(t, `local clean, notes = input("x"):`+steps[kind]+` output("clean", clean) output("notes", notes)`)
}

func run(t testing.TB, g *engine.Graph, rate float64, x []float64) map[string]*nodetest.Output {
	t.Helper()
	out, err := nodetest.Run(g, rate, x)
	if err != nil {
		t.Fatal(err)
	}
	return out
}

func clean(t testing.TB, g *engine.Graph, rate float64, x []float64) []float64 {
	t.Helper()
	return run(t, g, rate, x)["clean"].Samples
}

// simulate returns a heart's signal, with white noise of the given deviation.
func simulate(t testing.TB, c sim.Config, noise float64) []float64 {
	t.Helper()
	s, err := sim.New(c)
	if err != nil {
		t.Fatal(err)
	}
	_, x := s.Next(int(c.Duration * c.Rate))
	random := rand.New(rand.NewPCG(c.Seed, 1))
	for i := range x {
		x[i] += noise * random.NormFloat64()
	}
	return x
}

// hum is a tone. With a drift of 1, its frequency swings by 0.1 Hz in 20 s and its size by 20 % in 15 s.
type hum struct{ frequency, size, drift float64 }

func (h hum) at(t float64) float64 {
	phase := 2*math.Pi*h.frequency*t + h.frequency + 2*h.drift*math.Sin(2*math.Pi*t/20)
	return h.size * (1 + 0.2*h.drift*math.Sin(2*math.Pi*t/15)) * math.Sin(phase)
}

func with(x []float64, rate float64, hums ...hum) []float64 {
	x = slices.Clone(x)
	for i := range x {
		for _, h := range hums {
			x[i] += h.at(float64(i) / rate)
		}
	}
	return x
}

// distance returns the root mean square of a − b, where both are present.
func distance(a, b []float64) float64 {
	sum, count := 0.0, 0.0
	for i := range a {
		if d := a[i] - b[i]; !math.IsNaN(d) {
			sum += d * d
			count++
		}
	}
	return math.Sqrt(sum / count)
}

// reduction returns by how many decibels the output is nearer to the truth than the input.
func reduction(truth, in, out []float64) float64 {
	return 20 * math.Log10(distance(truth, in)/distance(truth, out))
}

// loseFrames makes a gap of 0.2 s every 2.4 s.
func loseFrames(x []float64, rate float64) {
	for i := range x {
		if int(float64(i)/rate/0.2)%12 == 5 {
			x[i] = math.NaN()
		}
	}
}
