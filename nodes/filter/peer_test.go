package filter_test

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/nodetest/need"
	"github.com/pulsegraph/pulsegraph/nodes/filter"
)

func white(n int) []float64 {
	random, x := rand.New(rand.NewPCG(1, 2)), make([]float64, n)
	for i := range x {
		x[i] = random.NormFloat64()
	}
	return x
}

func spec(name string) *engine.Spec {
	for _, s := range filter.Specs() {
		if s.Name == name {
			return s
		}
	}
	return nil
}

// chain returns a graph that applies one node several times over.
func chain(t testing.TB, name string, given map[string]any, times int) *engine.Graph {
	t.Helper()
	g := new(engine.Graph)
	port, err := g.AddInput(engine.Input{Name: "signal", Type: engine.TypeSignal})
	for ; times > 0 && err == nil; times-- {
		wired := map[string]any{}
		for _, in := range spec(name).Inputs {
			wired[in.Name] = port
		}
		for k, v := range given {
			wired[k] = v
		}
		port, err = g.AddNode(new(engine.Registry), spec(name), wired, "")
	}
	if err == nil {
		err = g.AddOutput("out", port)
	}
	if err != nil {
		t.Fatal(err)
	}
	return g
}

// measure reports and returns the least nanoseconds a sample that g takes over 65,536 samples.
func measure(b *testing.B, g *engine.Graph) float64 {
	x, run := white(1<<16), g.Start(engine.Options{})
	if err := run.Bind(0, engine.Format{Rate: 360}); err != nil {
		b.Fatal(err)
	}
	best := math.Inf(1)
	for b.Loop() {
		began := time.Now()
		if err := run.Push(0, x); err != nil {
			b.Fatal(err)
		}
		best = min(best, float64(time.Since(began))/float64(len(x)))
	}
	b.ReportMetric(best, "ns/sample")
	return best
}

// race times g beside a script that prints its own nanoseconds a sample.
func race(b *testing.B, g *engine.Graph, script string) {
	var peer float64
	need.Python(b, script, nil, &peer)
	ours := measure(b, g)
	b.ReportMetric(peer, "peer-ns/sample")
	b.ReportMetric(peer/ours, "x-peer")
}

func BenchmarkPeerIIR(b *testing.B) {
	race(b, chain(b, "lowpass", map[string]any{"order": 8, "cutoff": 40, "phase": "causal"}, 1), `
import timeit, numpy, scipy.signal as signal
x = numpy.random.default_rng(1).standard_normal(65536)
sos = signal.butter(8, 40, fs=360, output="sos")
print(min(timeit.repeat(lambda: signal.sosfilt(sos, x), number=1, repeat=200)) / len(x) * 1e9)`)
}

// GNU Radio has no float64 multiplier, so it works on float32, which is in its favour. It runs a
// thread a block: pin the benchmark to one core to compare like with like.
func BenchmarkPeerGain(b *testing.B) {
	race(b, chain(b, "gain", map[string]any{"factor": 1.01}, 10), `
import time
from gnuradio import blocks, gr
def once(n=20_000_000):
    top = gr.top_block()
    gains = [blocks.multiply_const_ff(1.01) for _ in range(10)]
    top.connect(blocks.null_source(4), blocks.head(4, n), *gains, blocks.null_sink(4))
    began = time.perf_counter()
    top.run()
    return (time.perf_counter() - began) / n * 1e9
print(min(once() for _ in range(5)))`)
}

func BenchmarkDefaults(b *testing.B) {
	for _, s := range filter.Specs() {
		b.Run(s.Name, func(b *testing.B) { measure(b, chain(b, s.Name, nil, 1)) })
	}
}
