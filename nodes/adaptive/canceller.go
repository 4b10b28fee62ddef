package adaptive

import (
	"cmp"
	"fmt"
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
)

const (
	// meanSeconds is the time constant of the running means. It leaves 2 % of an interference at 1.6 Hz.
	meanSeconds = 5
	// negligible is the size below which a decaying value becomes 0, before its square is subnormal and slow.
	negligible = 1e-100
)

// A learner is a filter that adapts.
type learner interface {
	engine.Stateful
	// estimate returns the part of target that it finds in the regressors, and learns from them.
	estimate(target float64, regressors []float64) float64
	forget()
}

type canceller struct {
	inputs     []int   // those that are present; the first is the signal
	taps       int     // for each reference
	span       float64 // samples in meanSeconds
	deviations []deviation
	regressors []float64 // the latest deviations of each reference in turn, newest first
	learner    learner
}

func newCanceller(b *engine.Binding) (engine.Node, error) {
	rate := b.In[0].Rate
	c := &canceller{taps: b.In[0].Samples(b.Args.Float("seconds")), span: max(meanSeconds*rate, 2)}
	for i, format := range b.In {
		if format.Rate > 0 {
			c.inputs = append(c.inputs, i)
		}
	}
	weights := c.taps * (len(c.inputs) - 1)
	method := b.Args.Text("method")
	switch {
	case method == "nlms" && weights <= mostNLMSWeights:
		c.learner = newNLMS(weights, cmp.Or(b.Args.Float("step"), defaultStep), rate)
	case method == "rls" && weights <= mostRLSWeights:
		c.learner = newRLS(weights, cmp.Or(b.Args.Float("memory"), defaultMemory), rate)
	default:
		return nil, fmt.Errorf("its references have %d taps in all at %g Hz, and nlms takes %d and rls %d; give fewer seconds, or :resample{} to a lower rate first",
			weights, rate, mostNLMSWeights, mostRLSWeights)
	}
	c.deviations = make([]deviation, len(c.inputs))
	c.regressors = make([]float64, weights)
	return c, nil
}

func (c *canceller) Process(in []engine.Frame, out *engine.Frame) error {
	cleaned := out.Grow(len(in[0].Samples))
	estimates := out.Further[0].Grow(len(cleaned))
	for i, x := range in[0].Samples {
		estimates[i] = math.NaN()
		if c.take(in, i) {
			estimates[i] = c.learner.estimate(c.deviations[0].value, c.regressors)
			if !finite(estimates[i]) { // an overflow would otherwise last
				estimates[i] = math.NaN()
				c.learner.forget()
				clear(c.deviations)
			}
		}
		cleaned[i] = x - estimates[i]
	}
	return nil
}

// take moves on to sample i of the inputs, and reports whether all have it. One that has not is held.
func (c *canceller) take(in []engine.Frame, i int) (complete bool) {
	complete = true
	copy(c.regressors[1:], c.regressors) // each reference's oldest is overwritten below
	for k, input := range c.inputs {
		if x := in[input].Samples[i]; finite(x) {
			c.deviations[k].add(x, c.span)
		} else {
			complete = false
		}
		if k > 0 {
			c.regressors[(k-1)*c.taps] = c.deviations[k].value
		}
	}
	return complete
}

func (c *canceller) State(s *engine.State) {
	s.Field("deviations", &c.deviations)
	s.Field("regressors", &c.regressors)
	s.Field("learner", c.learner)
}

func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

// deviation is a signal less its running mean, which is the plain mean until span samples have come.
// It is updated from differences, so that on a constant signal it decays to exactly 0.
type deviation struct {
	value, last, count float64
}

func (d *deviation) add(x, span float64) {
	d.count = min(d.count+1, span)
	d.value = flush((d.value + (x - d.last)) * (1 - 1/d.count))
	d.last = x
}

func (d *deviation) State(s *engine.State) {
	s.Field("value", &d.value)
	s.Field("last", &d.last)
	s.Field("count", &d.count)
}

func flush(x float64) float64 {
	if math.Abs(x) < negligible {
		return 0
	}
	return x
}
