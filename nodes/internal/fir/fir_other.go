//go:build !amd64

package fir

func split(lo, hi, x, f, g []float64, step int) { splitGo(lo, hi, x, f, g, step) }
func merge(y, lo, hi, f, g []float64, step int) { mergeGo(y, lo, hi, f, g, step) }
func decimate(lo, hi, x, f, g []float64)        { decimateGo(lo, hi, x, f, g) }
func interpolate(y, lo, hi, f, g []float64)     { interpolateGo(y, lo, hi, f, g) }
