package text

import (
	"math"
	"slices"
	"strconv"
)

// The relative errors that float64 leaves after a few operations, and in a difference of stamps.
const (
	rounding   = 1e-14
	stampError = 1e-10
)

// pace is how a time column advances, in its own unit.
type pace struct {
	period    float64 // of one sample
	longest   float64 // step that is no jump
	tolerance float64 // relative error of period
	uneven    bool    // steps vary too much to show a single lost sample
	repeats   bool    // rows share stamps as a matter of course
}

// findPace measures stamps, none of them NaN. It reports false if they do not advance.
func findPace(stamps []float64) (pace, bool) {
	var p pace
	forward := make([]float64, 0, len(stamps))
	still := 0
	for i := 1; i < len(stamps); i++ {
		if step := stamps[i] - stamps[i-1]; step > 0 {
			forward = append(forward, step)
		} else if step == 0 {
			still++
		}
	}
	if len(forward) == 0 {
		return p, false
	}
	p.repeats = still > 2 && 50*still > len(stamps)
	p.longest, p.uneven = longestStep(forward, p.repeats, stamps)

	// A first estimate leaves out the jumps, and the rows whose stamp has no step on both sides.
	from, to := 0, len(stamps)-1
	if p.repeats && len(forward) > 1 {
		for stamps[from] == stamps[0] {
			from++
		}
		for stamps[to-1] == stamps[to] {
			to--
		}
	}
	var seen, rows, waiting, jumps float64
	least, most := math.Inf(1), math.Inf(-1)
	for i := from + 1; i <= to; i++ {
		step := stamps[i] - stamps[i-1]
		if waiting++; math.Abs(step) > p.longest {
			jumps, waiting = jumps+1, 0
			continue
		}
		if step != 0 {
			seen, rows, waiting = seen+step, rows+waiting, 0
		}
		if step != 0 || !p.repeats {
			least, most = min(least, step), max(most, step)
		}
	}
	if !(seen > 0) {
		return p, false
	}
	p.period = seen / rows
	if p.repeats {
		least -= p.period
	}
	p.tolerance = min(0.01, 1.5*(most-least)*min(jumps+1, 3)/seen+stampError)

	// With the lost samples counted, the whole span gives a better one.
	count := float64(to - from)
	for i := from + 1; i <= to; i++ {
		if step := stamps[i] - stamps[i-1]; step < -p.longest {
			return p, true
		} else if step > p.longest {
			after, _ := p.haste(stamps[i:], +1)
			before, _ := p.haste(stamps[:i], -1)
			count += p.lost(step, max(before, after))
		}
	}
	if period := (stamps[to] - stamps[from]) / count; period > 0 {
		p.period = period
	}
	return p, true
}

// longestStep draws the line between jitter and a jump, from the steps that go forward.
func longestStep(steps []float64, repeats bool, stamps []float64) (longest float64, uneven bool) {
	sorted := slices.Clone(steps)
	slices.Sort(sorted)
	typical, short := sorted[(len(sorted)-1)/2], sorted[len(sorted)/50]
	var doubles []int // where steps of twice the typical length are
	var halves, between, longer int
	for i, step := range steps {
		switch r := step / typical; {
		case math.Abs(r-2) < 0.25:
			doubles = append(doubles, i)
		case math.Abs(r-0.5) < 0.05:
			halves++
		case r > 1.51 && r < 4 && math.Abs(r-math.Round(r)) >= 0.25:
			between++
		case r > 1.25 && r < 4:
			longer++
		}
	}
	switch {
	case short > 0.45*typical && 50*halves > len(steps) && 100*(longer+between) < len(steps) && isTick(short, stamps):
		return 1.25 * typical, false // rounded to one tick or two
	case short < 0.6*typical && len(steps) >= 8, repeats && short < 0.9*typical,
		between > 2 && 100*between > len(steps) && 3*between > len(doubles):
		ordinary, _ := slices.BinarySearch(sorted, 10*typical)
		return 3 * sorted[max(0, ordinary-1)*99/100], true
	case len(doubles) > 3 && 10*longer < len(doubles) && (5*len(doubles) > len(steps) || isTick(typical, stamps) && evenlySpaced(doubles)):
		return 2.5 * typical, false // the same, with mostly one
	}
	return 1.51 * typical, false
}

// isTick reports whether step is one in the last decimal place of the stamps.
func isTick(step float64, stamps []float64) bool {
	tick := math.Pow(10, math.Round(math.Log10(step)))
	return math.Abs(step/tick-1) < 0.01 &&
		!slices.ContainsFunc(stamps, func(t float64) bool { return math.Abs(math.Remainder(t/tick, 1)) > 0.01 })
}

// evenlySpaced tells the long steps of a rounded clock from rows lost at random.
func evenlySpaced(places []int) bool {
	spaces := make([]int, len(places)-1)
	for i := range spaces {
		spaces[i] = places[i+1] - places[i]
	}
	slices.Sort(spaces)
	low, high := spaces[len(spaces)/10], spaces[len(spaces)*9/10]
	return low > 1 && high <= low+1+low/4
}

// maxHaste is the most rows that are searched for those that make up for a long step.
const maxHaste = 1 << 16

// haste returns how many periods the short steps make up that begin stamps, or that end them if
// direction is -1. It reports false if the stamps run out first.
func (p *pace) haste(stamps []float64, direction int) (periods float64, complete bool) {
	for n := 1; n < len(stamps); n++ {
		i := n
		if direction < 0 {
			i = len(stamps) - n
		}
		step := stamps[i] - stamps[i-1]
		if !p.isShort(step) || n > maxHaste {
			return periods, true
		}
		periods += 1 - step/p.period
	}
	return periods, false
}

func (p *pace) isShort(step float64) bool { return step < 0.55*p.period && step >= -p.longest }

// lost returns how many samples a long step skips. A late stamp skips none: its neighbours make
// up for it.
func (p *pace) lost(step, haste float64) float64 {
	if step-haste*p.period <= 1.5*p.period {
		return 0
	}
	return math.Round(step/p.period - 1 - haste)
}

// simplest returns the rate within a relative tolerance that people are likeliest to have set: a
// whole number, or else one that has few digits or whose period has.
func simplest(rate, tolerance float64) float64 {
	near := func(r float64) bool { return math.Abs(r-rate) <= tolerance*rate }
	for digits := 1; digits < 16; digits++ {
		if r := significant(rate, digits); near(r) {
			return r
		}
		if r := 1 / significant(1/rate, digits); near(r) && !near(math.Round(rate)) {
			return r
		}
	}
	return rate
}

func significant(v float64, digits int) float64 {
	v, _ = strconv.ParseFloat(strconv.FormatFloat(v, 'e', digits-1, 64), 64)
	return v
}

// exactRate finds the rate for which stamp i is i/rate to the last bit, as [Create] writes them.
func exactRate(stamps []float64) (float64, bool) {
	last := len(stamps) - 1
	rate := float64(last) / stamps[last]
	bits := math.Float64bits(rate)
candidates:
	for _, r := range []float64{simplest(rate, rounding), rate, math.Float64frombits(bits - 1), math.Float64frombits(bits + 1)} {
		for i, t := range stamps {
			if t != float64(i)/r {
				continue candidates
			}
		}
		return r, true
	}
	return 0, false
}
