// Command gen writes the vector kernels of package order.
package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// Predicates of VCMPPD.
const (
	less    = operand.U8(0x11)
	greater = operand.U8(0x1e)
)

// A packer moves the lanes of v that compare as asked with the pivot to the front of a new vector,
// and sets a bit of chosen for each.
type packer func(v, pivot reg.VecVirtual, predicate operand.U8, chosen reg.GPVirtual) reg.VecVirtual

func main() {
	split("splitAVX2", 4, build.YMM, permuting)
	split("splitAVX512", 8, build.ZMM, compressing)
	build.Generate()
}

func split(name string, lanes int, vector func() reg.VecVirtual, prepare func() packer) {
	build.TEXT(name, build.NOSPLIT, "func(less, more, x []float64, pivot float64, mask uint64) (below, above int)")
	build.Pragma("noescape")
	pack := prepare()
	x := build.Load(build.Param("x").Base(), build.GP64())
	n := build.Load(build.Param("x").Len(), build.GP64())
	pivot, mask := vector(), vector()
	for i, v := range []reg.VecVirtual{pivot, mask} {
		argument, err := build.Param([]string{"pivot", "mask"}[i]).Resolve()
		if err != nil {
			panic(err)
		}
		build.VBROADCASTSD(argument.Addr, v)
	}
	sides := []struct {
		dst       reg.Register
		count     reg.GPVirtual
		predicate operand.U8
	}{
		{build.Load(build.Param("less").Base(), build.GP64()), build.GP64(), less},
		{build.Load(build.Param("more").Base(), build.GP64()), build.GP64(), greater},
	}
	for _, side := range sides {
		build.XORQ(side.count, side.count)
	}
	build.JMP(operand.LabelRef("test"))

	build.Label("loop")
	v := vector()
	build.VANDPD(operand.Mem{Base: x}, mask, v)
	for _, side := range sides {
		chosen := build.GP64()
		build.VMOVUPD(pack(v, pivot, side.predicate, chosen), operand.Mem{Base: side.dst, Index: side.count, Scale: 8})
		build.POPCNTQ(chosen, chosen)
		build.ADDQ(chosen, side.count)
	}
	build.ADDQ(operand.U8(8*lanes), x)
	build.Label("test")
	build.SUBQ(operand.U8(lanes), n)
	build.JGE(operand.LabelRef("loop"))

	for i, side := range sides {
		build.Store(side.count, build.ReturnIndex(i))
	}
	build.VZEROUPPER()
	build.RET()
}

// compressing packs in a register, since compressing straight to memory is very slow on Zen 4.
func compressing() packer {
	return func(v, pivot reg.VecVirtual, predicate operand.U8, chosen reg.GPVirtual) reg.VecVirtual {
		k, packed := build.K(), build.ZMM()
		build.VCMPPD(predicate, pivot, v, k)
		build.VCOMPRESSPD_Z(v, k, packed)
		build.KMOVB(k, chosen.As32())
		return packed
	}
}

// permuting packs with a table that has a permutation of 32-bit halves for each choice of lanes.
func permuting() packer {
	table := build.GLOBL("packings", build.RODATA|build.NOPTR)
	for choice := range 16 {
		var lanes []uint64
		for lane := range uint64(4) {
			if choice>>lane&1 == 1 {
				lanes = append(lanes, 2*lane|(2*lane+1)<<32)
			}
		}
		for i, halves := range append(lanes, 0, 0, 0, 0)[:4] {
			build.DATA(32*choice+8*i, operand.U64(halves))
		}
	}
	base := build.GP64()
	build.LEAQ(table, base)
	return func(v, pivot reg.VecVirtual, predicate operand.U8, chosen reg.GPVirtual) reg.VecVirtual {
		packed, row := build.YMM(), build.GP64()
		build.VCMPPD(predicate, pivot, v, packed)
		build.VMOVMSKPD(packed, chosen.As32())
		build.IMUL3Q(operand.U8(32), chosen, row)
		build.VMOVDQU(operand.Mem{Base: base, Index: row, Scale: 1}, packed)
		build.VPERMPS(v, packed, packed)
		return packed
	}
}
