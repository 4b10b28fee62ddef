package beats

import (
	"math"
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/internal/heartbeat"
)

// The measures of a pulse's shape.
const (
	onset = iota
	notch
	diastolicPeak
	rise
	fall
	width25
	width50
	width75
	notchHeight
	diastolicHeight
	meanHeight
	areaRatio
	riseSlope
	fallSlope
	ratioB
	ratioC
	ratioD
	ratioE
	measures
)

var shapeFields = [measures]engine.FieldDoc{
	onset:           {Name: "onset", Unit: "s", Help: "time of the foot of the upstroke"},
	notch:           {Name: "notch", Unit: "s", Help: "time of the dicrotic notch; where the fall has no dip, of its sharpest upward bend"},
	diastolicPeak:   {Name: "diastolic_peak", Unit: "s", Help: "time of the peak after the notch; where there is none, of the flattest point"},
	rise:            {Name: "rise", Unit: "s", Help: "from the onset to the peak"},
	fall:            {Name: "fall", Unit: "s", Help: "from the peak to the next onset"},
	width25:         {Name: "width_25", Unit: "s", Help: "time spent above 25 % of the pulse's height"},
	width50:         {Name: "width_50", Unit: "s", Help: "time spent above 50 %"},
	width75:         {Name: "width_75", Unit: "s", Help: "time spent above 75 %"},
	notchHeight:     {Name: "notch_height", Help: "height at the notch, as a fraction of the pulse's"},
	diastolicHeight: {Name: "diastolic_height", Help: "height at the diastolic peak, likewise"},
	meanHeight:      {Name: "mean_height", Help: "mean height, likewise"},
	areaRatio:       {Name: "area_ratio", Help: "area after the peak over area before it"},
	riseSlope:       {Name: "rise_slope", Unit: "1/s", Help: "steepest rise, in pulse heights a second"},
	fallSlope:       {Name: "fall_slope", Unit: "1/s", Help: "steepest fall, likewise; negative"},
	ratioB:          {Name: "b_a", Help: "the second derivative's first trough (b) over its first peak (a)"},
	ratioC:          {Name: "c_a", Help: "its next peak (c) over a; c and d are equal where they have merged"},
	ratioD:          {Name: "d_a", Help: "its next trough (d) over a"},
	ratioE:          {Name: "e_a", Help: "its peak at the notch (e) over a"},
}

type shape [measures]float64

func unknownShape() (s shape) {
	for i := range s {
		s[i] = math.NaN()
	}
	return s
}

// gauge measures pulses. It holds only scratch space.
type gauge struct {
	height, slope, bend []float64
}

// measure fills in s from x, which runs from one onset to the next. Heights are taken from the line
// that joins the two. start, peak and end are times.
func (g *gauge) measure(s *shape, x []float64, start, rate, peak, end float64) {
	s[fall] = end - peak
	top := int(math.Round((peak - start) * rate))
	if top < 1 || top > len(x)-3 {
		return
	}
	drift := (x[len(x)-1] - x[0]) / float64(len(x)-1)
	size := x[top] - x[0] - drift*float64(top)
	if size <= 0 {
		return
	}
	g.height = g.height[:0]
	for i, v := range x {
		g.height = append(g.height, (v-x[0]-drift*float64(i))/size)
	}
	g.slope = derivative(g.slope, g.height, rate)
	g.bend = derivative(g.bend, g.slope, rate)
	h := g.height

	s[width25], s[width50], s[width75] = above(h, 0.25)/rate, above(h, 0.5)/rate, above(h, 0.75)/rate
	before, after := sum(h[:top])+h[top]/2, sum(h[top:])-h[top]/2
	s[meanHeight] = (before + after) / float64(len(h)-1)
	if before > 0 {
		s[areaRatio] = after / before
	}
	steepest := highest(g.slope, 0, top+1)
	s[riseSlope], s[fallSlope] = g.slope[steepest], slices.Min(g.slope[top:])

	// The notch ends the ejection, which takes under half a second and under 3/4 of the cycle.
	e := strongestPeak(g.bend, top+1, min(int(0.5*rate), 3*len(h)/4))
	g.bendRatios(s, steepest, e)
	if e < 0 {
		return
	}
	dip, crest := dicrotic(x, g.slope, g.bend, e, int(0.25*rate))
	s[notch], s[notchHeight] = start+dip/rate, h[int(math.Round(dip))]
	if crest > dip {
		s[diastolicPeak], s[diastolicHeight] = start+crest/rate, h[int(math.Round(crest))]
	}
}

