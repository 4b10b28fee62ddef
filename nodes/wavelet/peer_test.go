package wavelet_test

import (
	"math"
	"testing"
	"time"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/nodetest/need"
	"github.com/pulsegraph/pulsegraph/nodes/internal/simd"
	"github.com/pulsegraph/pulsegraph/nodes/wavelet"
)

// The work that is timed: a round trip with sym8, whose filters have 16 taps.
const (
	timedSamples = 65536
	timedLevels  = 5
	timedTaps    = 16
)

func BenchmarkPeerDWT(b *testing.B) {
	const flops = 8 * timedTaps * (1 - 1.0/(1<<timedLevels))
	peer := `pywt.waverec(pywt.wavedec(x, w, "symmetric", 5), w, "symmetric")`
	compare(b, "dwt", peer, flops, func(w *wavelet.Wavelet, c *wavelet.Coefficients, y, x []float64) error {
		w.DWT(c, x, timedLevels, wavelet.Symmetric)
		return w.InverseDWT(y, c, wavelet.Symmetric)
	})
}

func BenchmarkPeerSWT(b *testing.B) {
	const flops = 8 * timedTaps * timedLevels
	peer := `pywt.iswt(pywt.swt(x, w, 5, trim_approx=True), w)`
	compare(b, "swt", peer, flops, func(w *wavelet.Wavelet, c *wavelet.Coefficients, y, x []float64) error {
		w.SWT(c, x, timedLevels)
		return w.InverseSWT(y, c)
	})
}

// compare times a round trip beside PyWavelets' at each level of vector instructions: as two calls,
// which is PyWavelets' job exactly, and as a stream at 360 Hz through a graph with the default
// window. flops counts the operations that one sample needs, so work on margins earns nothing.
func compare(b *testing.B, node, python string, flops float64, roundTrip func(*wavelet.Wavelet, *wavelet.Coefficients, []float64, []float64) error) {
	x, y := signal(timedSamples), make([]float64, timedSamples)
	var peer float64
	need.Python(b, `
import json, sys, timeit, numpy as np, pywt
x, w = np.array(json.load(sys.stdin)), pywt.Wavelet("sym8")
print(min(timeit.repeat(lambda: `+python+`, number=1, repeat=40)) * 1e9 / len(x))`, x, &peer)

	measure := func(name string, work func() error) {
		b.Run(name, func(b *testing.B) {
			best := math.Inf(1)
			for b.Loop() {
				began := time.Now()
				if err := work(); err != nil {
					b.Fatal(err)
				}
				best = min(best, float64(time.Since(began))/timedSamples)
			}
			b.ReportMetric(best, "ns/sample")
			b.ReportMetric(peer, "peer-ns/sample")
			b.ReportMetric(peer/best, "x-peer")
			b.ReportMetric(flops/best, "GFLOP/s")
		})
	}
	w, err := wavelet.New("sym8")
	if err != nil {
		b.Fatal(err)
	}
	var c wavelet.Coefficients
	run := chain(b, node, args{"wavelet": "sym8", "levels": timedLevels}).Start(engine.Options{})
	defer run.Close()
	if err := run.Bind(0, engine.Format{Rate: 360}); err != nil {
		b.Fatal(err)
	}
	defer func(level simd.Level) { simd.Use = level }(simd.Use)
	for _, simd.Use = range simd.Levels() {
		measure(simd.Use.String(), func() error { return roundTrip(w, &c, y, x) })
		measure(simd.Use.String()+"-streamed", func() error { return run.Push(0, x) })
	}
}
