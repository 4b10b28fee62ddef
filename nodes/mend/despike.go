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

	// fading is the part of the usual step that is left after each second without it. The beat that
	// ends a pause of a minute is then not yet wild.
	fading = 0.985
	// noiseTime is the time constant of the mean step, in seconds, and leastNoiseSteps its fewest steps.
	noiseTime       = 0.15
	leastNoiseSteps = 16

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
	weight  float64 // of each step in the mean

	own       steepest
	usual     float64 // the largest step that recurs; 0 for the first two seconds
	mean      float64 // step
	smallest  float64 // step other than 0; infinite until there is one
	pacemaker pacemaker
}

func newDespike(b *engine.Binding) (engine.Node, error) {
	f := &b.In[0]
	n := &despike{
		width: b.Args.Float("width") * f.Rate, flank: max(leastSpikeFlank, f.Samples(spikeFlank)),
		weight: 1 / max(leastNoiseSteps, noiseTime*f.Rate), smallest: math.Inf(1),
		pacemaker: newPacemaker(),
	}
	n.narrow = int(math.Ceil(n.width * 1.125))
	n.longest = max(mostWild+1, n.narrow)
	n.queue = newQueue(b, n.flank+1, n.longest+n.flank, "spike", "pacing")
	return n, nil
}

func (n *despike) State(s *engine.State) {
	n.queue.State(s)
	s.Field("own", &n.own)
	s.Field("usual", &n.usual)
	s.Field("mean", &n.mean)
	s.Field("smallest", &n.smallest)
	s.Field("pacemaker", &n.pacemaker)
}

func (n *despike) Process(in []engine.Frame, out *engine.Frame) error {
	n.process(n, &in[0], out)
	return nil
}

func (n *despike) age() {
	n.own.age()
	n.mean = min(n.mean, n.own.step()) // or a huge step would take minutes to fade
	n.usual = max(fading*n.usual, n.own.ranked()[1])
}

func (n *despike) mend(stop int, out *engine.Frame) bool {
	if math.IsNaN(n.x[n.at]) {
		n.pass(missing(n.x[n.at:stop]), out)
		return true
	}
	if count := n.learn(stop, onsetRatio); count > 0 {
		n.pass(count, out)
		return true
	}
	if !n.has(n.ahead) {
		return false
	}
	if s := n.find(); s.length > 0 {
		n.remove(s, out)
		return true
	}
	if finite(n.x[n.at] - n.x[n.at-1]) {
		n.learn(n.at+1, math.Inf(1))
	}
	n.pass(1, out)
	return true
}

// learn takes in the signal's steps up to the first gap or onset of a spike, and returns their count.
func (n *despike) learn(stop int, ratio float64) int {
	mean, largest, smallest := n.mean, n.own.current, n.smallest
	weight, keep := n.weight, 1-n.weight
	last := n.x[n.at-1]
	previous := math.Abs(last - n.x[n.at-2])
	count := 0
	for _, v := range n.x[n.at:stop] {
		step := math.Abs(v - last)
		if !(step <= math.MaxFloat64) || step > ratio*mean && !(step <= onsetGrowth*previous) {
			break
		}
		if step > largest {
			largest = step
		}
		if step < smallest && step > 0 {
			smallest = step
		}
		mean = keep*mean + weight*step
		last, previous = v, step
		count++
	}
	n.mean, n.own.current, n.smallest = mean, largest, smallest
	return count
}

// remove puts a straight line in the place of a spike, and reports it.
func (n *despike) remove(s spike, out *engine.Frame) {
	run := n.x[n.at:][:s.length]
	pacing := s.length <= n.narrow && run[0] != 0 && n.pacemaker.fired(n.now())
	out.Further[1].Emit(n.now(), engine.Number("size", s.size), engine.Flag("pacing", pacing))
	if pacing {
		n.note(pacingNote, "removed a pacemaker's spike", out)
	} else {
		n.note(spikeNote, "removed a spike", out)
	}
	for i := range run {
		run[i] = s.line(i)
	}
	n.pass(s.length, out)
}
