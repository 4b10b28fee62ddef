package mend_test

import (
	"math"
	"slices"
	"testing"
)

// jumped adds a jump that takes some steps.
func jumped(x []float64, at, steps int, height float64) []float64 {
	return mapped(x, func(i int, v float64) float64 { return v + height*min(max(float64(i+1-at)/float64(steps), 0), 1) })
}

// pops adds a jump of 20 every 2 s, each of which decays.
func pops(x []float64, rate float64) []float64 {
	return mapped(x, func(i int, v float64) float64 { return v + 20*math.Exp(-2*math.Mod(float64(i)/rate, 2)) })
}

func TestJumps(t *testing.T) {
	for _, kind := range []string{"ecg", "ppg"} {
		for _, rate := range []float64{100, 250, 1000} {
			x, _ := noisy(t, kind, rate)
			for _, at := range []float64{0.01, 0.15, 0.25, 3, 7.7} {
				for steps := 1; steps <= 3; steps++ {
					y := jumped(x, int(at*rate), steps, -20)
					want := x
					if at < 0.2 {
						want = jumped(x, 0, 1, -20)
					}
					got := apply(t, "level()", rate, y)
					from := int(at * rate)
					if e := worst(got.y[from:], want[from:]); e > 0.5 || got.count("jump") != 1 {
						t.Errorf("%s at %g Hz, %d steps at %g s: wrong by %g, with %g noted", kind, rate, steps, at, e, got.count("jump"))
					}
				}
			}
		}
	}
}

func TestALeadThatComesOffGivesAFlatLine(t *testing.T) {
	x, _ := noisy(t, "ecg", 250)
	for _, end := range []int{1010, 3000} {
		y := slices.Clone(x)
		for i := 1000; i < end; i++ {
			y[i] = 10
		}
		got := apply(t, "level()", 250, y).y
		if flat := got[999:end]; slices.Max(flat)-slices.Min(flat) > 1e-12 || worstStep(got[end-1:], x[end-1:]) > 0.3 {
			t.Errorf("off until sample %d: the line spans %g", end, slices.Max(flat)-slices.Min(flat))
		}
	}
}

func TestAPulseKeepsTheLevelAfterIt(t *testing.T) {
	for _, rate := range []float64{125, 500} {
		ecg, _ := noisy(t, "ecg", rate)
		for _, x := range [][]float64{ecg, make([]float64, len(ecg))} {
			for at := 5.0; at < 6; at += 0.07 {
				for _, p := range []pulse{{"square", 3, 0.1}, {"square", 1, 0.2}, {"square", 3, 0.5}} {
					end := int((at + p.seconds) * rate)
					got := apply(t, chain, rate, jumped(jumped(x, int(at*rate), 1, p.height), end, 1, -p.height)).y
					if e := worst(got[end:], x[end:]); e > 1e-9 {
						t.Errorf("%v at %.2f s and %g Hz leaves %g", p, at, rate, e)
					}
				}
			}
		}
	}
}

func TestOffsetsDoNotPileUp(t *testing.T) {
	x, _ := noisy(t, "ppg", 100)
	got := apply(t, "level()", 100, pops(slices.Repeat(x, 30), 100))
	if lowest := slices.Min(got.y); got.count("jump") < 290 || lowest < -150 {
		t.Errorf("after %g jumps it has sunk to %g", got.count("jump"), lowest)
	}
}
