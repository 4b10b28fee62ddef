// Command gen writes the vector kernels of package fir.
package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const word = 8 // bytes in a float64

// isa is an instruction set.
type isa struct {
	name   string
	lanes  int
	sums   int // how many registers hold sums in the widest loop
	vector func() reg.VecVirtual
}

func (s isa) wide() bool { return s.lanes == 8 }

// picks holds the indices with which AVX-512 shuffles two vectors into one.
var picks struct{ even, odd, lower, upper operand.Mem }

func main() {
	picks.even = indices("pickEven", 0, 2, 4, 6, 8, 10, 12, 14)
	picks.odd = indices("pickOdd", 1, 3, 5, 7, 9, 11, 13, 15)
	picks.lower = indices("pickLower", 0, 8, 1, 9, 2, 10, 3, 11)
	picks.upper = indices("pickUpper", 4, 12, 5, 13, 6, 14, 7, 15)
	for _, s := range []isa{{"AVX2", 4, 12, build.YMM}, {"AVX512", 8, 16, build.ZMM}} {
		s.split()
		s.merge()
		s.decimate()
		s.interpolate()
	}
	build.Generate()
}

func indices(name string, values ...uint64) operand.Mem {
	table := build.GLOBL(name, build.RODATA|build.NOPTR)
	for i, v := range values {
		build.DATA(i*word, operand.U64(v))
	}
	return table
}

func (s isa) split() {
	s.begin("split", "func(lo, hi, x, f, g []float64, step int)")
	step := stepBytes()
	s.sweep(length("lo"), 2, func(i reg.Register, sums [][]reg.VecVirtual) {
		x := element("x", i, 1)
		eachTap(1, func(f, g operand.Mem) {
			fk, gk := s.broadcast(f), s.broadcast(g)
			for j, sum := range sums {
				v := s.load(s.nth(x, j))
				build.VFMADD231PD(v, fk, sum[0])
				build.VFMADD231PD(v, gk, sum[1])
			}
			build.ADDQ(step, x.Base)
		})
		for k, name := range []string{"lo", "hi"} {
			y := element(name, i, 1)
			for j, sum := range sums {
				build.VMOVUPD(sum[k], s.nth(y, j))
			}
		}
	})
}

func (s isa) merge() {
	s.begin("merge", "func(y, lo, hi, f, g []float64, step int)")
	step := stepBytes()
	s.sweep(length("y"), 2, func(i reg.Register, sums [][]reg.VecVirtual) {
		lo, hi := element("lo", i, 1), element("hi", i, 1)
		eachTap(1, func(f, g operand.Mem) {
			fk, gk := s.broadcast(f), s.broadcast(g)
			for j, sum := range sums {
				build.VFMADD231PD(s.nth(lo, j), fk, sum[0])
				build.VFMADD231PD(s.nth(hi, j), gk, sum[1])
			}
			build.ADDQ(step, lo.Base)
			build.ADDQ(step, hi.Base)
		})
		y := element("y", i, 1)
		for j, sum := range sums {
			build.VADDPD(sum[1], sum[0], sum[0])
			build.VMOVUPD(sum[0], s.nth(y, j))
		}
	})
}

// decimate leaves the input interleaved. It repeats a pair of taps across a vector, so that
// neighbouring lanes gather an output's even and odd sums, and adds neighbours at the end.
func (s isa) decimate() {
	s.begin("decimate", "func(lo, hi, x, f, g []float64)")
	s.sweep(length("lo"), 4, func(i reg.Register, sums [][]reg.VecVirtual) {
		x := element("x", i, 2)
		eachTap(2, func(f, g operand.Mem) {
			fk, gk := s.broadcastPair(f), s.broadcastPair(g)
			for j, sum := range sums {
				for half := range 2 {
					v := s.load(s.nth(x, 2*j+half))
					build.VFMADD231PD(v, fk, sum[half])
					build.VFMADD231PD(v, gk, sum[2+half])
				}
			}
			build.ADDQ(operand.Imm(2*word), x.Base)
		})
		for k, name := range []string{"lo", "hi"} {
			y := element(name, i, 1)
			for j, sum := range sums {
				build.VMOVUPD(s.addNeighbours(sum[2*k], sum[2*k+1]), s.nth(y, j))
			}
		}
	})
}

func (s isa) interpolate() {
	s.begin("interpolate", "func(y, lo, hi, f, g []float64)")
	pairs := length("y")
	build.SHRQ(operand.Imm(1), pairs)
	s.sweep(pairs, 2, func(i reg.Register, sums [][]reg.VecVirtual) {
		lo, hi := element("lo", i, 1), element("hi", i, 1)
		eachTap(2, func(f, g operand.Mem) {
			for _, side := range []struct{ taps, x operand.Mem }{{f, lo}, {g, hi}} {
				even, odd := s.broadcast(side.taps), s.broadcast(side.taps.Offset(word))
				for j, sum := range sums {
					v := s.load(s.nth(side.x, j))
					build.VFMADD231PD(v, even, sum[0])
					build.VFMADD231PD(v, odd, sum[1])
				}
				build.ADDQ(operand.Imm(word), side.x.Base)
			}
		})
		y := element("y", i, 2)
		for j, sum := range sums {
			lower, upper := s.interleave(sum[0], sum[1])
			build.VMOVUPD(lower, s.nth(y, 2*j))
			build.VMOVUPD(upper, s.nth(y, 2*j+1))
		}
	})
}

