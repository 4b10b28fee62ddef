package study

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
)

// randomSplits is how many ways the recordings are halved at random.
const randomSplits = 100

// part is a run of one recording's estimates on a Scorecard, in order of time.
type part struct {
	record   int // its place in the folder
	from, to int
}

// halves returns rows that compare the model with no model on halves of the estimates, since a gain
// on the whole may come from a few recordings. It leaves out a half whose baseline has no error.
func (c *Scorecard) halves() string {
	var b strings.Builder
	row := func(name string, percent [2]float64) {
		if sum := percent[0] + percent[1]; !math.IsNaN(sum) && !math.IsInf(sum, 0) {
			fmt.Fprintf(&b, "%+21.1f %%%+28.1f %%  %s\n", percent[0], percent[1], name)
		}
	}
	parts := slices.SortedFunc(slices.Values(c.parts), func(a, b part) int { return a.record - b.record })
	var earlier, later []part
	var alternate [2][]part
	for i, p := range parts {
		middle := (p.from + p.to) / 2
		earlier = append(earlier, part{p.record, p.from, middle})
		later = append(later, part{p.record, middle, p.to})
		alternate[i%2] = append(alternate[i%2], p)
	}
	row("earlier half of each recording", c.excess(earlier))
	row("later half", c.excess(later))
	if len(parts) > 1 {
		row("first half of the recordings", c.excess(parts[:len(parts)/2]))
		row("second half", c.excess(parts[len(parts)/2:]))
		row("odd recordings", c.excess(alternate[0]))
		row("even recordings", c.excess(alternate[1]))
		row(fmt.Sprintf("worst half in %d random splits", randomSplits), c.worstHalf(parts))
	}
	return b.String()
}

// worstHalf returns the largest excess on a random half of the parts, which it shuffles.
func (c *Scorecard) worstHalf(parts []part) [2]float64 {
	random := rand.New(rand.NewPCG(1, 1))
	worst := [2]float64{math.Inf(-1), math.Inf(-1)}
	for range randomSplits {
		random.Shuffle(len(parts), func(i, j int) { parts[i], parts[j] = parts[j], parts[i] })
		one, other := c.excess(parts[:len(parts)/2]), c.excess(parts[len(parts)/2:])
		for i := range worst {
			worst[i] = max(worst[i], one[i], other[i])
		}
	}
	return worst
}

// excess returns by how many per cent the model's absolute error is above no model's.
func (c *Scorecard) excess(parts []part) (percent [2]float64) {
	for i, truth := range c.truth {
		var with, without float64
		for _, p := range parts {
			for j := p.from; j < p.to; j++ {
				with += math.Abs(c.model[i][j] - truth[j])
				without += math.Abs(c.baseline[i][j] - truth[j])
			}
		}
		percent[i] = 100 * (with/without - 1)
	}
	return percent
}
