// Command gen writes the vector kernels of package cut.
package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// Predicates of VCMPPD.
const (
	atLeast   = operand.U8(0x1d)
	notAtMost = operand.U8(0x16) // true for NaN
)

type set struct {
	name   string
	lanes  int
	vector func() reg.VecVirtual
}

func main() {
	for _, s := range []set{{"AVX2", 4, build.YMM}, {"AVX512", 8, build.ZMM}} {
		s.below()
		s.within()
	}
	build.Generate()
}

func (s set) below() {
	build.TEXT("below"+s.name, build.NOSPLIT, "func(dst, x []float64, t, pull float64) int")
	dst := build.Load(build.Param("dst").Base(), build.GP64())
	t, pull := s.broadcast("t"), s.broadcast("pull")
	s.loop(func(v, magnitude reg.VecVirtual, i reg.Register) {
		y := s.vector()
		build.VXORPD(magnitude, v, v)
		build.VSUBPD(pull, magnitude, y)
		if s.lanes == 8 {
			kept := build.K()
			build.VCMPPD(atLeast, t, magnitude, kept)
			build.VORPD_Z(v, y, kept, y)
		} else {
			build.VCMPPD(atLeast, t, magnitude, magnitude)
			build.VORPD(v, y, y)
			build.VANDPD(magnitude, y, y)
		}
		build.VMOVUPD(y, operand.Mem{Base: dst, Index: i, Scale: 8})
	})
}

func (s set) within() {
	build.TEXT("within"+s.name, build.NOSPLIT, "func(x []float64, limit float64) int")
	limit := s.broadcast("limit")
	s.loop(func(_, magnitude reg.VecVirtual, _ reg.Register) {
		if s.lanes == 8 {
			over := build.K()
			build.VCMPPD(notAtMost, limit, magnitude, over)
			build.KORTESTB(over, over)
		} else {
			build.VCMPPD(notAtMost, limit, magnitude, magnitude)
			build.VTESTPD(magnitude, magnitude)
		}
		build.JNE(operand.LabelRef("done"))
	})
}

// loop runs body on each whole vector of x, and returns the position that it reached.
func (s set) loop(body func(v, magnitude reg.VecVirtual, i reg.Register)) {
	build.Pragma("noescape")
	x := build.Load(build.Param("x").Base(), build.GP64())
	n := build.Load(build.Param("x").Len(), build.GP64())
	i, noSign := build.GP64(), s.vector()
	build.MOVQ(operand.U64(1<<63-1), i)
	build.VMOVQ(i, noSign.AsX())
	build.VBROADCASTSD(noSign.AsX(), noSign)
	build.XORQ(i, i)
	build.ANDQ(operand.I8(-s.lanes), n)
	build.JEQ(operand.LabelRef("done"))

	build.Label("loop")
	v, magnitude := s.vector(), s.vector()
	build.VMOVUPD(operand.Mem{Base: x, Index: i, Scale: 8}, v)
	build.VANDPD(noSign, v, magnitude)
	body(v, magnitude, i)
	build.ADDQ(operand.U8(s.lanes), i)
	build.CMPQ(i, n)
	build.JLT(operand.LabelRef("loop"))

	build.Label("done")
	build.Store(i, build.ReturnIndex(0))
	build.VZEROUPPER()
	build.RET()
}

func (s set) broadcast(param string) reg.VecVirtual {
	argument, err := build.Param(param).Resolve()
	if err != nil {
		panic(err)
	}
	v := s.vector()
	build.VBROADCASTSD(argument.Addr, v)
	return v
}
