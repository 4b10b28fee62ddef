// Command gen writes the vector kernels of package spline.
package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The layout of spline.knot, in bytes.
const (
	knotAt = 8 * iota
	knotY
	knotB
	knotC
	knotD
	knotSize
)

// isa is one instruction set.
type isa struct {
	name   string
	lanes  int
	vector func() reg.VecVirtual
}

func main() {
	counting := build.GLOBL("counting", build.RODATA|build.NOPTR)
	for i := range 17 {
		build.DATA(8*i, operand.F64(i))
	}
	half := build.ConstData("half", operand.F64(0.5))
	for _, s := range []isa{{"AVX2", 4, build.YMM}, {"AVX512", 8, build.ZMM}} {
		s.slopes()
		s.evaluate(counting)
		s.subtractMean(half)
	}
	build.Generate()
}

func (s isa) broadcast(from operand.Op) reg.VecVirtual {
	v := s.vector()
	build.VBROADCASTSD(from, v)
	return v
}

func (s isa) load(from operand.Mem) reg.VecVirtual {
	v := s.vector()
	build.VMOVUPD(from, v)
	return v
}

func base(param string) operand.Mem {
	return operand.Mem{Base: build.Load(build.Param(param).Base(), build.GP64())}
}

// countDown repeats body while n is positive, taking step from n each time, and then returns.
func countDown(n reg.Register, step uint64, body func()) {
	build.Label("loop")
	build.TESTQ(n, n)
	build.JLE(operand.LabelRef("done"))
	body()
	build.SUBQ(operand.Imm(step), n)
	build.JMP(operand.LabelRef("loop"))
	build.Label("done")
	build.VZEROUPPER()
	build.RET()
}

func advance(bytes int, pointers ...operand.Mem) {
	for _, p := range pointers {
		build.ADDQ(operand.U32(bytes), p.Base)
	}
}

// greater returns a bit for each lane in which a > b.
func (s isa) greater(a, b reg.VecVirtual) reg.GPVirtual {
	const greaterOrdered = operand.U8(0x1e)
	mask := build.GP32()
	if s.lanes == 8 {
		k := build.K()
		build.VCMPPD(greaterOrdered, b, a, k)
		build.KMOVB(k, mask)
	} else {
		v := s.vector()
		build.VCMPPD(greaterOrdered, b, a, v)
		build.VMOVMSKPD(v, mask)
	}
	return mask
}

func (s isa) slopes() {
	build.TEXT("slopes"+s.name, build.NOSPLIT, "func(rise, fall []uint64, x []float64, flat float64)")
	build.Pragma("noescape")
	rise, fall, x := base("rise"), base("fall"), base("x")
	words := build.Load(build.Param("rise").Len(), build.GP64())
	above, below := s.broadcast(build.Load(build.Param("flat"), build.XMM())), s.vector()
	build.VXORPD(below, below, below)
	build.VSUBPD(above, below, below)
	countDown(words, 1, func() {
		for i := range 8 {
			var up, down reg.GPVirtual
			for lane := 0; lane < 8; lane += s.lanes {
				at := x.Offset(8 * (8*i + lane))
				step := s.load(at.Offset(8))
				build.VSUBPD(at, step, step)
				up, down = merge(up, s.greater(step, above), lane), merge(down, s.greater(below, step), lane)
			}
			build.MOVB(up.As8(), rise.Offset(i))
			build.MOVB(down.As8(), fall.Offset(i))
		}
		advance(8, rise, fall)
		advance(8*64, x)
	})
}

// merge returns low | high<<shift.
func merge(low, high reg.GPVirtual, shift int) reg.GPVirtual {
	if shift > 0 {
		build.SHLL(operand.U8(shift), high)
		build.ORL(low, high)
	}
	return high
}

// evaluate writes each piece two whole vectors at a time. What spills past a piece's end is
// overwritten by the next, so the short pieces of a fast mode cost no unpredictable branch.
// k points to the first field of n knots.
func (s isa) evaluate(counting operand.Mem) {
	build.TEXT("evaluate"+s.name, build.NOSPLIT, "func(dst []float64, k *int, n int)")
	build.Pragma("noescape")
	dst, k := base("dst"), operand.Mem{Base: build.Load(build.Param("k"), build.GP64())}
	knots := build.Load(build.Param("n"), build.GP64())
	build.SUBQ(operand.U8(2), knots)
	starts := []reg.VecVirtual{s.load(counting), s.load(counting.Offset(8 * s.lanes))}
	stride := s.broadcast(counting.Offset(16 * s.lanes))
	countDown(knots, 2, func() {
		at := build.GP64()
		build.MOVQ(k.Offset(knotAt), at)
		y, b := s.broadcast(k.Offset(knotY)), s.broadcast(k.Offset(knotB))
		c, d := s.broadcast(k.Offset(knotC)), s.broadcast(k.Offset(knotD))
		advance(2*knotSize, k)
		times := []reg.VecVirtual{s.vector(), s.vector()}
		for i, t := range times {
			build.VMOVAPD(starts[i], t)
		}
		build.Label("piece")
		for i, t := range times {
			v := s.vector()
			build.VMOVAPD(d, v)
			build.VFMADD213PD(c, t, v)
			build.VFMADD213PD(b, t, v)
			build.VFMADD213PD(y, t, v)
			build.VMOVUPD(v, dst.Idx(at, 8).Offset(8*i*s.lanes))
			build.VADDPD(stride, t, t)
		}
		build.ADDQ(operand.U8(2*s.lanes), at)
		build.CMPQ(at, k.Offset(knotAt))
		build.JL(operand.LabelRef("piece"))
	})
}

func (s isa) subtractMean(half operand.Mem) {
	build.TEXT("subtractMean"+s.name, build.NOSPLIT, "func(x, a, b []float64)")
	build.Pragma("noescape")
	x, a, b := base("x"), base("a"), base("b")
	n := build.Load(build.Param("x").Len(), build.GP64())
	factor := s.broadcast(half)
	countDown(n, 8, func() {
		for at := 0; at < 64; at += 8 * s.lanes {
			mean, v := s.load(a.Offset(at)), s.load(x.Offset(at))
			build.VADDPD(b.Offset(at), mean, mean)
			build.VMULPD(factor, mean, mean)
			build.VSUBPD(mean, v, v)
			build.VMOVUPD(v, x.Offset(at))
		}
		advance(64, x, a, b)
	})
}
