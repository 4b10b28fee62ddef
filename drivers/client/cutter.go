package client

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/pulsegraph/pulsegraph/drivers/feed"
	"github.com/pulsegraph/pulsegraph/drivers/internal/wait"
	"github.com/pulsegraph/pulsegraph/engine/ward"
)

const (
	frameSeconds = 0.2  // short enough for a smooth sweep, and long enough to keep messages few
	longestLead  = 3600 // seconds of one channel that are held back for another of its file
)

// cutter makes frames of feeds, in order of time.
type cutter struct {
	sensor *Sensor
	feeds  feed.Set
	wires  []*wire
	queue  chan<- packet
	began  ward.Frame // its Time is that of every wire's first sample
	losing bool       // the queue has overflowed
}

// wire is one input of the bed.
type wire struct {
	feed  *feed.Feed
	route int
	frame ward.Frame // Index is that of held[0]
	held  []float64
	size  int // samples in a frame
}

func newCutter(s *Sensor, feeds feed.Set, queue chan<- packet) (*cutter, error) {
	c := &cutter{sensor: s, feeds: feeds, queue: queue, began: ward.Frame{Time: time.Now()}}
	run := rand.Text()[:12]
	for _, f := range feeds {
		for route := range f.Inputs {
			channel := f.Channel(route)
			w := &wire{feed: f, route: route, size: max(1, int(math.Round(frameSeconds*channel.Rate)))}
			w.frame = ward.Frame{Run: run, Rate: channel.Rate, Unit: channel.Unit}
			if err := w.frame.Check(); err != nil {
				return nil, fmt.Errorf("%s: channel %s: %w", f.Name, channel.Name, err)
			}
			c.wires = append(c.wires, w)
		}
	}
	return c, nil
}

func (c *cutter) run(ctx context.Context) error {
	for {
		f, err := c.feeds.Next(ctx)
		if err := errors.Join(err, ctx.Err()); err != nil {
			return err
		}
		if f == nil {
			return c.end(ctx)
		}
		for _, w := range c.wires {
			if w.feed == f {
				w.held = append(w.held, f.Block[w.route]...)
			}
		}
		for w := c.due(); w != nil; w = c.due() {
			if err := c.emit(ctx, w, min(w.size, len(w.held))); err != nil {
				return err
			}
		}
	}
}

func (c *cutter) end(ctx context.Context) error {
	for _, w := range c.wires {
		if err := c.emit(ctx, w, 0); err != nil {
			return err
		}
	}
	return nil
}

// emit queues a wire's next n samples when their time has come. With none it ends the stream.
func (c *cutter) emit(ctx context.Context, w *wire, n int) error {
	p := packet{w.feed.Inputs[w.route], w.frame}
	p.frame.Time = c.began.At(w.seconds(0))
	p.frame.Samples = w.held[:n] // held only ever grows past them
	p.frame.End = n == 0
	if speed := c.sensor.Speed; speed > 0 && !w.feed.Live() {
		if !wait.For(ctx, time.Until(c.began.At(w.seconds(n)/speed))) {
			return ctx.Err()
		}
	}
	w.held = w.held[n:]
	w.frame.Index += int64(n)
	canWait := n == 0 || w.feed.Name == "-" // a pipe holds its samples back
	if len(c.queue) == backlog && !canWait {
		if !c.losing {
			notef(c.sensor.Note, "the server has been away too long; new samples are lost, and will show as a gap")
		}
		c.losing = true
		return nil
	}
	select {
	case c.queue <- p:
	case <-ctx.Done():
	}
	return ctx.Err()
}

// seconds returns the time that lies n samples past those sent.
func (w *wire) seconds(n int) float64 { return float64(w.frame.Index+int64(n)) / w.frame.Rate }

// due returns the wire whose frame comes next, or nil when more must be read first. A live source
// is not waited for, and nor is a channel that has fallen far behind the others of its file.
func (c *cutter) due() *wire {
	var first *wire
	unread := math.Inf(1) // the earliest end of a frame that is not yet whole
	for _, w := range c.wires {
		ready := len(w.held) >= w.size || w.feed.Ended && len(w.held) > 0
		switch {
		case ready && (first == nil || w.seconds(w.size) < first.seconds(first.size)):
			first = w
		case !ready && !w.feed.Ended && !w.feed.Live():
			unread = min(unread, w.seconds(w.size))
		}
	}
	if first != nil && first.seconds(first.size) > unread && first.seconds(len(first.held)) < unread+longestLead {
		return nil
	}
	return first
}
