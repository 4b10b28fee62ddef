package fibrillation

import (
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
)

// The evidence is a sum of log odds over time, so its unit is the second. All are tuned, with a miss
// costing five times what a false alarm does.
const (
	mostOdds    = 4.0  // the log odds that one window may count for, either way
	raisingOdds = -1.0 // those above which a window adds to the evidence
	holdingOdds = -2.2 // the same while the flag is up
	enough      = 5.5  // s: the evidence that raises the flag
	mostHeld    = 10.0 // s: the most that is kept, which bounds the time to recover
)

// A decision is a cumulative-sum test. Its flag rises when the evidence is enough, and falls when
// none is left.
type decision struct {
	evidence     float64
	fibrillating bool
}

func (d *decision) State(s *engine.State) {
	s.Field("evidence", &d.evidence)
	s.Field("fibrillating", &d.fibrillating)
}

// weigh takes the log odds of the next window. Unknown odds change nothing.
func (d *decision) weigh(logOdds float64) {
	if math.IsNaN(logOdds) {
		return
	}
	neutral := raisingOdds
	if d.fibrillating {
		neutral = holdingOdds
	}
	d.evidence += (min(max(logOdds, -mostOdds), mostOdds) - neutral) * hopSpan
	d.evidence = min(max(d.evidence, 0), mostHeld)
	d.fibrillating = d.evidence >= enough || d.fibrillating && d.evidence > 0
}
