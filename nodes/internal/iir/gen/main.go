// Command gen writes the vector kernel of package iir.
package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	skew = 4
	ramp = 3 * skew
)

// The rows of a group.
const (
	b0 = iota
	b1
	b2
	a1
	a2
	bias
	x1
	x2
	y1
	y2
)

func main() {
	build.ConstraintExpr("amd64")
	build.TEXT("pipelineAVX2", build.NOSPLIT, "func(group *[4]float64, waiting *[4][4]float64, x []float64)")
	build.Doc("pipelineAVX2 feeds x[12:] to the first lane, and stores what leaves the last from x[0] on.")
	build.Pragma("noescape")
	group := build.Load(build.Param("group"), build.GP64())
	queue := build.Load(build.Param("waiting"), build.GP64())
	x := build.Load(build.Param("x").Base(), build.GP64())
	n := build.Load(build.Param("x").Len(), build.GP64())
	row := func(base reg.Register, i int) operand.Mem { return operand.Mem{Base: base, Disp: 32 * i} }
	load := func(from operand.Op) reg.VecVirtual {
		v := build.YMM()
		build.VMOVUPD(from, v)
		return v
	}
	var g [y2 + 1]reg.VecVirtual
	for i := range g {
		if i != bias {
			g[i] = load(row(group, i))
		}
	}
	var waiting [skew]reg.VecVirtual
	for j := range waiting {
		waiting[j] = load(row(queue, j))
	}

	build.Label("loop")
	for j, next := range waiting {
		in := build.YMM()
		build.VBROADCASTSD(operand.Mem{Base: x, Disp: 8 * (ramp + j)}, in)
		build.VBLENDPD(operand.U8(1), in, next, next)
		y := load(row(group, bias))
		build.VFMADD231PD(g[b2], g[x2], y)
		build.VFMADD231PD(g[b1], g[x1], y)
		build.VFMADD231PD(g[b0], next, y)
		build.VFMADD231PD(g[a2], g[y2], y)
		build.VFMADD231PD(g[a1], g[y1], y)
		// The newest value takes the oldest's register. An even skew brings the names round again.
		build.VMOVAPD(next, g[x2])
		build.VMOVAPD(y, g[y2])
		g[x1], g[x2], g[y1], g[y2] = g[x2], g[x1], g[y2], g[y1]
		build.VPERMPD(operand.U8(0b10_01_00_11), y, next) // each lane to the next, and the last to the first
		build.VMOVSD(next.AsX(), operand.Mem{Base: x, Disp: 8 * j})
	}
	build.ADDQ(operand.U8(8*skew), x)
	build.SUBQ(operand.U8(skew), n)
	build.CMPQ(n, operand.U8(ramp))
	build.JGT(operand.LabelRef("loop"))

	for i := x1; i <= y2; i++ {
		build.VMOVUPD(g[i], row(group, i))
	}
	for j, v := range waiting {
		build.VMOVUPD(v, row(queue, j))
	}
	build.VZEROUPPER()
	build.RET()
	build.Generate()
}
