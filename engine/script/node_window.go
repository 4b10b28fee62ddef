package script

import (
	"fmt"
	"math"
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
)

const (
	mostWindowSamples = 1 << 20 // in a window of some seconds: 8 MiB of checkpoint for each input
	wholeRecording    = 1 << 60 // samples, which no recording reaches
)

// windows cuts a stretch of signals for a Lua node. Window k begins margin samples before k·hop, on
// the absolute index. Of a signal that the node returns, the hop samples from k·hop on are kept.
type windows struct {
	length, hop, margin int64
	partial             bool // windows that are cut short are wanted too
	cores               bool // the node returns signals

	held   [][]float64 // of each signal, from first on
	first  int64
	k      int64 // the next window
	filled bool  // some window has been whole
}

func (w *windows) State(s *engine.State) {
	signals := len(w.held)
	s.Field("held", &w.held)
	s.Field("first", &w.first)
	s.Field("k", &w.k)
	s.Field("filled", &w.filled)
	if len(w.held) != signals || slices.ContainsFunc(w.held, func(x []float64) bool { return len(x) != len(w.held[0]) }) {
		s.Fail(engine.ErrDamaged)
	}
}

func (w *windows) plan(b *engine.Binding, signals int, cores, partial bool) error {
	format, seconds := &b.In[0], b.Args.Float("seconds")
	*w = windows{length: wholeRecording, hop: wholeRecording, partial: true, cores: cores, held: make([][]float64, signals)}
	if math.IsInf(seconds, 1) {
		if cores {
			b.Delay = seconds
		}
		return nil
	}
	w.partial = partial
	w.length = int64(format.Samples(seconds))
	w.hop = w.length
	if b.Args.Has("hop") {
		w.hop = int64(format.Samples(b.Args.Float("hop")))
	}
	switch {
	case w.length > mostWindowSamples:
		return fmt.Errorf("a window of %g s is %d samples, and the limit is %d; shorten it, or resample first", seconds, w.length, mostWindowSamples)
	case cores && w.hop > w.length:
		return fmt.Errorf("hop is longer than the window of %g s, which would leave holes in its signal; shorten it", seconds)
	case cores:
		w.margin = (w.length - w.hop) / 2
		b.Delay = max(b.Delay, float64(w.length-w.margin)/format.Rate)
	}
	return nil
}

func (w *windows) start() int64 { return w.k*w.hop - w.margin }
func (w *windows) next() int64  { return w.first + int64(len(w.held[0])) }

// add takes sample i of each frame. starts says that a stretch begins with it.
func (w *windows) add(signals []engine.Frame, i int, starts bool) {
	if starts {
		w.restart(signals[0].Index + int64(i))
	}
	for input := range w.held {
		w.held[input] = append(w.held[input], signals[input].Samples[i])
	}
	w.trim()
}

func (w *windows) restart(index int64) {
	for input := range w.held {
		w.held[input] = w.held[input][:0]
	}
	w.first = index
	if w.cores {
		w.k = floorDiv(index, w.hop)
	} else { // the first window that reaches it
		w.k = floorDiv(index-w.length, w.hop) + 1
	}
}

func floorDiv(a, b int64) int64 {
	if a < 0 {
		return (a - b + 1) / b
	}
	return a / b
}

// trim drops the samples that lie before the next window.
func (w *windows) trim() {
	stale := min(w.start(), w.next()) - w.first
	if stale <= 0 {
		return
	}
	for input, x := range w.held {
		w.held[input] = append(x[:0], x[stale:]...)
	}
	w.first += stale
}

// due reports whether the next window has all the samples that it will get.
func (w *windows) due(atEnd bool) bool {
	if atEnd {
		return (w.partial || w.cores) && w.k*w.hop < w.next()
	}
	return w.next() >= w.start()+w.length
}

// wanted reports whether the node is to see the window that is due.
func (w *windows) wanted() bool { return w.partial || w.whole() }

func (w *windows) whole() bool { return int64(len(w.held[0])) == w.length }

// extent returns the index of the window's first sample, and its length.
func (w *windows) extent() (first int64, length int) { return w.first, len(w.held[0]) }

func (w *windows) copyOf(input int) []float64 { return slices.Clone(w.held[input]) }

// core returns the positions in the window, from one up to another, of the samples that are kept.
func (w *windows) core() (from, to int) {
	return int(max(w.k*w.hop, w.first) - w.first), int(min((w.k+1)*w.hop, w.next()) - w.first)
}

func (w *windows) advance() {
	w.filled = w.filled || w.whole()
	w.k++
	w.trim()
}
