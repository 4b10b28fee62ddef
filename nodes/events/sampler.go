package events

import (
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/internal/buffer"
)

func samplerInputs() []engine.Inlet {
	return []engine.Inlet{
		{Name: "signal", Type: engine.TypeSignal, Help: "the signal to read"},
		{Name: "events", Type: engine.TypeEvents, Help: "where to read it"},
	}
}

// sampler holds each event until the signal around it has come.
type sampler struct {
	format engine.Format
	keep   int   // samples of history
	first  int64 // index of the history's first sample, during a step

	backlog backlog
	history buffer.Sliding
}

// newSampler prepares to read a signal from some seconds before each event to some after it.
func newSampler(b *engine.Binding, before, after float64) sampler {
	margin := 2 / b.In[0].Rate // for rounding to samples, of the event and of the span
	return sampler{
		format: b.In[0], backlog: newBacklog(b, after+margin),
		keep: b.In[0].Samples(lateness + before + after + 2*margin),
	}
}

func (s *sampler) State(state *engine.State) {
	state.Field("backlog", &s.backlog)
	state.Field("history", &s.history)
}

// process calls measure for each event that is due.
func (s *sampler) process(in []engine.Frame, out *engine.Frame, measure func(e *engine.Event, out *engine.Frame)) {
	copy(s.history.Grow(len(in[0].Samples)), in[0].Samples)
	s.first = in[0].Next() - int64(len(s.history.Values))
	s.backlog.waiting.push(in[1].Events)
	done := 0
	for ; done < len(s.backlog.waiting) && s.backlog.due(&s.backlog.waiting[done], in); done++ {
		measure(&s.backlog.waiting[done], out)
	}
	s.backlog.release(done, out)
	s.history.Values = s.history.Values[max(0, len(s.history.Values)-s.keep):]
}

// position returns the index, with its fraction, of a time.
func (s *sampler) position(t float64) float64 { return (t - s.format.Start) * s.format.Rate }

// samples returns count samples from a whole index on, or nil when some are not held. The index is
// a float because a time from outside may lie anywhere.
func (s *sampler) samples(index float64, count int) []float64 {
	at := index - float64(s.first)
	if at >= 0 && at+float64(count) <= float64(len(s.history.Values)) {
		return s.history.Values[int(at):][:count]
	}
	return nil
}

// value returns the signal at a time, interpolated linearly, or NaN.
func (s *sampler) value(t float64) float64 {
	const onSample = 1e-6 // samples: so near one that its neighbour, which may be missing, is not needed
	position := s.position(t)
	if nearest := math.Round(position); math.Abs(position-nearest) < onSample {
		if x := s.samples(nearest, 1); x != nil {
			return x[0]
		}
	} else if x := s.samples(math.Floor(position), 2); x != nil {
		return x[0] + (position-math.Floor(position))*(x[1]-x[0])
	}
	return math.NaN()
}
