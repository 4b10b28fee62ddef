package tone

import (
	"slices"
	"sync"
)

// mostSpare is how many idle searchers are kept, by design: a few rates on each of many cores.
const mostSpare = 64

// spare holds the searchers that no node is using. One is larger than all the rest of a node, so the
// beds of a ward share them. A sync.Pool would drop them at each collection.
var spare struct {
	sync.Mutex
	searchers []*searcher
}

// borrowSearcher returns one for a rate and a lowest frequency, in hertz. step is the node's, in samples.
func borrowSearcher(rate, lowest float64, step int) *searcher {
	spare.Lock()
	defer spare.Unlock()
	for i, s := range slices.Backward(spare.searchers) {
		if s.spectrum.rate == rate && s.spectrum.lowest == lowest {
			spare.searchers = slices.Delete(spare.searchers, i, i+1)
			return s
		}
	}
	return &searcher{
		spectrum: newSpectrum(rate, lowest, windowSteps*step),
		plain:    newSpectrum(rate, lowest, windowSteps*step),
		step:     max(1, step/2), // at whole steps, a heart at 300 bpm could look the same in every probe
	}
}

func (s *searcher) giveBack() {
	spare.Lock()
	defer spare.Unlock()
	if len(spare.searchers) == mostSpare {
		spare.searchers = slices.Delete(spare.searchers, 0, 1)
	}
	spare.searchers = append(spare.searchers, s)
}
