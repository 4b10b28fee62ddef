package client

import (
	"context"
	"errors"
	"time"

	"github.com/pulsegraph/pulsegraph/drivers/feed"
	"github.com/pulsegraph/pulsegraph/drivers/internal/wait"
	"github.com/pulsegraph/pulsegraph/drivers/nats"
	"github.com/pulsegraph/pulsegraph/engine/ward"
	"github.com/pulsegraph/pulsegraph/engine/ward/subject"
	"golang.org/x/sync/errgroup"
)

const (
	backlog     = 18000                  // frames of a live source that wait for the server: an hour of one channel
	firstAnswer = 15 * time.Second       // for a ward that has never answered
	retryAfter  = 100 * time.Millisecond // when the server is away
)

// Sensor sends to one bed, as a bedside device would. It belongs to one goroutine.
type Sensor struct {
	Log   ward.Log
	Bed   string
	Speed float64              // at which Send plays a recording, in times real time; 0 is as fast as the server takes it
	Note  func(message string) // hears when the server goes and comes; may be nil

	answered bool
	encoded  []byte
}

// packet is a frame that waits its turn.
type packet struct {
	input string
	frame ward.Frame
}

// Send cuts the feeds into frames, and returns when they have ended and the server has everything.
// If ctx ends first, the stream is left open, so that the ward reports the sensor as silent.
func (s *Sensor) Send(ctx context.Context, feeds ...*feed.Feed) error {
	queue := make(chan packet)
	if feed.Set(feeds).Live() {
		queue = make(chan packet, backlog)
	}
	c, err := newCutter(s, feeds, queue)
	if err != nil {
		return err
	}
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error {
		defer close(queue)
		return c.run(ctx)
	})
	group.Go(func() error {
		for p := range queue {
			if _, err := s.Deliver(ctx, p.input, &p.frame); err != nil {
				return err
			}
		}
		return nil
	})
	return group.Wait()
}

// Deliver stores one frame for an input, and returns its position in the log. Once the ward has
// answered this sensor, it tries for however long the server is away. Only one frame is under way at
// a time: one that overtook a lost one would make a gap of it.
func (s *Sensor) Deliver(ctx context.Context, input string, f *ward.Frame) (uint64, error) {
	if err := errors.Join(ward.CheckID("a bed", s.Bed), ward.CheckID("an input", input), f.Check()); err != nil {
		return 0, err
	}
	to := subject.Input(s.Bed, input)
	s.encoded = f.Append(s.encoded[:0])
	began := time.Now()
	for tries := 0; ; tries++ {
		position, err := s.Log.Append(ctx, to, s.encoded, ward.Guard{})
		if err == nil {
			s.answered = true
			if tries > 0 {
				notef(s.Note, "%s: sending again after %s; nothing was lost", to, time.Since(began).Round(retryAfter))
			}
			return position, nil
		}
		refused := errors.Is(err, nats.ErrForbidden) || errors.Is(err, ward.ErrTooLarge)
		if refused || ctx.Err() != nil || !s.answered && time.Since(began) > firstAnswer {
			return 0, err
		}
		if tries == 0 {
			notef(s.Note, "%s: %v; keeping the samples and trying again", to, err)
		}
		if !wait.For(ctx, retryAfter) {
			return 0, ctx.Err()
		}
	}
}
