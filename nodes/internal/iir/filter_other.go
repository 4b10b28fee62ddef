//go:build !amd64

package iir

func (g *group) filter(x []float64) { g.filterPlain(x) }
