package morphology

import (
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/internal/buffer"
)

// trace holds the latest signal, averaged down to between one and two values a step.
type trace struct {
	format engine.Format
	factor int     // samples to a value
	stride float64 // values to a step

	sum    float64 // of the value being made
	summed int
	made   int64 // values since the stream began
	held   buffer.Sliding
}

func newTrace(format engine.Format, tempo float64) trace {
	samples := step / tempo * format.Rate
	factor := max(1, int(samples))
	return trace{format: format, factor: factor, stride: samples / float64(factor)}
}

func (t *trace) State(s *engine.State) {
	s.Field("sum", &t.sum)
	s.Field("summed", &t.summed)
	s.Field("made", &t.made)
	s.Field("held", &t.held)
}

// spare is the values beyond a wave that its interpolation may need, with one for rounding.
const spare = 2

// wait returns the seconds after a beat by which its wave is whole.
func (t *trace) wait() float64 {
	return ((waveSteps-1-peakStep)*t.stride + spare) * float64(t.factor) / t.format.Rate
}

func (t *trace) push(x []float64) {
	values := t.held.Grow((t.summed + len(x)) / t.factor)
	t.made += int64(len(values))
	sum, summed, next := t.sum, t.summed, 0
	for _, v := range x {
		sum += v
		summed++
		if summed == t.factor {
			values[next] = sum
			next++
			sum, summed = 0, 0
		}
	}
	t.sum, t.summed = sum, summed
}

// trim drops what no waiting beat can need.
func (t *trace) trim() {
	keep := int(waveSteps*t.stride) + 2*spare
	t.held.Values = t.held.Values[max(0, len(t.held.Values)-keep):]
}

// cut fills w from around a time, and reports whether its QRS complex is whole. Beyond a gap or an
// end of the signal, w keeps the nearest value.
func (t *trace) cut(w *wave, time float64) bool {
	sample := (time-t.format.Start)*t.format.Rate - float64(t.format.First)
	peak := (sample - float64(t.factor-1)/2) / float64(t.factor)
	x := t.held.Values
	first := float64(t.made - int64(len(x)))
	for i := range w {
		at := peak + float64(i-peakStep)*t.stride
		whole := math.Floor(at)
		w[i] = math.NaN()
		if j := whole - first; j >= 0 && j+1 < float64(len(x)) {
			w[i] = x[int(j)] + (at-whole)*(x[int(j)+1]-x[int(j)])
		}
	}
	return w.patch()
}
