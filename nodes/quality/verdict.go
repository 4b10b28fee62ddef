package quality

import (
	"cmp"
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/internal/heartbeat"
)

// The states of a signal.
const (
	usable  = "usable"
	gap     = "gap"
	flat    = "flat"
	clipped = "clipped"
	noise   = "noise"
)

// noBeats is the reason for noise where no beat has another.
const noBeats = "no_beats"

// second is what the samples alone say of one second.
type second struct {
	end     float64
	fault   string // gap, flat, clipped or nothing
	held    float64
	missing float64
	quiet   int
	swing   float64
}

func (c *second) State(s *engine.State) {
	s.Field("end", &c.end)
	s.Field("fault", &c.fault)
	s.Field("held", &c.held)
	s.Field("missing", &c.missing)
	s.Field("quiet", &c.quiet)
	s.Field("swing", &c.swing)
}

// judge returns the state of the first waiting second, and the reason for noise.
func (n *node) judge(s *second) (state, reason string) {
	// In seconds, by design.
	const (
		overdue   = 3.5 // after which the next beat would have been reported, even at 30 bpm
		stale     = 5   // after which a beat no longer speaks for the signal
		pulseless = 3   // of quiet, after which a PPG is flat
	)
	vouched := n.wait && s.end <= n.opened && n.isVouchedFor(s)
	doubt := n.takeBeats(s)
	age := s.end - n.last.Time
	switch {
	case s.fault != "":
		return s.fault, ""
	case n.isPPG && s.quiet >= pulseless && (age > overdue || !n.last.Trusted):
		return flat, ""
	case vouched, doubt == "" && n.last.Trusted && age < stale, !n.isPPG && s.quiet > 0 && age > overdue:
		return usable, ""
	case age < stale:
		return noise, cmp.Or(string(doubt), string(n.last.Doubt), noBeats)
	}
	return noise, noBeats
}

// takeBeats moves n.last on to the end of a second, and returns a doubt of the beats on the way.
func (n *node) takeBeats(s *second) (doubt heartbeat.Doubt) {
	taken := 0
	for ; taken < len(n.beats) && n.beats[taken].Time <= s.end; taken++ {
		n.last = n.beats[taken]
		if n.last.Doubt != heartbeat.TooFew {
			doubt = cmp.Or(n.last.Doubt, doubt)
		}
	}
	n.beats = slices.Delete(n.beats, 0, taken)
	return doubt
}

// isVouchedFor reports whether a second has only the beats on which the first trust came to rest.
func (n *node) isVouchedFor(s *second) bool {
	b := n.firstTrusted()
	if n.last.Trusted || b == nil {
		return false
	}
	from := b.Time - b.Backing - b.Interval/2
	return s.end > from-b.Interval/2 && n.beats[0].Time > from
}

func (n *node) firstTrusted() *heartbeat.Beat {
	if i := slices.IndexFunc(n.beats, func(b heartbeat.Beat) bool { return b.Trusted }); i >= 0 {
		return &n.beats[i]
	}
	return nil
}
