package baseline

import (
	"math"

	"github.com/pulsegraph/pulsegraph/nodes/internal/order"
)

// Spans in periods of the cutoff: 20, 200 and 600 ms at 0.5 Hz. The short median passes over QRS
// complexes and P waves, and the long one over T waves.
const (
	medianBlock = 0.01
	shortMedian = 0.1
	longMedian  = 0.3
)

// newMedian keeps the medians' lengths under a short wait, and slides them into the past.
func newMedian(period float64, wait int) remover {
	size := blockSize(medianBlock*period, wait)
	budget := math.MaxInt
	if wait > 0 {
		budget = wait/size - 2 // one block is the core, and one its neighbour
	}
	var selector order.Selector
	median := func(span float64) smoother {
		half := max(int(math.Round(span*period/float64(2*size))), 1)
		future := min(half, budget)
		budget -= future
		return smoother{2*half - future, future, selector.Median}
	}
	return newBlockwise(size, 1, median(shortMedian), median(longMedian))
}