func (s isa) begin(name, signature string) {
	build.TEXT(name+s.name, build.NOSPLIT, signature)
	build.Pragma("noescape")
}

// sweep emits the rest of a kernel: loops that cover n positions, at least one vector of them, in
// ever narrower blocks. block works from position i, with each cleared sums for every vector. The
// last vector steps back to end at n, and so computes some outputs twice.
func (s isa) sweep(n reg.Register, each int, block func(i reg.Register, sums [][]reg.VecVirtual)) {
	i := build.GP64()
	build.XORQ(i, i)
	var single operand.LabelRef
	for vectors := s.sums / each; vectors > 0; vectors /= 2 {
		loop, done := label("block"), label("narrower")
		build.Label(string(loop))
		end := build.GP64()
		build.LEAQ(operand.Mem{Base: i, Disp: vectors * s.lanes}, end)
		build.CMPQ(end, n)
		build.JGT(done)
		sums := make([][]reg.VecVirtual, vectors)
		for j := range sums {
			for range each {
				v := s.vector()
				build.VXORPD(v, v, v)
				sums[j] = append(sums[j], v)
			}
		}
		block(i, sums)
		build.MOVQ(end, i)
		build.JMP(loop)
		build.Label(string(done))
		single = loop
	}
	finished := label("finished")
	build.CMPQ(i, n)
	build.JEQ(finished)
	build.LEAQ(operand.Mem{Base: n, Disp: -s.lanes}, i)
	build.JMP(single)
	build.Label(string(finished))
	build.VZEROUPPER()
	build.RET()
}

// eachTap emits a loop through the filters f and g, stride taps at a time.
func eachTap(stride uint64, body func(f, g operand.Mem)) {
	f, g, taps, k := base("f"), base("g"), length("f"), build.GP64()
	build.XORQ(k, k)
	loop := label("tap")
	build.Label(string(loop))
	body(operand.Mem{Base: f, Index: k, Scale: word}, operand.Mem{Base: g, Index: k, Scale: word})
	build.ADDQ(operand.Imm(stride), k)
	build.CMPQ(k, taps)
	build.JLT(loop)
}

var labels int

func label(name string) operand.LabelRef {
	labels++
	return operand.LabelRef(fmt.Sprint(name, labels))
}

func base(slice string) reg.Register   { return build.Load(build.Param(slice).Base(), build.GP64()) }
func length(slice string) reg.Register { return build.Load(build.Param(slice).Len(), build.GP64()) }

func stepBytes() reg.Register {
	step := build.Load(build.Param("step"), build.GP64())
	build.SHLQ(operand.Imm(3), step)
	return step
}

// element returns the address of slice[times·i], in a register of its own.
func element(slice string, i reg.Register, times int) operand.Mem {
	p := base(slice)
	for range times {
		build.LEAQ(operand.Mem{Base: p, Index: i, Scale: word}, p)
	}
	return operand.Mem{Base: p}
}

// nth returns the address that lies n vectors after another.
func (s isa) nth(m operand.Mem, n int) operand.Mem { return m.Offset(n * s.lanes * word) }

func (s isa) load(from operand.Op) reg.VecVirtual {
	v := s.vector()
	build.VMOVUPD(from, v)
	return v
}

func (s isa) broadcast(from operand.Mem) reg.VecVirtual {
	v := s.vector()
	build.VBROADCASTSD(from, v)
	return v
}

func (s isa) broadcastPair(from operand.Mem) reg.VecVirtual {
	v := s.vector()
	if s.wide() {
		build.VBROADCASTF64X2(from, v)
	} else {
		build.VBROADCASTF128(from, v)
	}
	return v
}

func (s isa) pick(table operand.Mem, a, b reg.VecVirtual) reg.VecVirtual {
	v := s.load(table)
	build.VPERMI2PD(b, a, v)
	return v
}

// addNeighbours returns a0+a1, a2+a3, … b0+b1, b2+b3, … in a's register.
func (s isa) addNeighbours(a, b reg.VecVirtual) reg.VecVirtual {
	if s.wide() {
		build.VADDPD(s.pick(picks.odd, a, b), s.pick(picks.even, a, b), a)
	} else {
		build.VHADDPD(b, a, a)
		build.VPERMPD(operand.Imm(0b11_01_10_00), a, a)
	}
	return a
}

// interleave returns a0, b0, a1, b1, … in two vectors.
func (s isa) interleave(a, b reg.VecVirtual) (lower, upper reg.VecVirtual) {
	if s.wide() {
		return s.pick(picks.lower, a, b), s.pick(picks.upper, a, b)
	}
	even, odd := s.vector(), s.vector()
	build.VUNPCKLPD(b, a, even)
	build.VUNPCKHPD(b, a, odd)
	build.VPERM2F128(operand.Imm(0x20), odd, even, a)
	build.VPERM2F128(operand.Imm(0x31), odd, even, b)
	return a, b
}
