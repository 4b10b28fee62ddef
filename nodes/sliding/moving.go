package sliding

import (
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
)

func movingSpec() *engine.Spec {
	return &engine.Spec{
		Name: "moving",
		Help: "Gives a statistic of the window around each sample. At the ends and beside a gap the window shrinks to the samples " +
			"that there are, as in pandas' rolling with min_periods=1. Elsewhere it lies as in SciPy's uniform_filter1d.",
		Inputs: inlet("the signal to summarise"),
		Output: engine.TypeSignal,
		Params: []engine.Param{
			{Name: "stat", Type: engine.ParamText, Default: "mean", Choices: []string{"mean", "rms", "std", "min", "max", "median", "sum"},
				Help: "the statistic; std divides by the count, and the median of an even count is the mean of the middle two"},
			secondsParam(1, "the window's length, rounded to the nearest count of samples and at least one"),
			phaseParam(),
		},
		Node: func(b *engine.Binding) (engine.Node, error) {
			width := b.In[0].Samples(b.Args.Float("seconds"))
			if err := checkLength(width, mostHeld, b.In[0].Rate); err != nil {
				return nil, err
			}
			m := &moving{reach: place(width, b.Args), queue: newQueue(b.Args.Text("stat"), width), to: math.MinInt64}
			return newSlider(b, m.reach, m.apply), nil
		},
	}
}

// A queue holds the samples of a window, and knows one statistic of them.
type queue interface {
	reset(index int64) // empties it; the next sample pushed has this absolute index
	push(x float64)
	pop() // drops the oldest
	statistic() float64
}

func newQueue(stat string, width int) queue {
	f := &fold{width: width, merge: mergeSums, result: func(s summary) float64 { return s.value }}
	switch stat {
	case "median":
		return &median{places: make([]position, width)}
	case "mean":
		f.result = func(s summary) float64 { return s.value / s.count }
	case "min":
		f.merge = func(a, b summary) summary { return summary{value: min(a.value, b.value)} }
	case "max":
		f.merge = func(a, b summary) summary { return summary{value: max(a.value, b.value)} }
	case "std":
		f.merge = mergeMoments
		f.result = func(s summary) float64 { return math.Sqrt(s.squares / s.count) }
	case "rms":
		f.merge = mergeMoments
		f.result = func(s summary) float64 {
			mean := s.value + s.shift
			return math.Sqrt(mean*mean + s.squares/s.count)
		}
	}
	return f
}

// moving is the kernel that keeps a queue level with the window.
type moving struct {
	reach
	queue    queue
	from, to int64 // the absolute indices of the queue's first sample, and after its last
}

func (m *moving) apply(dst, x []float64, at int, first int64) {
	for i := range dst {
		from := first + int64(max(at+i-m.past, 0))
		to := first + int64(min(at+i+m.future+1, len(x)))
		if from >= m.to { // a new stretch, or a restored node
			m.queue.reset(from)
			m.from, m.to = from, from
		}
		for ; m.from < from; m.from++ {
			m.queue.pop()
		}
		for ; m.to < to; m.to++ {
			m.queue.push(x[m.to-first])
		}
		dst[i] = m.queue.statistic()
	}
}
