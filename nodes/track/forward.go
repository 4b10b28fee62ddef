package track

import (
	"math"
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/internal/order"
)

// How the rate moves in a second. Tuned on the exercise sets.
const (
	// wander is the standard deviation of its change, in beats a minute.
	wander = 3.0
	// climb is its mean change, in beats a minute, just after rest has turned to exercise. The pulse
	// is then hardest to see.
	climb = 1.5
	// jump is the chance that it goes to some one bin, wherever it was. That ends a wrong lock.
	jump = 1e-7
	// wanderReach is the most bins that it drifts: by design, five times wander.
	wanderReach = 8
)

// What a spectrum says of the rate. Tuned on the exercise sets, and on slow pulses at rest.
const (
	// clearLine is the ratio to the median bin at which a line is given half of the power of its
	// second and third harmonics. Those of a slow pulse are often stronger than its fundamental.
	clearLine = 4
	// slowest is the rate, in beats a minute, under which a line in a PPG full of motion is more
	// likely the swing of an arm than a pulse. Its power is halved there, and falls steeply below.
	slowest = 60
	// hiddenLine, as a ratio to the median bin, is the line that a rate is credited with where a strong
	// one was removed. A pulse in step with the motion is removed with it, so its absence says little.
	hiddenLine = 8
	// leastLikelihood, as a share of the strongest line, is what a rate gets that has no line at all.
	leastLikelihood = 0.01
	// certainLine is the ratio of the strongest bin to the median at which a likelihood counts in
	// full. Below it, the likelihood is raised to the root of their quotient: a noisy window says
	// little, and has 7 of its 8 seconds in common with the last.
	certainLine = 330
	// lineReach is the bins on either side of its top that belong to a line: 6 a minute.
	lineReach = 6 / binWidth
)

// forward is the forward filter of a hidden Markov model whose state is the rate.
type forward struct {
	belief [rates]float64 // the probability of each bin of the band

	likelihood [rates]float64 // of the latest update
	selector   order.Selector
}

func (f *forward) State(s *engine.State) {
	s.Array("belief", &f.belief, 106)
}

// predict lets a second pass, in which the effort has changed so much. Before the first, the belief
// is all 0, and so becomes even.
func (f *forward) predict(effort float64) {
	before := f.belief
	for i := range f.belief {
		f.belief[i] = jump
	}
	for step := -wanderReach; step <= wanderReach; step++ {
		z := (float64(step)*binWidth - climb*max(0, effort)) / wander
		chance := math.Exp(-z*z/2) * binWidth / (wander * math.Sqrt(2*math.Pi))
		for i := max(0, -step); i < min(rates, rates-step); i++ {
			f.belief[i+step] += chance * before[i]
		}
	}
	f.normalise()
}

// update weighs each rate by a window's spectra. rest must have some power in the band. exertion is
// the share of the PPG that is due to a movement.
func (f *forward) update(rest, removed *spectrum, exertion float64) {
	top, median := slices.Max(rest.band()), f.selector.Median(rest.band())
	exponent := min(1, math.Sqrt(top/median/certainLine))
	for i := range f.belief {
		bin := lowestBin + i
		plausible := 1 / (1 + exertion*math.Pow(slowest/float64(bin*binWidth), 8))
		line := plausible * rest[bin]
		height := line * inverse(clearLine*median)
		seen := line + rest.harmonics(bin)*(1-1/(1+height*height*height))
		hidden := plausible * hiddenLine * median * removed[bin] / (removed[bin] + top)
		f.likelihood[i] = max(seen, hidden)/top + leastLikelihood
		f.belief[i] *= math.Pow(f.likelihood[i], exponent)
	}
	f.normalise()
}

func (f *forward) normalise() {
	total := sum(f.belief[:])
	for i := range f.belief {
		f.belief[i] /= total
	}
}

// estimate returns the rate as a fractional bin, and the probability that it is on that line. The
// belief chooses the line. It lags a changing rate, so the latest likelihood has a say in the place.
func (f *forward) estimate() (bin, probability float64) {
	best := argmax(f.belief[:])
	var total, moment float64
	for i := max(0, best-lineReach); i < min(rates, best+lineReach+1); i++ {
		weight := f.belief[i] * f.likelihood[i]
		total += weight
		moment += weight * float64(lowestBin+i)
		probability += f.belief[i]
	}
	return moment / total, probability
}
