package track

import (
	"math"
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
)

// What a line is measured against. Tuned on noise of several colours, and on PPGs made of motion or
// of breathing alone.
const (
	// floorReach is the bins on either side of a line whose geometric mean is its floor: 70 a minute.
	// Those under floorStart, 24 a minute, are left out: the filters have emptied them.
	floorReach, floorStart = 70 / binWidth, 24 / binWidth
	// leftover is the share of the removed power that an imperfect fit may leave in the same bin.
	leftover = 0.02
	// leakage is the share of the strongest power under the band that may show in its lowest bin. It
	// falls with the square of the frequency.
	leakage = 0.1
)

// The cumulative sum, in units of salience. Tuned on the exercise sets against the same noise.
const (
	// neutral is the salience that counts neither way. That of noise is about 2.4, and is above this
	// in one window of ten. That of a pulse is 4 to 8.
	neutral = 3.1
	// A pulse is found when the sum reaches enough, and lost when it is back at 0. It stops at most.
	enough, most = 7, 8
	// A salience under neutral counts so many times, and in a movement for no more than 1. That
	// can hide a pulse for half a minute, while on a still wrist nothing should.
	lossMoving, lossStill = 0.25, 2
	// A PPG of which the motion explains more than someMotion is likely on a wrist, and above
	// muchMotion surely: by chance, a first window of noise gets about 0.13, and at most 0.3. Above
	// onlyMotion it may hold nothing else.
	someMotion, muchMotion, onlyMotion = 0.15, 0.35, 0.7
	// grace is the least sum that a PPG begins with when it is surely on a wrist. It lasts 8 s or more.
	grace = 2
)

// salience measures how far the line in a bin and its second harmonic stand out, on a log scale.
func salience(rest, removed *spectrum, bin int) float64 {
	second := 2*bin - 1
	second += argmax(rest[second:][:3])
	return math.Log1p(contrast(rest, removed, bin)) + math.Log1p(contrast(rest, removed, second))/2
}

// contrast returns the ratio of a bin's power to what it would have without a pulse.
func contrast(rest, removed *spectrum, bin int) float64 {
	around := rest[max(floorStart, bin-floorReach) : bin+floorReach+1]
	logs := 0.0
	for _, power := range around {
		logs += math.Log(power)
	}
	floor := math.Exp(logs / float64(len(around)))
	leaked := leakage * slices.Max(rest[:lowestBin]) * lowestBin * lowestBin / float64(bin*bin)
	return rest[bin] * inverse(floor+leaked+leftover*removed[bin])
}

// clarity maps a salience to between 0 and 1: about 0.2 for noise, and above 0.85 for a pulse.
func clarity(salience float64) float64 {
	return 1 / (1 + math.Exp(2*(neutral-salience)))
}

// presence decides whether there is a pulse. One window seldom tells a weak pulse from noise, so it
// keeps a cumulative sum of their saliences.
type presence struct {
	windows int // seen so far
	sum     float64
	found   bool
}

func (p *presence) State(s *engine.State) {
	s.Field("windows", &p.windows)
	s.Field("sum", &p.sum)
	s.Field("found", &p.found)
}

// add takes a window's salience, and the share of its power that the motion explains.
func (p *presence) add(salience, explained float64, moving bool) {
	p.windows++
	step := salience - neutral
	switch {
	case p.windows == 1:
		step *= firstRate // all its seconds are new
	case step < 0 && p.found && moving:
		step = max(step, -1) * lossMoving
	case step < 0:
		step *= lossStill
	}
	p.sum = max(0, min(most, p.sum+step))

	// A recording that begins on a moving wrist need not wait for a quiet moment.
	worn := p.windows <= 2 && moving && explained > someMotion && explained < onlyMotion
	if worn && explained > muchMotion {
		p.sum = max(p.sum, grace)
	}
	p.found = p.sum >= enough || p.sum > 0 && (p.found || worn)
}
