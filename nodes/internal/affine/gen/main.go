// Command gen writes the vector kernels of package affine.
package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func main() {
	build.ConstraintExpr("amd64")
	kernel("mapAVX2", 4, build.YMM)
	kernel("mapAVX512", 8, build.ZMM)
	build.Generate()
}

// kernel writes a function that takes a positive multiple of 8 values.
func kernel(name string, lanes int, vector func() reg.VecVirtual) {
	build.TEXT(name, build.NOSPLIT, "func(dst, x []float64, before, factor, after float64)")
	build.Pragma("noescape")
	dst := build.Load(build.Param("dst").Base(), build.GP64())
	x := build.Load(build.Param("x").Base(), build.GP64())
	n := build.Load(build.Param("x").Len(), build.GP64())
	broadcast := func(param string) reg.VecVirtual {
		argument, err := build.Param(param).Resolve()
		if err != nil {
			panic(err)
		}
		v := vector()
		build.VBROADCASTSD(argument.Addr, v)
		return v
	}
	before, factor, after := broadcast("before"), broadcast("factor"), broadcast("after")
	i := build.GP64()
	build.XORQ(i, i)
	build.Label("loop")
	for at := 0; at < 8; at += lanes {
		v := vector()
		build.VADDPD(operand.Mem{Base: x, Index: i, Scale: 8, Disp: 8 * at}, before, v)
		build.VMULPD(factor, v, v)
		build.VADDPD(after, v, v)
		build.VMOVUPD(v, operand.Mem{Base: dst, Index: i, Scale: 8, Disp: 8 * at})
	}
	build.ADDQ(operand.U8(8), i)
	build.CMPQ(i, n)
	build.JLT(operand.LabelRef("loop"))
	build.VZEROUPPER()
	build.RET()
}
