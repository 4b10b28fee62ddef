package mend

import (
	"math"

	"github.com/pulsegraph/pulsegraph/nodes/internal/buffer"
)

// Times are a human's, in seconds. slopeTime is tuned as the limits of evidence are, and peakWeight on
// HeartPy's samples and a Polar sensor's; the others are by design.
const (
	// shapeWindow holds a pulse at 30 bpm.
	shapeWindow = 2.0
	// leastShare is the part of a window that must be no gap.
	leastShare = 0.6
	// binRate is the least rate, in hertz, to which the signal is averaged down.
	binRate = 50.0
	// slopeTime is the span of the smoothing, and of a slope: about half of an upstroke.
	slopeTime = 0.08
	// trendTime is the reach, to each side, of the mean that is taken for the baseline.
	trendTime = 0.4
	// peakWeight weighs the skewness of the heights against that of the slopes.
	peakWeight = 0.7
	// mostSkewness is more than the slopes of a pulse have. It is that of a step.
	mostSkewness = 3.0
)

// shape measures which way up the pulses in a window are.
type shape struct {
	bin          int // samples
	slope, trend int // bins

	sums, values []float64 // scratch
}

func newShape(rate float64) shape {
	bin := max(1, int(rate/binRate))
	bins := func(seconds float64) int { return max(1, int(math.Round(seconds*rate/float64(bin)))) }
	return shape{bin: bin, slope: bins(slopeTime), trend: bins(trendTime)}
}

// evidence is from 1 for pulses that point up to -1 for those that point down. It is 0 and not ok
// for a window that is mostly gaps.
//
// A pulse rises faster than it falls, which skews its slopes. A sensor with a strong high-pass makes
// the fall as fast, but leaves a narrow peak, which skews the heights. That is squared, because a
// round pulse from the wrist has a little of the opposite skew.
func (s *shape) evidence(x []float64) (evidence float64, ok bool) {
	s.integrate(x)
	bins := len(s.sums) - 1
	if float64(bins*s.bin) < leastShare*float64(len(x)) || bins <= 2*s.slope {
		return 0, false
	}
	slopes, heights := skewness(s.slopes()), skewness(s.heights())
	if !(math.Abs(slopes) < mostSkewness && math.Abs(heights) < mostSkewness) {
		return 0, true
	}
	return min(max(slopes+peakWeight*heights*math.Abs(heights), -1), 1), true
}

// integrate sets sums to the running sum of the bins of x. It cuts out the bins that are empty, and
// the step across them.
func (s *shape) integrate(x []float64) {
	s.sums = append(s.sums[:0], 0)
	last, level, total := math.NaN(), 0.0, 0.0
	for ; len(x) >= s.bin; x = x[s.bin:] {
		v := meanPresent(x[:s.bin])
		if !math.IsNaN(last) && !math.IsNaN(v) {
			level += v - last
			total += level
			s.sums = append(s.sums, total)
		}
		last = v
	}
}

// slopes returns the smoothed signal's slopes, to some scale.
func (s *shape) slopes() []float64 {
	y := buffer.Resize(&s.values, len(s.sums)-2*s.slope)
	for i := range y {
		y[i] = s.sums[i+2*s.slope] - 2*s.sums[i+s.slope] + s.sums[i]
	}
	return y
}

// heights returns the smoothed signal less its baseline.
func (s *shape) heights() []float64 {
	bins := len(s.sums) - 1
	y := buffer.Resize(&s.values, bins+1-s.slope)
	drift := (s.sums[bins] - s.sums[bins-s.slope] - s.sums[s.slope]) / float64(s.slope*(bins-s.slope))
	mean := func(from, to int) float64 {
		return (s.sums[to]-s.sums[from])/float64(to-from) - drift*float64(from+to)/2
	}
	for i := range y {
		y[i] = mean(i, i+s.slope) - mean(max(0, i-s.trend), min(bins, i+s.slope+s.trend))
	}
	return y
}

func meanPresent(x []float64) float64 {
	sum, count := 0.0, 0
	for _, v := range x {
		if !math.IsNaN(v) {
			sum += v
			count++
		}
	}
	return sum / float64(count)
}

// skewness is NaN for a constant.
func skewness(x []float64) float64 {
	mean := meanPresent(x)
	var squares, cubes float64
	for _, v := range x {
		v -= mean
		squares += v * v
		cubes += v * v * v
	}
	return cubes / squares / math.Sqrt(squares/float64(len(x)))
}
