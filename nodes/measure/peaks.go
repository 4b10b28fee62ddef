package measure

import (
	"math"
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/internal/buffer"
)

func peaksSpec() *engine.Spec {
	return &engine.Spec{
		Name: "peaks",
		Help: "Finds local maxima as scipy.signal.find_peaks does, in each stretch between gaps. " +
			"A plateau counts at its middle. The conditions apply in the order height, threshold, distance, prominence. " +
			"Of two equal peaks within distance the later wins, where SciPy's choice is arbitrary. " +
			"Each peak comes out as soon as it is decided: with prominence, the tallest wait for half of window. " +
			`Unless window is "all" it differs from SciPy without wlen in three cases: a base further off than half of window ` +
			"is not seen, so that the prominence is less; a plateau longer than window is no peak; and a run of ever higher peaks, " +
			"each within distance of the last, is decided in parts when it lasts longer than half of window.",
		Inputs: []engine.Inlet{
			{Name: "signal", Type: engine.TypeSignal, Help: "any signal"},
			{Name: "threshold", Type: engine.TypeSignal, Optional: true, Awaited: true, Paired: true,
				Help: "a signal that a peak must exceed, whose gaps count as the input's; for a number, give height"},
		},
		Output: engine.TypeEvents,
		Params: []engine.Param{
			{Name: "height", Type: engine.ParamNumber, Help: "the least value of a peak"},
			{Name: "distance", Type: engine.ParamNumber, Unit: "s", Default: 0, Max: longest,
				Help: "the least time between peaks, rounded up to samples; the higher ones stay"},
			{Name: "prominence", Type: engine.ParamNumber, Help: "the least prominence; 0 keeps every peak and adds the field"},
			{Name: "window", Type: engine.ParamWindow, Unit: "s", Default: 60, Min: 0.001, Max: longest,
				Help: "the span, centred on a peak, that decides it: SciPy's wlen"},
		},
		Fields: []engine.FieldDoc{
			{Name: "height", Help: "the signal's value"},
			{Name: "prominence", Help: "the height above the higher of its two bases; only when prominence is given"},
			{Name: "interval", Unit: "s", Help: "since the last peak; unknown for the first, and after a gap"},
		},
		Traits: engine.Traits{DependsOnUnit: true},
		Node:   newPeaks,
	}
}

func newPeaks(b *engine.Binding) (engine.Node, error) {
	const (
		unlimited = 1 << 60 // samples: more than any recording, and safe to add to an index
		lookAhead = 3       // samples: the one that ends a peak, and the rounding of two halves
	)
	rate := b.In[0].Rate
	n := &peaksNode{
		format: b.In[0], hasThreshold: b.In[1].Rate > 0, hasProminence: b.Args.Has("prominence"),
		height: math.Inf(-1), prominence: b.Args.Float("prominence"),
		distance: max(1, ceil(b.Args.Float("distance")*rate)), reach: unlimited,
		previous: math.NaN(), lastPeak: math.NaN(),
	}
	if b.Args.Has("height") {
		n.height = b.Args.Float("height")
	}
	b.Delay = math.Inf(1)
	if window := b.Args.Float("window"); !math.IsInf(window, 1) {
		n.reach = max(1, ceil(window*rate)/2)
		b.Delay = float64(2*n.reach+n.distance+lookAhead) / rate
	}
	return n, nil
}

type peak struct {
	index  int64
	height float64
}

func (p *peak) State(s *engine.State) {
	s.Field("index", &p.index)
	s.Field("height", &p.height)
}

// peaksNode passes each local maximum through two queues: chain for distance, kept for prominence.
type peaksNode struct {
	format                      engine.Format
	hasThreshold, hasProminence bool
	height, prominence          float64
	distance, reach             int64 // samples; reach is half of the window

	next       int64          // index of the next sample
	previous   float64        // the sample before it
	plateau    int64          // how many equal samples have followed a rise; 0 after a fall
	thresholds buffer.Sliding // the latest, back to the plateau's middle
	history    buffer.Sliding // the latest samples of this stretch, for prominence

	// chain is a run of ever higher maxima, each within distance of the one before. No other maximum
	// among them can stay: the one before it or the one after it, or what removes those, removes it.
	chain []peak
	kept  []peak

	searched    int64   // samples that the search for the bases of kept[0] has passed on its right
	left, right float64 // the lowest that it has found on each side
	lastPeak    float64 // index of the latest peak of this stretch, or NaN
}

func (n *peaksNode) State(s *engine.State) {
	s.Field("previous", &n.previous)
	s.Field("plateau", &n.plateau)
	s.Field("thresholds", &n.thresholds)
	s.Field("history", &n.history)
	s.Field("chain", &n.chain)
	s.Field("kept", &n.kept)
	s.Field("searched", &n.searched)
	s.Field("left", &n.left)
	s.Field("right", &n.right)
	s.Field("last_peak", &n.lastPeak)
}

