package track

import (
	"math"
	"slices"
)

// sum adds in order, as dot does, since the bits of gonum's sums follow the slices' addresses.
func sum(x []float64) float64 {
	total := 0.0
	for _, v := range x {
		total += v
	}
	return total
}

func dot(x, y []float64) float64 {
	total := 0.0
	for i, v := range x {
		total += v * y[i]
	}
	return total
}

// meanSquare leaves out missing values.
func meanSquare(x []float64) float64 {
	total, count := 0.0, 0
	for _, v := range x {
		if !math.IsNaN(v) {
			total += v * v
			count++
		}
	}
	return total / float64(count)
}

func argmax(x []float64) int { return slices.Index(x, slices.Max(x)) }

// inverse returns 1/x, or 0 where there is nothing to scale.
func inverse(x float64) float64 {
	if x < 1/largest {
		return 0
	}
	return 1 / x
}
