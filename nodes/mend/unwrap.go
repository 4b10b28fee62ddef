package mend

import (
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
)

const (
	// wrapFlank is the seconds on each side of a first wrap that must bear it out, and leastWrapFlank
	// the fewest samples: more than a run of wild ones.
	wrapFlank      = 0.05
	leastWrapFlank = mostWild + 2

	// wrapShare is the least part of the signal's range that a wrap crosses in one step. By design.
	wrapShare = 0.7
	// wildShare is the part of the modulus beyond which a step that is no wrap leads to a wild sample. By design.
	wildShare = 1.0 / 3
)

// unwrap undoes the wrap-around of a counter. It learns the modulus from the first wrap, and from
// then on adds the multiple of it that brings each sample nearest to the one before.
type unwrap struct {
	queue
	flank int // samples

	current, earlier bounds  // of the input in this second and the last; with a modulus, current goes on
	modulus          float64 // 0 while no wrap is known
	slack            float64 // by how much the modulus may be wrong
	offset           float64 // what is added to the input
	anchor           float64 // the latest input that was not wild
	wild             int     // samples since then
}

func newUnwrap(b *engine.Binding) (engine.Node, error) {
	flank := max(leastWrapFlank, b.In[0].Samples(wrapFlank))
	return &unwrap{queue: newQueue(b, flank, flank, "wrap"), flank: flank, current: noBounds, earlier: noBounds}, nil
}

func (n *unwrap) State(s *engine.State) {
	n.queue.State(s)
	s.Field("current", &n.current)
	s.Field("earlier", &n.earlier)
	s.Field("modulus", &n.modulus)
	s.Field("slack", &n.slack)
	s.Field("offset", &n.offset)
	s.Field("anchor", &n.anchor)
	s.Field("wild", &n.wild)
}

func (n *unwrap) Process(in []engine.Frame, out *engine.Frame) error {
	n.process(n, &in[0], out)
	return nil
}

func (n *unwrap) age() {
	if n.modulus == 0 {
		n.earlier, n.current = n.current, noBounds
	}
}

func (n *unwrap) mend(stop int, out *engine.Frame) bool {
	if n.modulus != 0 {
		for n.at < stop && n.modulus != 0 {
			n.follow(out)
		}
		return true
	}
	shift(n.pass(n.calm(stop), out), n.offset)
	if n.at == stop {
		return true
	}
	if n.abrupt() {
		if !n.has(n.flank) {
			return false
		}
		n.learn()
	}
	if n.modulus == 0 {
		n.current = n.current.with(n.x[n.at])
		shift(n.pass(1, out), n.offset)
	}
	return true
}

// calm returns the count of samples before the first step that crosses most of the signal's range.
func (n *unwrap) calm(stop int) int {
	current, last := n.current, n.x[n.at-1]
	limit := 0.0 // the range only grows, so it is measured again only when a step is over this
	count := 0
	for _, v := range n.x[n.at:stop] {
		if step := math.Abs(v - last); step > limit {
			limit = wrapShare * current.join(n.earlier).width()
			if step > limit {
				break
			}
		}
		current = current.with(v)
		last = v
		count++
	}
	n.current = current
	return count
}

// abrupt reports whether the step to the next sample is worth a wait.
func (n *unwrap) abrupt() bool {
	before := n.x[n.at-n.flank : n.at]
	jump := math.Abs(n.x[n.at] - n.x[n.at-1])
	return jump > 0 && largestUnwrapped(before, jump) < alignedShare/(1-alignedShare)*jump
}

// learn finds the modulus, if the step to the next sample is a wrap.
func (n *unwrap) learn() {
	around := n.x[n.at-n.flank : n.at+n.flank+1]
	seen := n.current.join(n.earlier).join(boundsOf(around))
	n.modulus, n.slack = findModulus(around, seen, n.format.Rate >= fastRate)
	if n.modulus != 0 {
		n.current = seen
		n.anchor = n.x[n.at-1]
		n.wild = 0
	}
}

// follow passes on one sample of a signal that is known to wrap.
func (n *unwrap) follow(out *engine.Frame) {
	v := n.x[n.at]
	if !math.IsNaN(v) {
		v += n.turn(v, out)
	}
	n.pass(1, out)[0] = v
}

// turn returns the offset for a sample. A wild one does not move the offset of those that follow.
// Lasting values that no such counter can hold refute the modulus.
func (n *unwrap) turn(v float64, out *engine.Frame) float64 {
	seen := n.current.with(v)
	step := v - n.anchor
	folded := fold(step, n.modulus)
	impossible := seen.width() > n.modulus+n.slack
	if (impossible || math.Abs(folded) > wildShare*n.modulus) && n.wild < mostWild {
		n.wild++
		return n.offset
	}
	if impossible {
		n.modulus = 0
		return n.offset
	}
	if folded != step {
		n.offset -= math.Copysign(n.modulus, step)
		n.note(0, "undid the wrap-around of a counter", out)
	}
	n.current = seen
	n.anchor = v
	n.wild = 0
	return n.offset
}
