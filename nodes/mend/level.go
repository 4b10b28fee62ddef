package mend

import (
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
)

const (
	// A jump is jumpRatio times the signal's own largest step, or stepRatio times for each step that it
	// takes. Tuned on mitdb and ludb to spare every QRS complex.
	jumpRatio, stepRatio = 5, 2.5
	// It is also swingRatio times the signal's range in the last swingTime seconds. A record with a
	// piece cut out has smaller ones, and its level is right as it is.
	swingRatio, swingTime = 1.25, 1.5
	// dropoutRatio is the same for a jump to a constant, which then need not last. By design.
	dropoutRatio = 4
	// mostJumpSteps is the most steps that a jump may take, and edgeEnd the part of it so far
	// under which a step is no longer one of them.
	mostJumpSteps, edgeEnd = 4, 0.05
	// lasting is the seconds for which a new level must hold: longer than a calibration pulse's 0.2 s.
	lasting = 0.22
	// heldShare is the part of a jump that must be left throughout that time. An electrode pop decays.
	heldShare = 0.25

	// opening is the seconds held back at the start, and settling the first part of them, in which a
	// jump moves the samples before it and not those after.
	opening, settling = 0.3, 0.2

	// openingRatio stands for jumpRatio there, where the signal's largest steps may be yet to come.
	openingRatio = 10

	// leakTime is the time constant, in seconds, with which piled-up offsets drain.
	leakTime = 10
)

// level removes sudden lasting jumps.
type level struct {
	queue
	lasting, opening, settling int     // samples
	leak                       float64 // the part of an excess offset that drains with each sample

	opened  bool
	own     steepest
	offset  float64 // what is added to the input
	largest float64 // the largest jump in it
	last    float64 // the latest input that was no gap
}

func newLevel(b *engine.Binding) (engine.Node, error) {
	f := &b.In[0]
	n := &level{
		lasting: max(mostJumpSteps, f.Samples(lasting)), settling: f.Samples(settling), leak: 1 / max(1, leakTime*f.Rate),
	}
	n.opening = max(n.settling+mostJumpSteps, f.Samples(opening))
	n.queue = newQueue(b, f.Samples(swingTime), max(n.opening, mostJumpSteps+n.lasting), "jump")
	return n, nil
}

func (n *level) State(s *engine.State) {
	n.queue.State(s)
	s.Field("opened", &n.opened)
	s.Field("own", &n.own)
	s.Field("offset", &n.offset)
	s.Field("largest", &n.largest)
	s.Field("last", &n.last)
}

func (n *level) Process(in []engine.Frame, out *engine.Frame) error {
	n.process(n, &in[0], out)
	return nil
}

func (n *level) age() { n.own.age() }

func (n *level) mend(stop int, out *engine.Frame) bool {
	switch {
	case math.IsNaN(n.x[n.at]):
		n.pass(missing(n.x[n.at:stop]), out)
		return true
	case !n.opened:
		return n.open(out)
	case math.IsNaN(n.x[n.at-1]):
		n.resume()
		n.release(1, out)
		return true
	}
	if count := n.calm(stop); count > 0 {
		n.release(count, out)
		return true
	}
	return n.judge(out)
}

// calm returns the count of samples before the first gap, or step that is larger than any remembered.
func (n *level) calm(stop int) int {
	current, limit, last := n.own.current, n.own.largest(), n.x[n.at-1]
	count := 0
	for _, v := range n.x[n.at:stop] {
		if step := math.Abs(v - last); !(step <= current) {
			if !(step <= limit) {
				break
			}
			current = step
		}
		last = v
		count++
	}
	n.own.current = current
	return count
}

// release passes on samples that have no jump. Any offset beyond the largest single jump drains,
// except on a flat line.
func (n *level) release(count int, out *engine.Frame) {
	y := n.pass(count, out)
	if math.Abs(n.offset) <= n.largest {
		n.last = y[count-1]
		shift(y, n.offset)
		return
	}
	for i, v := range y {
		if v != n.last {
			n.offset -= n.leak * (n.offset - math.Copysign(n.largest, n.offset))
		}
		n.last = v
		y[i] += n.offset
	}
}

// resume drops the offset after a gap, if the signal has come back nearer to its level without it.
func (n *level) resume() {
	moved := n.x[n.at] - n.last
	if math.Abs(moved-n.offset) < math.Abs(moved) {
		n.offset, n.largest = 0, 0
	}
}

// judge decides on a step that is larger than any remembered.
func (n *level) judge(out *engine.Frame) bool {
	steps := n.edge()
	if !n.has(steps) {
		return false
	}
	jump := n.x[n.at+steps-1] - n.x[n.at-1]
	if n.exceeds(jump, steps, n.own.largest()) && (n.undoes(jump) || math.Abs(jump) > swingRatio*n.recent().width()) {
		if !n.has(steps + n.lasting) {
			return false
		}
		if n.lasts(jump, steps) {
			n.remove(steps, jump, out)
			return true
		}
	}
	n.own.add(math.Abs(n.x[n.at] - n.x[n.at-1]))
	n.release(1, out)
	return true
}

