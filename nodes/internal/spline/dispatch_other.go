//go:build !amd64

package spline

func slopes(rise, fall []uint64, x []float64, flat float64) { slopesGo(rise, fall, x, flat) }

func evaluate(dst []float64, k []knot) { evaluateGo(dst, k) }

func subtractMean(x, a, b []float64) { subtractMeanGo(x, a, b) }
