package sliding

import (
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/internal/unit"
)

func derivativeSpec() *engine.Spec {
	return &engine.Spec{
		Name: "derivative",
		Help: "Gives the slope per second by central differences, as NumPy's gradient. " +
			"At the ends and beside a gap the difference is one-sided, and a lone sample between gaps has the slope 0.",
		Inputs: inlet("the signal to differentiate"),
		Output: engine.TypeSignal,
		Node: func(b *engine.Binding) (engine.Node, error) {
			b.Out.Unit = unit.PerSecond(b.In[0].Unit, 1)
			rate := b.In[0].Rate
			return newSlider(b, reach{past: 1, future: 1}, func(dst, x []float64, at int, _ int64) {
				for i := range dst {
					before := max(at+i-1, 0)
					after := min(at+i+1, len(x)-1)
					dst[i] = (x[after] - x[before]) * rate
					if after-before == 2 {
						dst[i] /= 2
					}
				}
			}), nil
		},
	}
}
