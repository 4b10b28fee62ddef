package heartbeat

import (
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/internal/buffer"
)

// trace holds the latest values of a series, by their absolute index.
type trace struct {
	first int64
	buffer.Sliding
}

func (t *trace) State(s *engine.State) {
	s.Field("first", &t.first)
	s.Field("values", &t.Values)
}

// grow adds n values for the caller to fill, and keeps at least keep values before them.
func (t *trace) grow(n, keep int) []float64 {
	const slack = 32 // values, by design: old ones are dropped that many at a time
	if len(t.Values) >= keep+slack {
		t.first += int64(len(t.Values) - keep)
		t.Values = t.last(keep)
	}
	return t.Grow(n)
}

// restart makes the trace n copies of v, of which the last comes just before the index next.
func (t *trace) restart(next int64, n int, v float64) {
	t.first = next - int64(n)
	t.Values = t.Values[:0]
	for range n {
		t.Grow(1)[0] = v
	}
}

func (t *trace) next() int64 { return t.first + int64(len(t.Values)) }

func (t *trace) last(n int) []float64 { return t.Values[len(t.Values)-n:] }

// at returns the value at an index, or the nearest that the trace holds.
func (t *trace) at(i int64) float64 {
	return t.Values[min(max(i-t.first, 0), int64(len(t.Values)-1))]
}

// between interpolates at a fractional index.
func (t *trace) between(i float64) float64 {
	whole := math.Floor(i)
	a := t.at(int64(whole))
	b := t.at(int64(whole) + 1)
	return a + (b-a)*(i-whole)
}

// span returns the values held from one index up to another, and the index of the first of them.
func (t *trace) span(from, to int64) ([]float64, int64) {
	from = min(max(from, t.first), t.next())
	to = max(min(to, t.next()), from)
	return t.Values[from-t.first : to-t.first], from
}

// lanes is how many values filter makes side by side. It must divide fullBlock and slowBlock, and
// decides only the speed.
const lanes = 4

// filter fills dst, whose length is a multiple of lanes, from the latest values.
func (t *trace) filter(dst, weights []float64) {
	x := t.last(len(dst) + len(weights) - 1)
	for ; len(dst) > 0; dst, x = dst[lanes:], x[lanes:] {
		var s0, s1, s2, s3 float64
		x0, x1, x2 := x[0], x[1], x[2]
		for i, x3 := range x[lanes-1:][:len(weights)] {
			w := weights[i]
			s0 += w * x0
			s1 += w * x1
			s2 += w * x2
			s3 += w * x3
			x0, x1, x2 = x1, x2, x3
		}
		*(*[lanes]float64)(dst) = [...]float64{s0, s1, s2, s3} // compiles only with a sum for each lane
	}
}

// Vertex returns the place of the extremum at x[i], between samples: the vertex of the parabola
// through it and its neighbours.
func Vertex(x []float64, i int) float64 {
	if i == 0 || i == len(x)-1 {
		return float64(i)
	}
	bend := x[i-1] - 2*x[i] + x[i+1]
	if bend == 0 {
		return float64(i)
	}
	const maxOffset = 0.5 // samples, by design: further off, a neighbour would be the extremum
	offset := (x[i-1] - x[i+1]) / (2 * bend)
	return float64(i) + min(max(offset, -maxOffset), maxOffset)
}