func (n *peaksNode) Process(in []engine.Frame, out *engine.Frame) error {
	n.next = in[0].Index
	for i, x := range in[0].Samples {
		threshold := math.Inf(-1)
		if n.hasThreshold {
			threshold = in[1].Samples[i]
		}
		if math.IsNaN(x) || math.IsNaN(threshold) {
			n.endStretch(out)
			n.next++
		} else {
			n.add(x, threshold)
		}
	}
	if in[0].Status == engine.Ended {
		n.endStretch(out)
	}
	n.report(out, false)

	undecided := n.frontier()
	keepLast(&n.thresholds, n.next-undecided)
	if len(n.chain) > 0 {
		undecided = n.chain[0].index
	}
	if len(n.kept) > 0 {
		undecided = n.kept[0].index
	}
	keepLast(&n.history, n.next-undecided+n.reach)
	out.Through = max(out.Through, n.format.Time(undecided))
	return nil
}

func keepLast(s *buffer.Sliding, count int64) {
	s.Values = s.Values[max(0, int64(len(s.Values))-count):]
}

// frontier returns the earliest index that a maximum yet to be found can have.
func (n *peaksNode) frontier() int64 {
	if n.plateau == 0 {
		return n.next
	}
	return n.next - 1 - n.plateau/2
}

// add takes the next sample of a stretch.
func (n *peaksNode) add(x, threshold float64) {
	switch {
	case x > n.previous:
		n.plateau = 1
	case x == n.previous && n.plateau > 0 && n.plateau < 2*n.reach:
		n.plateau++
	case x < n.previous && n.plateau > 0:
		n.consider(peak{n.frontier(), n.previous})
		n.plateau = 0
	default:
		n.plateau = 0
	}
	n.previous = x
	n.next++
	if n.hasThreshold {
		n.thresholds.Grow(1)[0] = threshold
	}
	if n.hasProminence {
		n.history.Grow(1)[0] = x
	}
	if len(n.chain) == 0 {
		return
	}
	top := n.chain[len(n.chain)-1]
	switch frontier := n.frontier(); {
	case frontier-top.index >= n.distance:
		n.settle()
	case frontier-n.chain[0].index >= n.distance+n.reach: // out of time: only the top stays open
		n.settle()
		n.kept = n.kept[:len(n.kept)-1]
		n.chain = append(n.chain, top)
	}
}

// consider adds a local maximum to the chain, if it is high enough.
func (n *peaksNode) consider(p peak) {
	thresholds := n.thresholds.Values
	switch {
	case p.height < n.height:
	case n.hasThreshold && p.height <= thresholds[len(thresholds)-int(n.next-p.index)]:
	case len(n.chain) > 0 && p.height < n.chain[len(n.chain)-1].height:
	default:
		n.chain = append(n.chain, p)
	}
}

// settle empties the chain, and keeps from the highest down each peak that is clear of the last kept.
func (n *peaksNode) settle() {
	first := len(n.kept)
	for _, p := range slices.Backward(n.chain) {
		if len(n.kept) == first || n.kept[len(n.kept)-1].index-p.index >= n.distance {
			n.kept = append(n.kept, p)
		}
	}
	slices.Reverse(n.kept[first:])
	n.chain = n.chain[:0]
}

func (n *peaksNode) endStretch(out *engine.Frame) {
	n.settle()
	n.report(out, true)
	keepLast(&n.history, 0)
	n.plateau = 0
	n.previous = math.NaN()
	n.lastPeak = math.NaN()
}

// report puts out the kept peaks, up to the first whose prominence is still open.
func (n *peaksNode) report(out *engine.Frame, final bool) {
	done := 0
	for _, p := range n.kept {
		if n.hasProminence && !n.findBases(p) && !final {
			break
		}
		done++
		n.searched = 0
		height := engine.Number("height", p.height)
		interval := engine.Number("interval", (float64(p.index)-n.lastPeak)/n.format.Rate)
		switch prominence := p.height - max(n.left, n.right); {
		case !n.hasProminence:
			out.Emit(n.format.Time(p.index), height, interval)
		case prominence >= n.prominence:
			out.Emit(n.format.Time(p.index), height, number("prominence", prominence), interval)
		default:
			continue
		}
		n.lastPeak = float64(p.index)
	}
	n.kept = slices.Delete(n.kept, 0, done)
}

// findBases goes on with the search for the lowest sample on each side of a peak, short of a higher
// one. It reports whether later samples can no longer matter.
func (n *peaksNode) findBases(p peak) bool {
	x := n.history.Values
	at := int64(len(x)) - (n.next - p.index)
	if n.searched == 0 {
		n.left, n.right = p.height, p.height
		for i := at; i >= max(0, at-n.reach) && x[i] <= p.height; i-- {
			n.left = min(n.left, x[i])
		}
	}
	if p.height-n.left < n.prominence {
		return true
	}
	for ; n.searched < n.reach && n.right > n.left; n.searched++ {
		i := at + n.searched + 1
		if i == int64(len(x)) {
			return false
		}
		if x[i] > p.height {
			break
		}
		n.right = min(n.right, x[i])
	}
	return true
}
