package mend

import (
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/internal/buffer"
	"github.com/pulsegraph/pulsegraph/nodes/internal/notes"
)

// A mender is a node that decides on the samples in a queue.
type mender interface {
	// mend passes on at least one sample, or reports that it must wait for more. It looks for faults
	// before the position stop.
	mend(stop int, out *engine.Frame) bool
	// age is called once a second.
	age()
}

// queue holds the samples that a mender has yet to decide on, and some before them. Beyond the
// ends of the stream it has gaps. Positions count from the start of x.
type queue struct {
	format      engine.Format
	past, ahead int // the most samples that the mender reads before and after the one in doubt
	tallies     []notes.Tally

	store buffer.Sliding
	x     []float64 // the values of store, during a call
	at    int       // position of the first sample that has not been passed on
	index int64     // that sample's index in the stream
	due   int64     // index of the next call to age
}

// newQueue declares the delay, and makes a tally for each kind of fault.
func newQueue(b *engine.Binding, past, ahead int, kinds ...string) queue {
	format := b.In[0]
	b.Delay = float64(ahead) / format.Rate
	q := queue{format: format, past: past, ahead: ahead, index: format.First}
	q.due = q.index + int64(format.Samples(1))
	for _, kind := range kinds {
		q.tallies = append(q.tallies, notes.New(kind))
	}
	fill(q.store.Grow(past), math.NaN())
	return q
}

func (q *queue) State(s *engine.State) {
	s.Field("samples", &q.store)
	s.Field("index", &q.index)
	s.Field("due", &q.due)
	for i := range q.tallies {
		s.Field("tally", &q.tallies[i])
	}
	if len(q.store.Values) < q.past {
		s.Fail(engine.ErrDamaged)
	}
}

// process lets m decide on as many samples as it can. It takes a long frame in pieces, so that one
// such frame does not leave every bed with a large store.
func (q *queue) process(m mender, in, out *engine.Frame) {
	const piece = 128 // samples
	x := in.Samples
	for ; len(x) > piece; x = x[piece:] {
		q.take(m, x[:piece], false, out)
	}
	q.take(m, x, in.Status == engine.Ended, out)
}

func (q *queue) take(m mender, x []float64, ended bool, out *engine.Frame) {
	copy(q.store.Grow(len(x)), x)
	end := len(q.store.Values)
	if ended {
		fill(q.store.Grow(q.ahead), math.NaN())
	}
	q.x = q.store.Values
	q.at = q.past
	for q.at < end && m.mend(min(end, q.at+int(q.due-q.index)), out) {
		if q.index >= q.due {
			m.age()
			q.tick(out)
		}
	}
	if ended {
		for i := range q.tallies {
			q.tallies[i].Flush(q.now(), out.Further[0])
		}
	}
	for _, events := range out.Further {
		events.Through = max(events.Through, q.now())
	}
	q.store.Values = q.x[q.at-q.past : end]
	q.x = nil
}

// tick puts out the notes that are due, unless they would fall in a gap.
func (q *queue) tick(out *engine.Frame) {
	q.due = q.index + int64(q.format.Samples(1))
	if math.IsNaN(q.x[q.at-1]) {
		return
	}
	for i := range q.tallies {
		q.tallies[i].Tick(q.format.Time(q.index-1), out.Further[0])
	}
}

// now returns the time of the first sample that has not been passed on.
func (q *queue) now() float64 { return q.format.Time(q.index) }

// has reports whether n samples have come after the first that has not been passed on.
func (q *queue) has(n int) bool { return q.at+n < len(q.x) }

// note counts a mending of one kind at the present time.
func (q *queue) note(kind int, text string, out *engine.Frame) {
	q.tallies[kind].Add(q.now(), text, out.Further[0])
}

// pass puts out the next n samples, and returns the copies for the mender to change.
func (q *queue) pass(n int, out *engine.Frame) []float64 {
	y := out.Grow(n)
	copy(y, q.x[q.at:])
	q.at += n
	q.index += int64(n)
	return y
}

func fill(x []float64, v float64) {
	for i := range x {
		x[i] = v
	}
}

// shift adds an offset to x.
func shift(x []float64, offset float64) {
	if offset == 0 {
		return
	}
	for i := range x {
		x[i] += offset
	}
}

// finite reports whether v is neither a gap nor infinite.
func finite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }
