package mend

import (
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
)

const (
	// jumpRatio is how many times the signal's own largest step a jump must be. Tuned: see docs/conditioning.md.
	jumpRatio = 5
	// mostJumpSteps is the most steps that a jump may take.
	mostJumpSteps = 4
	// jumpMemory is the seconds for which the signal's own steps are remembered: a beat at 20 bpm.
	jumpMemory = 3
	// lasting is the seconds for which a new level must hold: longer than a calibration pulse's 0.2 s.
	lasting = 0.22
	// heldShare is the part of a jump that must be left throughout that time. An electrode pop decays.
	heldShare = 0.25

	// opening is the seconds held back at the start, and settling the first part of them, in which a
	// jump moves the samples before it and not those after.
	opening, settling = 0.3, 0.2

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
		own: steepest{seconds: make([]float64, jumpMemory)},
	}
	n.opening = max(n.settling+mostJumpSteps, f.Samples(opening))
	n.queue = newQueue(b, 2, max(n.opening, mostJumpSteps+n.lasting), "jump")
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
	current, limit, last := n.own.current, n.own.step(), n.x[n.at-1]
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
	if n.exceeds(jump, n.own.step()) {
		if !n.has(steps + n.lasting) {
			return false
		}
		if n.lasts(jump, n.x[n.at+steps-1:][:n.lasting+1]) {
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
	limit := n.own.step()
	steps := 1
	for steps < mostJumpSteps && n.has(steps) && direction*(x[steps+1]-x[steps]) > max(limit, math.Abs(x[steps]-x[0])/(4*jumpRatio)) {
		steps++
	}
	return steps
}

// undoes reports whether a jump leads back to the level that the input had before the offset.
func (n *level) undoes(jump float64) bool {
	return n.offset != 0 && math.Abs(n.offset-jump) <= min(n.own.step(), math.Abs(jump)/jumpRatio)
}

// exceeds reports whether a jump is far larger than a step of the signal. The way back needs only half
// as much, so that a long pulse does not lose one edge and keep the other.
func (n *level) exceeds(jump, step float64) bool {
	if n.undoes(jump) {
		step /= 2
	}
	return finite(jump) && math.Abs(jump) > jumpRatio*step
}

// lasts reports whether the samples from the end of a jump on show it to be one.
func (n *level) lasts(jump float64, after []float64) bool {
	own := n.own.step()
	if own > 0 && constant(after[:mostWild+1]) { // a rail or a dropout, however brief
		return true
	}
	own = max(own, largestStep(after))
	return own > 0 && n.exceeds(jump, own) && beyond(after, after[0]-(1-heldShare)*jump, jump)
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
	fill(n.pass(steps-1, out), held)
	n.release(1, out)
}

// open gives the first samples the level of those that follow, if a jump lies between.
func (n *level) open(out *engine.Frame) bool {
	if !n.has(n.opening) {
		return false
	}
	x := n.x[n.at:][:n.opening+1]
	own := largestStep(x[n.settling:])
	for i := n.settling; i > 0; i-- {
		jump := x[i] - x[i-1]
		if n.exceeds(jump, own) && present(x[:i]) == i && present(x[i:]) > mostWild && beyond(x[:i], x[i]-jump/2, -jump) {
			n.note(0, "removed a jump in level", out)
			fill(x[:i], x[i])
			break
		}
		own = max(own, largestStep(x[i-1:i+1]))
	}
	n.opened = true
	n.release(1, out)
	return true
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

func constant(x []float64) bool {
	for _, v := range x {
		if v != x[0] {
			return false
		}
	}
	return true
}
