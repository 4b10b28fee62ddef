package tone

import (
	"math"
	"math/bits"

	"gonum.org/v1/gonum/floats"

	"github.com/pulsegraph/pulsegraph/nodes/internal/buffer"
	"github.com/pulsegraph/pulsegraph/nodes/internal/order"
)

const (
	// gateSeconds is the length of the blocks that are turned down where a beat is. By design it is
	// shorter than the pause between two beats of a mouse.
	gateSeconds = 0.025
	// gateLevel is the energy from which a block is turned down, relative to the median. By design: the
	// crest of a sinusoid has twice its mean power.
	gateLevel = 2
	// A line is compared with the spectrum within surroundHertz of it, but not under surroundFloor of
	// its frequency, where the heart is stronger. By design: that holds the next harmonics at 300 bpm.
	surroundHertz, surroundFloor = 6, 0.7
	// prominence is the power that makes a line worth a fit, relative to the mean around it. Under
	// heartHertz it is heartProminence. Tuned on the simulator, so that few searches fit anything in vain.
	prominence, heartProminence = 10, 16
)

// spectrum is the power spectrum of what goes on between the beats. It holds scratch space.
type spectrum struct {
	rate   float64
	lowest float64 // hertz
	pole   float64 // of each of two high-pass stages at that frequency
	block  int

	powers []float64 // in each bin, the squared amplitude of a high-passed sinusoid
	lobe   int       // bins on each side of a line that belong to it

	fft              fft
	x, weights, sums []float64
	selector         order.Selector
}

func newSpectrum(rate, lowest float64, longest int) spectrum {
	n := 1 << bits.Len(uint(longest-1))
	return spectrum{
		rate: rate, lowest: lowest, pole: math.Exp(-2 * math.Pi * lowest / rate), block: max(1, int(gateSeconds*rate)),
		fft: newFFT(n), x: make([]float64, n),
		powers: make([]float64, n/2+1), sums: make([]float64, n/2+2),
	}
}

// measure takes the spectrum of a signal without gaps.
func (s *spectrum) measure(signal []float64, gated bool) {
	clear(s.x[len(signal):])
	x := s.x[:len(signal)]
	s.highPass(x, signal)
	total := s.weigh(x, gated)
	s.fft.powers(s.powers, s.x, 4/(total*total))
	floats.CumSum(s.sums[1:], s.powers)
	s.lobe = int(math.Round(2 * float64(len(s.x)) / float64(len(x))))
}

func (s *spectrum) highPass(dst, x []float64) {
	last, once, twice, pole := x[0], 0.0, 0.0, s.pole
	for i, v := range x {
		rise := v - last + (pole-1)*once
		once += rise
		twice = pole*twice + rise
		dst[i], last = twice, v
	}
}

// weigh tapers the ends of x and, if gated, turns down the blocks that are louder than most. It returns
// the sum of the weights.
func (s *spectrum) weigh(x []float64, gated bool) (total float64) {
	weights := buffer.Resize(&s.weights, (len(x)+s.block-1)/s.block)
	for k := range weights {
		energy := 0.0
		for _, v := range x[k*s.block : min((k+1)*s.block, len(x))] {
			energy += v * v
		}
		weights[k] = energy
	}
	limit := gateLevel*s.selector.Median(weights) + math.SmallestNonzeroFloat64
	if !gated {
		limit = math.MaxFloat64
	}
	left := 0.0
	for k, energy := range weights {
		u := 2*float64(k+1)/float64(len(weights)) - 1
		right := (1 - u*u) * (1 - u*u) * (limit / max(limit, energy, weights[min(k+1, len(weights)-1)]))
		block := x[k*s.block : min((k+1)*s.block, len(x))]
		slope := (right - left) / float64(len(block))
		for i := range block {
			block[i] *= left + slope*float64(i+1)
		}
		total += (left + right) / 2 * float64(len(block))
		left = right
	}
	return total
}

// binHertz returns the width of a bin.
func (s *spectrum) binHertz() float64 { return s.rate / float64(len(s.x)) }

// power returns the power of a bin. Beyond the Nyquist frequency the spectrum is mirrored.
func (s *spectrum) power(bin int) float64 { return s.powers[min(bin, len(s.x)-bin)] }

// strongestLine returns the frequency of the strongest line that stands out and is free, or 0.
func (s *spectrum) strongestLine(free func(frequency float64) bool) (frequency float64) {
	most := 0.0
	for i := max(1, int(s.lowest/s.binHertz())); i < len(s.powers); i++ {
		p := s.powers[i]
		if p <= most || p < s.powers[i-1] || p <= s.power(i+1) || !s.standsOut(i) {
			continue
		}
		// The top of a parabola through the logarithms.
		below, above := math.Log(s.powers[i-1]/p), math.Log(s.power(i+1)/p)
		f := (float64(i) + (below-above)/(2*(below+above))) * s.binHertz()
		if f > 0 && free(f) {
			most, frequency = p, f
		}
	}
	return frequency
}

func (s *spectrum) standsOut(bin int) bool {
	if float64(bin)*s.binHertz() < heartHertz {
		return s.powers[bin] > heartProminence*s.surround(bin)
	}
	return s.powers[bin] > prominence*s.surround(bin)
}

// surround returns the mean power around a bin, its own lobe left out. Where one side is far quieter
// it returns as little as half of that, so that two tones side by side do not hide each other.
func (s *spectrum) surround(bin int) float64 {
	reach := int(surroundHertz / s.binHertz())
	from, to := max(bin-reach, int(surroundFloor*float64(bin))), min(bin+reach+1, len(s.powers))
	lobeFrom, lobeTo := max(bin-s.lobe, from), min(bin+s.lobe+1, to)
	below, above := s.sums[lobeFrom]-s.sums[from], s.sums[to]-s.sums[lobeTo]
	mean := (below + above) / float64(lobeFrom-from+to-lobeTo)
	if min(lobeFrom-from, to-lobeTo) < s.lobe {
		return mean
	}
	return max(mean/2, math.Sqrt(below*above/float64((lobeFrom-from)*(to-lobeTo))))
}

// powerAt returns the squared amplitude that a sinusoid at a frequency had before the high-pass. It is 0
// beyond the Nyquist frequency.
func (s *spectrum) powerAt(frequency float64) float64 {
	if s.bin(frequency) >= len(s.powers) {
		return 0
	}
	return s.powers[s.bin(frequency)] / s.gain(frequency)
}

func (s *spectrum) bin(frequency float64) int { return int(frequency/s.binHertz() + 0.5) }

// gain returns the share of the power at a frequency that the high-pass lets through.
func (s *spectrum) gain(frequency float64) float64 {
	cos := math.Cos(2 * math.Pi * frequency / s.rate)
	stage := (2 - 2*cos) / (1 - 2*s.pole*cos + s.pole*s.pole)
	return stage * stage
}
