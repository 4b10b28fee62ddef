package baseline

import (
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/internal/window"
)

// shortestWait is the fewest samples that a method can make do with.
const shortestWait = 3

// smoother estimates one block's baseline from the values of the blocks around it.
type smoother struct {
	past, future int // in blocks
	estimate     func(around []float64) float64
}

// blockwise removes a baseline that a chain of smoothers draws through the means of blocks. Blocks
// sit on the absolute sample index.
type blockwise struct {
	size      int // samples in a block
	hop       int // blocks in a window's core
	smoothers []smoother

	// The rest is scratch space. Each value is decided by the stretch and its block's number alone,
	// so those that the last window worked out serve the next.
	layers   []layer // the means, and then each smoother's estimates
	x        []float64
	index    int64 // of x[0]
	mirrored []float64
}

type layer struct {
	first  int64
	values []float64
}

// blockSize returns the samples in a block: those asked for, or fewer if the wait is short.
func blockSize(asked float64, wait int) int {
	size := int(math.Round(asked))
	if wait > 0 {
		size = min(size, wait/10)
	}
	return max(size, 1)
}

func newBlockwise(size, hop int, smoothers ...smoother) *blockwise {
	return &blockwise{size: size, hop: hop, smoothers: smoothers, layers: make([]layer, len(smoothers)+1)}
}

func (b *blockwise) plan() window.Plan {
	past, future := 1, 1 // for the lines to the neighbouring blocks
	for _, s := range b.smoothers {
		past, future = past+s.past, future+s.future
	}
	return window.Plan{Hop: b.hop * b.size, Past: past * b.size, Future: future * b.size, Align: b.size}
}

func (b *blockwise) remove(dst []float64, span engine.Span, x [][]float64) error {
	b.x, b.index = x[0], span.Index
	if span.Before == 0 {
		for i := range b.layers {
			b.layers[i].values = b.layers[i].values[:0]
		}
	}
	from, to := span.Core()
	first, last := b.clamp(b.block(from)-1), b.clamp(b.block(to-1)+1)
	knots := b.values(len(b.smoothers), first, last)
	size := int64(b.size)
	step, centre := 1/float64(size), float64(size-1)/2
	for j := b.block(from); j*size < to; j++ {
		before, here, after := knots[max(j-1, first)-first], knots[j-first], knots[min(j+1, last)-first]
		for i := max(j*size, from); i < min((j+1)*size, to); i++ {
			u, slope := (float64(i-j*size)-centre)*step, after-here
			if u < 0 {
				slope = here - before
			}
			dst[i-b.index] = b.x[i-b.index] - here - float64(u*slope)
		}
	}
	return nil
}

// block returns the number of the block that holds a sample.
func (b *blockwise) block(index int64) int64 {
	if index < 0 {
		index -= int64(b.size - 1)
	}
	return index / int64(b.size)
}

// clamp returns the nearest block within the window. The margins are wide enough that it changes
// j only at the ends of a stretch.
func (b *blockwise) clamp(j int64) int64 {
	size := int64(b.size)
	if end := b.index + int64(len(b.x)); j*size >= end {
		return b.block(end - 1)
	}
	if (j+1)*size <= b.index {
		return b.block(b.index)
	}
	return j
}

// values returns a layer's values for the blocks from first to last, both included.
func (b *blockwise) values(depth int, first, last int64) []float64 {
	l := &b.layers[depth]
	switch old, have := first-l.first, int64(len(l.values)); {
	case old < 0 || old >= have:
		l.first, l.values = first, l.values[:0]
	case old > have/2:
		l.first, l.values = first, append(l.values[:0], l.values[old:]...)
	}
	for j := l.first + int64(len(l.values)); j <= last; j++ {
		if depth == 0 {
			l.values = append(l.values, b.mean(j))
		} else {
			l.values = append(l.values, b.smooth(depth-1, j))
		}
	}
	return l.values[first-l.first : last+1-l.first]
}

// mean is exact on a flat line.
func (b *blockwise) mean(j int64) float64 {
	at := int(j*int64(b.size) - b.index)
	x := b.x[max(at, 0):min(at+b.size, len(b.x))]
	var sum float64
	for _, v := range x {
		sum += v - x[0]
	}
	return x[0] + sum/float64(len(x))
}

// smooth applies a smoother at one block, mirroring its input where the stretch ends.
func (b *blockwise) smooth(depth int, j int64) float64 {
	s := &b.smoothers[depth]
	from, to := j-int64(s.past), j+int64(s.future)
	first := b.clamp(from)
	around := b.values(depth, first, b.clamp(to))
	if n := int64(len(around)); n <= to-from {
		b.mirrored = b.mirrored[:0]
		for k := from; k <= to; k++ {
			i := ((k-first)%(2*n) + 2*n) % (2 * n)
			b.mirrored = append(b.mirrored, around[min(i, 2*n-1-i)])
		}
		around = b.mirrored
	}
	return s.estimate(around)
}
