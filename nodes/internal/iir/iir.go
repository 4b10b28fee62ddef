// Package iir runs cascades of second-order recursive filters.
//
// One section cannot be vectorised along time without changing its bits. So the vector kernel puts
// four sections side by side, each a few samples behind the one that feeds it.
package iir

import (
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/internal/affine"
)

const (
	lanes = 4
	// bias is added in every section, so that a decaying state stops short of the subnormal numbers,
	// which are slow. Adding and subtracting snap then rounds what it leaves in the output to 0.
	bias = 0x1p-700
	snap = 0x1p-500
)

// Section is (B0 + B1/z + B2/z²) / (1 + A1/z + A2/z²).
type Section struct{ B0, B1, B2, A1, A2 float64 }

// group is up to four sections in direct form I, a lane each. The kernel relies on its layout.
type group struct {
	b0, b1, b2, a1, a2, bias [lanes]float64
	past
	used int
}

type past struct{ x1, x2, y1, y2 [lanes]float64 }

// Cascade is a running filter. It works on the input's distance from a level, so that a large
// offset costs no precision.
type Cascade struct {
	groups   []group
	sections int
	dc       float64
	level    float64
}

// New returns a cascade settled at 0. dc is the sections' gain at 0 Hz.
func New(sections []Section, dc float64) *Cascade {
	c := &Cascade{groups: make([]group, (len(sections)+lanes-1)/lanes), sections: len(sections), dc: dc}
	for i := range c.groups {
		c.groups[i].b0 = [lanes]float64{1, 1, 1, 1} // a spare lane passes its input on
	}
	for i, s := range sections {
		g, k := &c.groups[i/lanes], i%lanes
		g.b0[k], g.b1[k], g.b2[k], g.a1[k], g.a2[k], g.bias[k] = s.B0, s.B1, s.B2, -s.A1, -s.A2, bias
		g.used++
	}
	return c
}

// Settle puts the filter in the state that an input held at level for ever would leave.
func (c *Cascade) Settle(level float64) {
	c.level = level
	for i := range c.groups {
		c.groups[i].past = past{}
	}
}

// Filter takes the next samples, which must be finite. dst and x have one length and may be the same.
func (c *Cascade) Filter(dst, x []float64) {
	affine.Map(dst, x, -c.level, 1, 0)
	for i := range c.groups {
		c.groups[i].filter(dst)
	}
	affine.Map(dst, dst, snap, 1, float64(c.dc*c.level)-snap)
}

// State lists what the filter remembers, for each section given to New and however they are grouped.
// Their count is not stored: a node that designs another number of sections from the same arguments
// needs a new version.
func (c *Cascade) State(s *engine.State) {
	s.Field("level", &c.level)
	for i := range c.sections {
		g, k := &c.groups[i/lanes], i%lanes
		s.Field("x1", &g.x1[k])
		s.Field("x2", &g.x2[k])
		s.Field("y1", &g.y1[k])
		s.Field("y2", &g.y2[k])
	}
}

func (g *group) filterPlain(x []float64) {
	for k := range g.used {
		g.section(k, x)
	}
}

// section runs one lane over x in place. The newest values come last, so that each sample waits
// for only one operation on the sample before.
func (g *group) section(k int, x []float64) {
	if k >= g.used {
		return
	}
	b0, b1, b2, a1, a2 := g.b0[k], g.b1[k], g.b2[k], g.a1[k], g.a2[k]
	x1, x2, y1, y2 := g.x1[k], g.x2[k], g.y1[k], g.y2[k]
	for i, v := range x {
		y := math.FMA(a1, y1, math.FMA(a2, y2, math.FMA(b0, v, math.FMA(b1, x1, math.FMA(b2, x2, bias)))))
		x[i], x1, x2, y1, y2 = y, v, x1, y, y1
	}
	g.x1[k], g.x2[k], g.y1[k], g.y2[k] = x1, x2, y1, y2
}