// edge returns how many steps in a row go the way of the next, each of them too large for the signal.
func (n *level) edge() int {
	x := n.x[n.at-1:]
	direction := math.Copysign(1, x[1]-x[0])
	limit := n.own.largest()
	steps := 1
	for steps < mostJumpSteps && n.has(steps) && direction*(x[steps+1]-x[steps]) > max(limit, edgeEnd*math.Abs(x[steps]-x[0])) {
		steps++
	}
	return steps
}

// undoes reports whether a jump leads back to the level that the input had before the offset.
func (n *level) undoes(jump float64) bool {
	return n.offset != 0 && math.Abs(n.offset-jump) <= min(n.own.largest(), math.Abs(jump)/jumpRatio)
}

// recent returns the bounds of the latest samples.
func (n *level) recent() bounds { return boundsOf(n.x[n.at-n.past : n.at]) }

// exceeds reports whether a jump is far larger than a step of the signal. The way back needs only half
// as much, so that a long pulse does not lose one edge and keep the other.
func (n *level) exceeds(jump float64, steps int, own float64) bool {
	if n.undoes(jump) {
		own /= 2
	}
	return finite(jump) && math.Abs(jump) > max(jumpRatio, stepRatio*float64(steps))*own
}

// lasts reports whether the samples from the end of a jump on show it to be one.
func (n *level) lasts(jump float64, steps int) bool {
	after := n.x[n.at+steps-1:][:n.lasting+1]
	own, old := n.own.largest(), n.recent()
	switch {
	case present(after) <= mostWild:
		return false
	case n.undoes(jump):
		return true
	case own > 0 && steps == 1 && largestStep(after[:mostWild+1]) == 0 && math.Abs(jump) > dropoutRatio*old.width():
		return true
	}
	own = max(own, largestStep(after))
	held := beyond(after, after[0]-(1-heldShare)*jump, jump) && beyond(after, old.low, jump) && beyond(after, old.high, jump)
	return own > 0 && n.exceeds(jump, steps, own) && held
}

// remove holds the output still through the steps of a jump, and goes on from there.
func (n *level) remove(steps int, jump float64, out *engine.Frame) {
	n.note(0, "removed a jump in level", out)
	held := n.last + n.offset
	if n.undoes(jump) {
		n.offset, n.largest = 0, 0
	} else {
		n.offset -= jump
		n.largest = max(n.largest, math.Abs(jump))
	}
	n.last = n.x[n.at+steps-1]
	shift(n.x[n.at-n.past:n.at], jump) // so that the jump is no part of the swing
	fill(n.x[n.at:][:steps], n.last)
	fill(n.pass(steps-1, out), held)
	n.release(1, out)
}

// open gives the first samples the level of those that follow, if a jump lies between.
func (n *level) open(out *engine.Frame) bool {
	if !n.has(n.opening) {
		return false
	}
	x := n.x[n.at:][:n.opening+1]
	if settled := settledFrom(x, n.settling); settled > 0 {
		n.note(0, "removed a jump in level", out)
		fill(x[:settled], x[settled])
	}
	n.opened = true
	x = x[:present(x[:n.settling+1])]
	n.own.add(largestStep(x))
	n.release(len(x), out)
	return true
}

// settledFrom returns the position, up to latest, at which x ends a jump from a level that it had all
// along. It is 0 if there is none.
func settledFrom(x []float64, latest int) int {
	latest = min(latest, present(x)-mostWild-1)
	if latest < 1 {
		return 0
	}
	own := largestStep(x[latest:])
	for i := latest; i > 0; i-- {
		if endsJump(x[:i+1], own) {
			return i
		}
		own = max(own, math.Abs(x[i]-x[i-1]))
	}
	return 0
}

// endsJump reports whether the last step of x is the end of such a jump, where own is the largest after it.
func endsJump(x []float64, own float64) bool {
	last := len(x) - 1
	step := x[last] - x[last-1]
	before := x[:max(1, len(x)-mostJumpSteps)]
	least := openingRatio * own
	if boundsOf(before).width() > math.Abs(x[last]-before[len(before)-1]) { // a wave, or jump after jump
		if own == 0 {
			return false
		}
		least *= openingRatio
	}
	least = max(least, math.Abs(step)/2)
	return math.Abs(step) > stepRatio*own && beyond(before, x[last]-math.Copysign(least, step), -step)
}

// beyond reports whether no sample of x is short of a level, in the direction that has the given sign.
func beyond(x []float64, level, direction float64) bool {
	for _, v := range x {
		if (v < level) == (direction > 0) && !math.IsNaN(v) {
			return false
		}
	}
	return true
}
