package iir

import "github.com/pulsegraph/pulsegraph/nodes/internal/simd"

//go:generate go run ./gen -out kernels_amd64.s -stubs kernels_amd64.go -pkg iir

const (
	skew = 4                  // samples by which a lane follows the one before: enough to hide the hand-over
	ramp = (lanes - 1) * skew // samples that it takes to fill the pipeline
)

// filter runs the group over x in place. Wider vectors would not help: the recursion sets the pace.
func (g *group) filter(x []float64) {
	if simd.Use == simd.Off || len(x) < 2*ramp {
		g.filterPlain(x)
		return
	}
	var waiting [skew][lanes]float64 // the next inputs of each lane but the first
	for k := 1; k < lanes; k++ {
		g.section(k-1, x[:ramp-(k-1)*skew])
		for j := range skew {
			waiting[j][k] = x[ramp-k*skew+j]
		}
	}
	end := len(x) - len(x)%skew
	pipelineAVX2(&g.b0, &waiting, x[:end])
	g.section(0, x[end:])
	for k := 1; k < lanes; k++ {
		rest := x[end-k*skew:]
		for j := range skew {
			rest[j] = waiting[j][k]
		}
		g.section(k, rest)
	}
}
