package mend

import (
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
)

// Evidence is in the unit of shape.evidence, from -1 to 1 for a window. These limits are tuned on half
// of the records of each set in docs/conditioning.md.
const (
	// plain is the evidence in the first window on which the signal is left alone at once.
	plain = 0.6
	// contrary is the mean evidence against it at the start on which it is turned over.
	contrary = 0.3
	// faint is taken off each later window's evidence: motion gives as much.
	faint = 0.3
	// conviction is the most evidence that is kept, and reversal how much to the contrary changes the polarity.
	conviction, reversal = 10.0, 2.0
)

// upright turns over a PPG that falls with the pulse.
type upright struct {
	queue
	polarity string
	wait     bool
	window   int // samples
	shape    shape

	opened bool
	sign   float64 // the output is sign × input + offset
	offset float64
	belief float64 // evidence that the input rises with the pulse
	left   int     // samples to the end of the window
}

func newUpright(b *engine.Binding) (engine.Node, error) {
	n := &upright{polarity: b.Args.Text("polarity"), wait: b.Args.Flag("wait"), sign: 1}
	tempo := b.Args.Float("tempo")
	if n.polarity == "auto" {
		n.window = b.In[0].Samples(shapeWindow / tempo)
		n.shape = newShape(b.In[0].Rate / tempo)
	}
	held := 0
	if n.wait {
		held = 2 * n.window
	}
	n.queue = newQueue(b, max(1, n.window), held, "inverted")
	b.Opening = b.Delay
	b.Delay = 0
	return n, nil
}

func (n *upright) State(s *engine.State) {
	n.queue.State(s)
	s.Field("opened", &n.opened)
	s.Field("sign", &n.sign)
	s.Field("offset", &n.offset)
	s.Field("belief", &n.belief)
	s.Field("left", &n.left)
}

func (n *upright) Process(in []engine.Frame, out *engine.Frame) error {
	n.process(n, &in[0], out)
	return nil
}

func (*upright) age() {}

func (n *upright) mend(stop int, out *engine.Frame) bool {
	switch {
	case !finite(n.x[n.at]) && n.left == 0:
		n.release(1, out)
		return true
	case !n.opened:
		if !n.open(out) {
			return false
		}
	case n.left == 0:
		n.review(out)
	}
	count := min(stop-n.at, n.left)
	n.left -= count
	n.release(count, out)
	return true
}

func (n *upright) release(count int, out *engine.Frame) {
	y := n.pass(count, out)
	if n.sign > 0 {
		shift(y, n.offset)
		return
	}
	for i, v := range y {
		y[i] = n.offset - v
	}
}

// open makes the first decision, or reports that it needs more samples.
func (n *upright) open(out *engine.Frame) bool {
	down := n.polarity == "down"
	n.left = math.MaxInt // a given polarity is never reviewed
	if n.polarity == "auto" && !n.wait {
		n.left = n.window
	} else if n.polarity == "auto" {
		evidence, windows := n.preview()
		if windows == 0 {
			return false
		}
		down = evidence < -contrary
		n.belief = float64(windows) * lessFaint(evidence)
		n.left = (windows + 1) * n.window
	}
	if down {
		n.turn(out)
	}
	n.opened = true
	return true
}

// preview returns the mean evidence in the first windows and their count, which is 0 if it must wait.
func (n *upright) preview() (evidence float64, windows int) {
	if !n.has(n.window) {
		return 0, 0
	}
	first, ok := n.shape.evidence(n.x[n.at:][:n.window])
	if first >= plain {
		return first, 1
	}
	if !n.has(2 * n.window) {
		return 0, 0
	}
	second, alsoOK := n.shape.evidence(n.x[n.at+n.window:][:n.window])
	if !ok || !alsoOK {
		return first + second, 1
	}
	return (first + second) / 2, 2
}

// review weighs the window that has just passed.
func (n *upright) review(out *engine.Frame) {
	evidence, _ := n.shape.evidence(n.x[n.at-n.window : n.at])
	n.belief = min(max(n.belief+lessFaint(evidence), -conviction), conviction)
	if n.sign*n.belief < -reversal {
		n.turn(out)
	}
	n.left = n.window
}

// turn mirrors the output about its next value, so that it has no jump.
func (n *upright) turn(out *engine.Frame) {
	n.offset += 2 * n.sign * n.x[n.at]
	n.sign = -n.sign
	if n.sign < 0 {
		n.note(0, "turned the signal over, as it falls with the pulse", out)
	} else {
		n.note(0, "turned the signal back, as it rises with the pulse", out)
	}
}

func lessFaint(evidence float64) float64 {
	return math.Copysign(max(math.Abs(evidence)-faint, 0), evidence)
}
