package emd

import (
	"math"
	"testing"
	"time"

	"github.com/pulsegraph/pulsegraph/engine"
)

// libeemdCost is what libeemd took for this work, in nanoseconds a sample, on one core of the AMD
// EPYC that the documentation names. Debian has no libeemd, so it was timed once by hand: version
// 1.4.1, gcc 12 with -O3 -march=native, eemd() with 9 rows, an ensemble of 1, no noise, no
// S-number and 10 siftings, best of 800 runs. The ratio means little on another processor.
const libeemdCost = 939

// BenchmarkPeerEMD takes 8 IMFs by 10 sifts each from 4,096 samples of white noise, which has the
// most extrema of any natural signal.
func BenchmarkPeerEMD(b *testing.B) {
	x := whiteNoise(4096)
	var g engine.Graph
	in, err := g.AddInput(engine.Input{Name: "signal", Type: engine.TypeSignal})
	if err != nil {
		b.Fatal(err)
	}
	port, err := g.AddNode(new(engine.Registry), decomposeSpec(), map[string]any{"signal": in, "imfs": 8, "sifts": 10, "window": "all"}, "")
	if err != nil {
		b.Fatal(err)
	}
	imfs := 0
	run := g.Start(engine.Options{Watch: func(p engine.Port, _ *engine.Format, f *engine.Frame) {
		if p == port && len(f.Windows) > 0 {
			imfs = len(f.Windows[0].Details)
		}
	}})
	if err := run.Bind(0, engine.Format{Rate: 250}); err != nil {
		b.Fatal(err)
	}
	stretch := append(x, math.NaN()) // the gap completes the window
	best := time.Duration(math.MaxInt64)
	for b.Loop() {
		start := time.Now()
		if err := run.Push(0, stretch); err != nil {
			b.Fatal(err)
		}
		best = min(best, time.Since(start))
	}
	if imfs != 8 {
		b.Fatalf("took %d IMFs, want 8", imfs)
	}
	cost := float64(best.Nanoseconds()) / float64(len(x))
	b.ReportMetric(cost, "ns/sample")
	b.ReportMetric(libeemdCost, "peer-ns/sample")
	b.ReportMetric(libeemdCost/cost, "x-peer")
}
