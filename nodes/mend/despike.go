package mend

import (
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
)

const (
	// mostWild is the longest run of wild samples.
	mostWild = 3

	// spikeFlank is the seconds on each side of a spike with which it is compared, and leastSpikeFlank
	// the fewest steps. They reach the rest of a QRS complex from the tip of its R wave.
	spikeFlank      = 0.012
	leastSpikeFlank = 3

	// widthMargin lets the widest spike touch one more sample, or have sloping edges.
	widthMargin = 1.125

	// coarseWidth is the width in samples under which an R wave can be a single one, and so every step
	// counts as a slope: 94 Hz for a human.
	coarseWidth = 0.75

	// fading is the part of the usual slope that is left after each second without it. The beat that
	// ends a pause of a minute is then not yet wild.
	fading = 0.985
	// noiseTime is the time constant of the mean step, in seconds, and leastNoiseSteps its fewest steps.
	noiseTime       = 0.15
	leastNoiseSteps = 16

	// hugeMean is the most that the mean step may be, in slopes.
	hugeMean = 2

	// A spike begins with a step of onsetRatio times the mean one, and onsetGrowth times the one before.
	// These two only save time.
	onsetRatio, onsetGrowth = 4, 1.5
)

// The tallies of despike.
const (
	spikeNote = iota
	pacingNote
)

// despike removes wild samples and pacing spikes.
type despike struct {
	queue
	width   float64 // samples, as are the next three
	narrow  int     // the longest run that a pacing spike can touch
	longest int     // the longest run of any kind
	flank   int
	rings   bool    // whether to look for spikes that ring
	weight  float64 // of each step in the mean

	// A slope is the lesser of two steps in a row that go one way. Spikes and jumps have none, so those
	// that are missed do not hide the next.
	slopes    steepest
	usual     float64 // the largest slope that recurs; 0 for the first two seconds
	mean      float64 // step
	smallest  float64 // step other than 0; infinite until there is one
	tail      tail
	pacemaker pacemaker
}

func newDespike(b *engine.Binding) (engine.Node, error) {
	f := &b.In[0]
	n := &despike{
		width: b.Args.Float("width") * f.Rate, flank: max(leastSpikeFlank, f.Samples(spikeFlank)),
		weight: 1 / max(leastNoiseSteps, noiseTime*f.Rate), smallest: math.Inf(1), pacemaker: newPacemaker(),
	}
	n.narrow = int(math.Ceil(n.width * widthMargin))
	n.longest = max(mostWild, n.narrow)
	n.rings = math.Round(n.width) == 2
	past, ahead := n.flank+1, n.longest+n.flank
	if n.rings {
		past, ahead = max(past, ringSpan), max(ahead, ringSpan)
	}
	n.queue = newQueue(b, past, ahead, "spike", "pacing")
	return n, nil
}

func (n *despike) State(s *engine.State) {
	n.queue.State(s)
	s.Field("slopes", &n.slopes)
	s.Field("usual", &n.usual)
	s.Field("mean", &n.mean)
	s.Field("smallest", &n.smallest)
	s.Field("tail", &n.tail)
	s.Field("pacemaker", &n.pacemaker)
}

func (n *despike) Process(in []engine.Frame, out *engine.Frame) error {
	n.process(n, &in[0], out)
	return nil
}

func (n *despike) age() {
	n.slopes.age()
	n.mean = min(n.mean, hugeMean*n.slopes.largest()) // or a huge step would take minutes to fade
	n.usual = max(fading*n.usual, n.slopes.ranked()[1])
}

func (n *despike) mend(stop int, out *engine.Frame) bool {
	if math.IsNaN(n.x[n.at]) {
		n.release(missing(n.x[n.at:stop]), out)
		return true
	}
	if count := n.learn(stop, true); count > 0 {
		n.release(count, out)
		return true
	}
	if !n.has(n.ahead) {
		return false
	}
	if !n.removeRun(out) && !n.removeBurst(out) {
		n.learn(n.at+1, false)
		n.release(1, out)
	}
	return true
}

func (n *despike) release(count int, out *engine.Frame) { n.tail.subtract(n.pass(count, out)) }

// learn takes in the signal's steps up to the first gap, and returns their count. If wary, it also stops
// where a spike may begin.
func (n *despike) learn(stop int, wary bool) int {
	mean, slope, smallest := n.mean, n.slopes.current, n.smallest
	weight, keep := n.weight, 1-n.weight
	coarse := n.width > 0 && n.width < coarseWidth
	last := n.x[n.at-1]
	previous := last - n.x[n.at-2]
	count := 0
	for _, v := range n.x[n.at:stop] {
		change := v - last
		step := math.Abs(change)
		if !finite(step) || step > onsetRatio*mean && wary && !(step <= onsetGrowth*math.Abs(previous)) {
			break
		}
		if change*previous > slope*slope {
			slope = max(slope, min(step, math.Abs(previous)))
		}
		if coarse {
			slope = max(slope, step)
		}
		if step < smallest && step > 0 {
			smallest = step
		}
		mean = keep*mean + weight*step
		last, previous = v, change
		count++
	}
	n.mean, n.slopes.current, n.smallest = mean, slope, smallest
	return count
}

// removeRun puts a straight line in the place of a spike that begins at the next sample, if one does.
func (n *despike) removeRun(out *engine.Frame) bool {
	r := n.find()
	if len(r.x) == 0 {
		return false
	}
	narrow := len(r.x) <= n.narrow && r.x[0] != 0
	if narrow {
		n.pacemaker.add(n.now())
	}
	if narrow && n.pacemaker.racing() && !n.wild(r.height()) {
		return false
	}
	n.report(r.size, narrow && n.pacemaker.pacing(), out)
	r.flatten()
	tail := findTail(n.x[n.at-n.flank-1:n.at], n.x[n.at+len(r.x):][:n.flank+1])
	if !narrow || tail.height == 0 || gaps(r.x) > 0 {
		n.release(len(r.x), out)
		return true
	}
	y := n.pass(len(r.x), out)
	fill(y, r.left)
	n.tail.subtract(y)
	n.tail = tail
	return true
}

// removeBurst does the same for a spike that rings.
func (n *despike) removeBurst(out *engine.Frame) bool {
	if !n.rings {
		return false
	}
	length, size := n.unring()
	if length > 0 {
		n.pacemaker.add(n.now())
		n.report(size, n.pacemaker.pacing(), out)
		n.release(length, out)
	}
	return length > 0
}

// report tells of a spike.
func (n *despike) report(size float64, pacing bool, out *engine.Frame) {
	out.Further[1].Emit(n.now(), engine.Number("size", size), engine.Flag("pacing", pacing))
	if pacing {
		n.note(pacingNote, "removed a pacemaker's spike", out)
	} else {
		n.note(spikeNote, "removed a spike", out)
	}
}
