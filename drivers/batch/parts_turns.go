package batch

import (
	"context"
	"math"
	"runtime"
	"sync"

	"golang.org/x/sync/errgroup"
)

// mostWorkers is the count beyond which reading and writing set the pace.
const mostWorkers = 4

// turns hands out short parts of a recording that is read and written in order.
type turns struct {
	*parts

	mutex   sync.Mutex
	next    int64         // where the next part begins
	carried []float64     // read already, and needed by it
	written chan struct{} // of the latest part
	ended   bool
}

// part is one piece of the recording. Its input serves again for a later one.
type part struct {
	from, to      int64 // it answers for [from, to)
	last          bool
	input         []float64     // with its margins
	turn, written chan struct{} // closed when the part before it is written, and when it is
}

func (p *parts) runByTurns(ctx context.Context) error {
	t := &turns{parts: p, written: make(chan struct{})}
	close(t.written)
	group, ctx := errgroup.WithContext(ctx)
	for range min(runtime.GOMAXPROCS(0), mostWorkers) {
		group.Go(func() error { return t.work(ctx) })
	}
	return group.Wait()
}

// work reads, runs and writes parts, taking turns with the other workers at both ends. A part
// stays on one core that way: handing samples between cores costs as much as filtering them.
func (t *turns) work(ctx context.Context) error {
	w := t.newWorker(t.length)
	defer w.Close()
	one := &part{input: make([]float64, 0, t.before+t.length+t.after+blockRoom)}
	for {
		if more, err := t.read(ctx, one); !more {
			return err
		}
		if err := w.process(one); err != nil {
			return err
		}
		select {
		case <-one.turn:
		case <-ctx.Done():
			return ctx.Err()
		}
		if err := t.file.writer.Write(w.columns); err != nil {
			return err
		}
		close(one.written)
		w.drop(len(w.columns[0]))
	}
}

func (w *worker) process(one *part) error {
	if err := w.seek(one.from, one.to); err != nil {
		return err
	}
	if err := w.Push(0, one.input); err != nil || !one.last {
		return err
	}
	return w.End(0)
}

// read fills in the next part, and reports whether there was one.
func (t *turns) read(ctx context.Context, one *part) (bool, error) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	if t.ended {
		return false, nil
	}
	*one = part{
		from: t.next, to: t.next + int64(t.length), input: append(one.input[:0], t.carried...),
		turn: t.written, written: make(chan struct{}),
	}
	first := t.firstFor(one.from)
	needed := int(one.to-first) + t.after
	for len(one.input) < needed && !t.ended {
		err := t.feed.Read(ctx)
		t.ended = err != nil || t.feed.Ended
		if err != nil {
			return false, err
		}
		one.input = append(one.input, t.feed.Block[0]...)
	}
	t.written = one.written
	if t.ended {
		one.last = true
		one.to = math.MaxInt64
		return true, nil
	}
	t.next = one.to
	t.carried = append(t.carried[:0], one.input[t.firstFor(t.next)-first:]...)
	one.input = one.input[:needed]
	return true, nil
}
