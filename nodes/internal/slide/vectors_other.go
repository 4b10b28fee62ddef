//go:build !amd64

package slide

func vectors(_, _, _ []float64, _ float64) bool { return false }
