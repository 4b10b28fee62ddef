//go:build !amd64

package order

func splitVectors(_, _, _ []float64, _ float64, _ uint64) (done, below, above int) { return 0, 0, 0 }
