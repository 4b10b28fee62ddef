package mend

import (
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
)

// These are by design, from how pacemakers are set.
const (
	// A pacemaker's cycle, in seconds: 200 to 30 bpm.
	shortestCycle, longestCycle = 0.3, 2.05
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
	until float64                              // the end of the standby
}

func newPacemaker() pacemaker {
	p := pacemaker{until: math.Inf(-1)}
	fill(p.times[:], math.NaN())
	return p
}

func (p *pacemaker) State(s *engine.State) {
	s.Array("times", &p.times, 13)
	s.Field("until", &p.until)
}

// fired takes the time of a spike, and reports whether it is a pacemaker's.
func (p *pacemaker) fired(now float64) bool {
	copy(p.times[1:], p.times[:])
	p.times[0] = now
	for chambers := 1; chambers <= mostChambers; chambers++ {
		if p.even(chambers) {
			p.until = now + standby
		}
	}
	return now < p.until
}

// even reports whether the latest spikes make even cycles, with so many in each.
func (p *pacemaker) even(chambers int) bool {
	latest := p.times[0] - p.times[chambers]
	for i := 1; i <= (evenCycles-1)*chambers; i++ {
		cycle := p.times[i] - p.times[i+chambers]
		if !(math.Abs(cycle-latest) <= cycleChange*latest) {
			return false
		}
	}
	return latest >= shortestCycle && latest <= longestCycle
}
