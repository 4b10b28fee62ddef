package measure

import (
	"math"
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/internal/order"
)

func statsSpec() *engine.Spec {
	return windowed(1, &engine.Spec{
		Name: "stats",
		Help: "Gives the statistics of each window.",
		Fields: []engine.FieldDoc{
			{Name: "mean", Help: "the arithmetic mean"},
			{Name: "std", Help: "the standard deviation over n, as numpy.std"},
			{Name: "rms", Help: "the root mean square, with the mean left in"},
			{Name: "min", Help: "the least sample"},
			{Name: "max", Help: "the greatest sample"},
			{Name: "median", Help: "the middle sample, or the mean of the middle two"},
			{Name: "sum", Help: "of the samples"},
			{Name: "count", Help: "the samples that are not missing; known even with a gap"},
		},
		Node: func(b *engine.Binding) (engine.Node, error) { return newWindows(b, new(statistics).measure), nil },
	})
}

type statistics struct{ selector order.Selector }

func (s *statistics) measure(w window, out *engine.Frame) {
	x, n := w.samples, len(w.samples)
	centre := mean(x)
	squares, count := 0.0, 0.0
	for _, v := range x {
		squares += (v - centre) * (v - centre)
		if !math.IsNaN(v) {
			count++
		}
	}
	std := math.Sqrt(squares / float64(n))
	median := math.NaN()
	if count == float64(n) {
		median = s.selector.Median(x)
	}
	out.Emit(w.time, number("mean", centre), number("std", std), number("rms", math.Hypot(centre, std)),
		number("min", slices.Min(x)), number("max", slices.Max(x)), number("median", median),
		number("sum", centre*float64(n)), number("count", count), w.start, w.end)
}
