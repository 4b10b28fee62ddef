package mend

import (
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
)

// These are by design, from how pacemakers are set.
const (
	// A pacemaker's cycle, in seconds: 200 to 30 bpm.
	shortestCycle, longestCycle = 0.3, 2.05
	// The cycle of a rat or a mouse, 860 to 300 bpm, whose R waves at a low rate look like spikes.
	shortestBeat, longestBeat = 0.07, 0.2
	// cycleChange is the part by which one cycle may differ from the next, as it follows the sinus node.
	cycleChange = 0.1
	// evenCycles is how many in a row show a pacemaker. Random spikes make so many once in a thousand.
	evenCycles = 4
	// mostChambers is the most spikes in a cycle.
	mostChambers = 3
	// standby is the seconds after even cycles in which any spike is the pacemaker's: it fires on demand.
	standby = 30
)

// pacemaker tells from the times of spikes whether they are a pacemaker's.
type pacemaker struct {
	times [evenCycles*mostChambers + 1]float64 // the latest first

	pacingUntil, racingUntil float64 // the ends of the standbys
}

func newPacemaker() pacemaker {
	p := pacemaker{pacingUntil: math.Inf(-1), racingUntil: math.Inf(-1)}
	fill(p.times[:], math.NaN())
	return p
}

func (p *pacemaker) State(s *engine.State) {
	s.Array("times", &p.times, 13)
	s.Field("pacing_until", &p.pacingUntil)
	s.Field("racing_until", &p.racingUntil)
}

// add takes the time of a narrow spike.
func (p *pacemaker) add(now float64) {
	copy(p.times[1:], p.times[:])
	p.times[0] = now
	if p.even(1, shortestBeat, longestBeat) {
		p.racingUntil = now + standby
	}
	for chambers := 1; chambers <= mostChambers; chambers++ {
		if p.even(chambers, shortestCycle, longestCycle) {
			p.pacingUntil = now + standby
		}
	}
}

// racing reports whether the latest spike is one of a train too fast for a pacemaker.
func (p *pacemaker) racing() bool { return p.times[0] < p.racingUntil }

// pacing reports whether it is a pacemaker's.
func (p *pacemaker) pacing() bool { return p.times[0] < p.pacingUntil && !p.racing() }

// even reports whether the latest spikes make even cycles, with so many in each.
func (p *pacemaker) even(chambers int, shortest, longest float64) bool {
	latest := p.times[0] - p.times[chambers]
	for i := 1; i <= (evenCycles-1)*chambers; i++ {
		cycle := p.times[i] - p.times[i+chambers]
		if !(math.Abs(cycle-latest) <= cycleChange*latest) {
			return false
		}
	}
	return latest >= shortest && latest <= longest
}
