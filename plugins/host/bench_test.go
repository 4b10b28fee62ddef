//go:build unix

package host_test

import (
	"testing"
	"time"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes"
	"github.com/pulsegraph/pulsegraph/plugins/host"
)

// calls returns a rule's and a shrink function's call on a band of n values.
func calls(b *testing.B, r *engine.Registry, ruleName, shrinkName string, n int) map[string]func() error {
	ruleSpec, err := r.Find(engine.KindRule, ruleName)
	must(b, err)
	shrinkSpec, err := r.Find(engine.KindShrink, shrinkName)
	must(b, err)
	rule, shrink := ruleSpec.Rule(nil), shrinkSpec.Shrink(nil)
	src, dst, thresholds := pulses(20)[2100:][:n], make([]float64, n), make([]float64, 1)
	w := &engine.Bands{Span: engine.Span{Length: max(n, 1)}, Details: []engine.Band{{Values: src, Sigma: 1}}}
	return map[string]func() error{
		"rule":   func() error { return rule(thresholds, w) },
		"shrink": func() error { return shrink(dst, src, 0.1) },
	}
}

// BenchmarkCall compares a call that carries 4,096 samples with an empty one over the same connection,
// and with the built-in. They take turns in short bursts, so that a busy machine slows all alike.
func BenchmarkCall(b *testing.B) {
	const burst = 100
	r := mirrored(b, methods...)
	empty, full := calls(b, r, "sqtwolog", "soft", 0), calls(b, r, "sqtwolog", "soft", 4096)
	builtIn := calls(b, nodes.Registry(), "sqtwolog", "soft", 4096)
	for _, kind := range []string{"rule", "shrink"} {
		b.Run(kind, func(b *testing.B) {
			var spent [3]time.Duration
			for b.Loop() {
				for i, call := range []func() error{empty[kind], full[kind], builtIn[kind]} {
					began := time.Now()
					for range burst {
						if err := call(); err != nil {
							b.Fatal(err)
						}
					}
					spent[i] += time.Since(began)
				}
			}
			for i, unit := range []string{"empty-µs", "full-µs", "built-in-µs"} {
				b.ReportMetric(spent[i].Seconds()*1e6/float64(b.N*burst), unit)
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(float64(spent[1])/float64(spent[0]), "x-empty")
		})
	}
}

// BenchmarkBeds makes the shrink call of BenchmarkCall from 16 goroutines for each processor.
func BenchmarkBeds(b *testing.B) {
	r := mirrored(b, methods...)
	b.SetParallelism(beds)
	b.ResetTimer()
	b.RunParallel(func(turns *testing.PB) {
		for call := calls(b, r, "sqtwolog", "soft", 4096)["shrink"]; turns.Next(); {
			if err := call(); err != nil {
				b.Error(err)
			}
		}
	})
}

// BenchmarkChain runs wavelet thresholding on five minutes of signal, with more and more of it in a plugin.
func BenchmarkChain(b *testing.B) {
	const plain, twin = `x:swt():threshold():reconstruct()`, `x:swt():threshold{ rule = "twin", shrink = "twin" }:reconstruct()`
	x := pulses(300)
	run := func(name string, g *engine.Graph) {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				mustPlay(b, g, x)
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*len(x)), "ns/sample")
		})
	}
	run("built-in", compile(b, nodes.Registry(), plain))
	run("rule", compile(b, mirrored(b, engine.KindRule), plain))
	run("rule+shrink", compile(b, mirrored(b, methods...), plain))
	run("nodes", compile(b, mirrored(b, everyKind...), plain))
	run("python", compile(b, python(b, pythonTwins).registry(nodes.Registry(), host.Options{}), twin))
}
