package baseline_test

import (
	"maps"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pulsegraph/pulsegraph/drivers/recording"
	"github.com/pulsegraph/pulsegraph/drivers/sim"
	"github.com/pulsegraph/pulsegraph/drivers/wfdb"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/nodetest/need"
	"github.com/pulsegraph/pulsegraph/nodes/filter"
	"github.com/pulsegraph/pulsegraph/nodes/metrics"
	"github.com/pulsegraph/pulsegraph/nodes/noise"
)

func firstSignal(b *testing.B, path string, n int) (x []float64) {
	record, err := wfdb.Open(path, recording.Options{})
	if err != nil {
		b.Fatal(err)
	}
	defer record.Close()
	for piece := make([][]float64, 1); len(x) < n; x = append(x, piece[0]...) {
		if err := record.Read(piece, []int{0}); err != nil {
			b.Fatal(err)
		}
	}
	return x[:n]
}

// BenchmarkWander adds recorded wander at 0 dB to the first 120 s of each MIT-BIH record, and scores
// the result against the record after a zero-phase 0.5 Hz high-pass of order 2. "first" gives every
// record the first 120 s of the wander, and "spread" gives each another part. "offline" is that
// high-pass itself, over the whole noisy signal.
func BenchmarkWander(b *testing.B) {
	const rate, n, total = 360, 120 * 360, 650000
	wander := firstSignal(b, need.Data(b, "nstdb/bw.hea"), total)
	paths, _ := filepath.Glob(filepath.Join(need.Data(b, "mitdb"), "*.hea"))
	highpass, _ := filter.Highpass(2, 0.5, rate)
	for _, name := range append(slices.Sorted(maps.Keys(settings)), "offline") {
		b.Run(name, func(b *testing.B) {
			for unit, stride := range map[string]int{"dB-first": 0, "dB-spread": (total - n) / len(paths)} {
				var sum float64
				for i, path := range paths {
					x := firstSignal(b, path, n)
					reference := highpass.ZeroPhase(nil, x)
					if err := noise.Add(x, x, wander[i*stride:], 0); err != nil {
						b.Fatal(err)
					}
					if name == "offline" {
						highpass.ZeroPhase(x, x)
					} else {
						x = apply(b, settings[name], rate, x)
					}
					sum += metrics.Score(x, reference).SNR
				}
				b.ReportMetric(sum/float64(len(paths)), unit)
			}
		})
	}
}

// BenchmarkST gives the RMS change of the ST level (110 ms after a labelled beat, less 80 ms before
// it) in the first 120 s of each MIT-BIH record, as a mean over the records. A record's own wander
// counts too, so the default's figure is the floor.
func BenchmarkST(b *testing.B) {
	const rate, n, before, after = 360, 120 * 360, 29, 40
	paths, _ := filepath.Glob(filepath.Join(need.Data(b, "mitdb"), "*.hea"))
	for _, name := range slices.Sorted(maps.Keys(settings)) {
		b.Run(name, func(b *testing.B) {
			var sum float64
			for _, path := range paths {
				labels, err := wfdb.ReadAnnotations(strings.TrimSuffix(path, "hea")+"atr", rate)
				if err != nil {
					b.Fatal(err)
				}
				x := firstSignal(b, path, n)
				y := apply(b, settings[name], rate, x)
				var st metrics.Accumulator
				for _, label := range labels {
					if i := int(math.Round(label.Time * rate)); i >= before && i+after < n {
						st.Add(y[i+after]-y[i-before], x[i+after]-x[i-before])
					}
				}
				sum += 1000 * st.Scores().RMSE
			}
			b.ReportMetric(sum/float64(len(paths)), "µV")
		})
	}
}

// BenchmarkLive gives the cost of 50 ms frames at 500 Hz, and the step that a 3 mV pulse leaves.
func BenchmarkLive(b *testing.B) {
	s, _ := sim.New(sim.Config{Rate: 500, Wander: 1, SNR: new(20.0)})
	x, _ := s.Next(30000)
	for _, name := range slices.Sorted(maps.Keys(settings)) {
		b.Run(name, func(b *testing.B) {
			run, best := graph(settings[name]).Start(engine.Options{}), math.Inf(1)
			err := run.Bind(0, engine.Format{Rate: 500})
			for b.Loop() {
				began := time.Now()
				for at := 0; at < len(x) && err == nil; at += 25 {
					err = run.Push(0, x[at:at+25])
				}
				best = min(best, float64(time.Since(began))/float64(len(x)))
			}
			if err != nil {
				b.Fatal(err)
			}
			b.ReportMetric(best, "ns/sample")
			b.ReportMetric(pulseStep(b, settings[name], 500), "µV-step")
		})
	}
}
