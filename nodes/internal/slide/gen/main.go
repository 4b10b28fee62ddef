// Command gen writes the vector kernels of package slide.
package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// unroll is how many vectors of outputs are summed side by side, to hide the latency of an FMA.
const unroll = 4

func main() {
	distances("distancesAVX2", 4, build.YMM)
	distances("distancesAVX512", 8, build.ZMM)
	build.Generate()
}

// distances writes a function that needs at least one block of outputs. It works from the last
// block to the first, which may overlap the second.
func distances(name string, lanes int, vector func() reg.VecVirtual) {
	build.TEXT(name, build.NOSPLIT, "func(dst, x, patch []float64, scale float64)")
	build.Pragma("noescape")
	dst := build.Load(build.Param("dst").Base(), build.GP64())
	at := build.Load(build.Param("dst").Len(), build.GP64())
	x := build.Load(build.Param("x").Base(), build.GP64())
	patch := build.Load(build.Param("patch").Base(), build.GP64())
	taps := build.Load(build.Param("patch").Len(), build.GP64())
	scale, zero := vector(), build.GP64()
	build.VBROADCASTSD(build.Load(build.Param("scale"), build.XMM()), scale)
	build.XORQ(zero, zero)

	build.Label("block")
	build.SUBQ(operand.U8(unroll*lanes), at)
	build.CMOVQLT(zero, at)
	var sums, squares [unroll]reg.VecVirtual
	for u := range unroll {
		sums[u], squares[u] = vector(), vector()
		build.VXORPD(scale, scale, sums[u])
		build.VXORPD(scale, scale, squares[u])
	}
	from, k := build.GP64(), build.GP64()
	build.LEAQ(operand.Mem{Base: x, Index: at, Scale: 8}, from)
	build.XORQ(k, k)

	build.Label("tap")
	p := vector()
	build.VBROADCASTSD(operand.Mem{Base: patch, Index: k, Scale: 8}, p)
	for u := range unroll {
		v := vector() // the twin's difference with its sign turned, which the squares lose
		build.VSUBPD(operand.Mem{Base: from, Index: k, Scale: 8, Disp: 8 * lanes * u}, p, v)
		build.VADDPD(v, sums[u], sums[u])
		build.VFMADD231PD(v, v, squares[u])
	}
	build.INCQ(k)
	build.CMPQ(k, taps)
	build.JLT(operand.LabelRef("tap"))

	for u := range unroll {
		v := vector()
		build.VMULPD(scale, sums[u], v)
		build.VFMADD231PD(v, sums[u], squares[u])
		build.VMOVUPD(squares[u], operand.Mem{Base: dst, Index: at, Scale: 8, Disp: 8 * lanes * u})
	}
	build.TESTQ(at, at)
	build.JNE(operand.LabelRef("block"))
	build.VZEROUPPER()
	build.RET()
}