// bendRatios measures the waves of the second derivative, which by convention are named a to e.
// The place e is negative when there is no such wave.
func (g *gauge) bendRatios(s *shape, steepest, e int) {
	bend := g.bend
	a := bend[highest(bend, 0, steepest+1)]
	if a <= 0 {
		return
	}
	b := steepest
	for b+1 < len(bend) && (bend[b+1] < bend[b] || bend[b] > 0) {
		b++
	}
	s[ratioB] = bend[b] / a
	if e <= b {
		return
	}
	c, d := (b+e)/2, (b+e)/2
	if peak := strongestPeak(bend, b+1, e); peak >= 0 {
		c, d = peak, peak+slices.Index(bend[peak:e], slices.Min(bend[peak:e]))
	}
	s[ratioC], s[ratioD], s[ratioE] = bend[c]/a, bend[d]/a, bend[e]/a
}

// dicrotic returns the places of the notch and the diastolic peak, given the bend e that marks the
// notch. The peak is looked for within reach samples, and is 0 when there is none.
func dicrotic(x, slope, bend []float64, e, reach int) (dip, crest float64) {
	flattest := strongestPeak(slope, e, min(e+reach, len(x)-2))
	if flattest < 0 {
		return heartbeat.Vertex(bend, e), 0
	}
	low, high := flattest, flattest
	for low > 0 && x[low-1] < x[low] {
		low--
	}
	for high+1 < len(x) && x[high+1] > x[high] {
		high++
	}
	if low == high || low == 0 {
		return heartbeat.Vertex(bend, e), heartbeat.Vertex(slope, flattest)
	}
	return heartbeat.Vertex(x, low), heartbeat.Vertex(x, high)
}

// derivative is the difference across 20 ms each way, or as much of that as x has.
func derivative(dst, x []float64, rate float64) []float64 {
	dst = dst[:0]
	reach := 0.02 * rate
	at := func(i float64) float64 {
		whole := min(int(i), len(x)-2)
		return x[whole] + (x[whole+1]-x[whole])*(i-float64(whole))
	}
	for i := range x {
		from, to := max(float64(i)-reach, 0), min(float64(i)+reach, float64(len(x)-1))
		dst = append(dst, (at(to)-at(from))*rate/(to-from))
	}
	return dst
}

// above returns how many sample intervals the line through x spends above a level.
func above(x []float64, level float64) float64 {
	total := 0.0
	for i := 1; i < len(x); i++ {
		if low, high := min(x[i-1], x[i]), max(x[i-1], x[i]); low >= level {
			total++
		} else if high > level {
			total += (high - level) / (high - low)
		}
	}
	return total
}

func sum(x []float64) float64 {
	total := 0.0
	for _, v := range x {
		total += v
	}
	return total
}

func highest(x []float64, from, to int) int {
	return from + slices.Index(x[from:to], slices.Max(x[from:to]))
}

// strongestPeak returns the highest local maximum of x from one index up to another, or -1.
func strongestPeak(x []float64, from, to int) int {
	best := -1
	for i := max(from, 1); i < min(to, len(x)-1); i++ {
		if x[i] > x[i-1] && x[i] >= x[i+1] && (best < 0 || x[i] > x[best]) {
			best = i
		}
	}
	return best
}
