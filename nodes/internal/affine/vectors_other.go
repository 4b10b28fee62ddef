//go:build !amd64

package affine

func vectors(_, _ []float64, _, _, _ float64) int { return 0 }
