//go:build !amd64

package cut

func belowVectors(_, _ []float64, _, _ float64) int { return 0 }

func withinVectors([]float64, float64) int { return 0 }
