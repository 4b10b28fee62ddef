// Package simd chooses the instruction set that the vector kernels use. Every kernel gives the
// same bits at every level.
package simd

import (
	"os"
	"runtime"

	"golang.org/x/sys/cpu"
)

// Level is an instruction set.
type Level int

// The levels, each including those before it.
const (
	Off    Level = iota // plain Go
	AVX2                // with FMA and BMI2
	AVX512              // F, DQ, BW and VL
)

func (l Level) String() string { return [...]string{"off", "avx2", "avx512"}[l] }

// Use is the level that kernels dispatch on: the processor's best, capped by PULSEGRAPH_SIMD.
// Only tests and benchmarks change it.
var Use = capped(best(), os.Getenv("PULSEGRAPH_SIMD"))

// Levels returns all the levels that this processor can run.
func Levels() []Level { return []Level{Off, AVX2, AVX512}[:best()+1] }

func best() Level {
	x := &cpu.X86
	switch {
	case runtime.GOARCH != "amd64" || !x.HasAVX2 || !x.HasFMA || !x.HasBMI2:
		return Off
	case x.HasAVX512F && x.HasAVX512DQ && x.HasAVX512BW && x.HasAVX512VL:
		return AVX512
	}
	return AVX2
}

func capped(level Level, name string) Level {
	for l := Off; l < level; l++ {
		if l.String() == name {
			return l
		}
	}
	return level
}
