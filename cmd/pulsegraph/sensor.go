package main

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/pulsegraph/pulsegraph/drivers/nats"
	"github.com/pulsegraph/pulsegraph/engine/ward"
	"golang.org/x/sync/errgroup"
)

const (
	frameSeconds = 0.2
	backlog      = 18000            // frames of a live source that wait for the server: an hour of one channel
	firstAnswer  = 15 * time.Second // for a ward that has never answered
)

// sensor sends feeds to one bed, as a bedside device would.
type sensor struct {
	log   ward.Log
	bed   string
	feeds feeds
	speed float64 // times real time; 0 is as fast as the server takes it
}

// wire is one input of the bed.
type wire struct {
	subject string
	frame   ward.Frame // Index is that of held[0]
	held    []float64
	size    int
	feed    *feed
}

type packet struct {
	subject string
	data    []byte
}

// send returns when the feeds have ended and the server has everything. If ctx ends first, the
// stream is left open, so that the ward reports the sensor as silent.
func (s sensor) send(ctx context.Context) error {
	queue := make(chan packet)
	if s.feeds.live() {
		queue = make(chan packet, backlog)
	}
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error {
		defer close(queue)
		return s.cut(ctx, queue)
	})
	group.Go(func() error {
		answered := false
		for p := range queue {
			if _, err := deliver(ctx, s.log, p, answered); err != nil {
				return err
			}
			answered = true
		}
		return nil
	})
	return group.Wait()
}

// deliver stores a packet, however long the server is away. Only one is under way at a time: a
// frame that overtook a lost one would make a gap of it.
func deliver(ctx context.Context, log ward.Log, p packet, answeredBefore bool) (uint64, error) {
	for began, tries := time.Now(), 0; ; tries++ {
		seq, err := log.Append(ctx, p.subject, p.data, ward.Guard{})
		switch {
		case err == nil && tries > 0:
			note("%s: sending again after %s; nothing was lost", p.subject, time.Since(began).Round(100*time.Millisecond))
			return seq, nil
		case err == nil || ctx.Err() != nil || errors.Is(err, nats.ErrForbidden) || errors.Is(err, ward.ErrTooLarge),
			!answeredBefore && time.Since(began) > firstAnswer:
			return seq, err
		case tries == 0:
			note("%s: %v; keeping the samples and trying again", p.subject, err)
		}
		if err := sleepUntil(ctx, time.Now().Add(100*time.Millisecond)); err != nil {
			return 0, err
		}
	}
}

func sleepUntil(ctx context.Context, t time.Time) error {
	if wait := time.Until(t); wait > 0 {
		select {
		case <-time.After(wait):
		case <-ctx.Done():
		}
	}
	return ctx.Err()
}

// cut makes frames of the feeds, in order of time.
func (s sensor) cut(ctx context.Context, queue chan<- packet) error {
	began, run := time.Now(), rand.Text()[:12]
	wires := map[*feed][]*wire{}
	var all []*wire
	for _, f := range s.feeds {
		for i, input := range f.inputs {
			c := f.channel(i)
			w := &wire{subject: "in." + s.bed + "." + input, feed: f, size: max(1, int(math.Round(frameSeconds*c.Rate)))}
			w.frame = ward.Frame{Run: run, Rate: c.Rate, Unit: c.Unit}
			if err := w.frame.Check(); err != nil {
				return fmt.Errorf("%s: channel %s: %w", f.name, c.Name, err)
			}
			wires[f], all = append(wires[f], w), append(all, w)
		}
	}
	lossNoted := false
	emit := func(w *wire, n int) error {
		origin := ward.Frame{Time: began}
		w.frame.Time, w.frame.Samples, w.frame.End = origin.At(w.seconds(0)), w.held[:n], n == 0
		p := packet{w.subject, w.frame.Append(nil)}
		if s.speed > 0 && !w.feed.source.Info().Live {
			if err := sleepUntil(ctx, origin.At(w.seconds(n)/s.speed)); err != nil {
				return err
			}
		}
		w.held, w.frame.Index = w.held[n:], w.frame.Index+int64(n)
		if len(queue) == backlog && n > 0 && s.feeds[0].name != "-" {
			if !lossNoted {
				note("the server has been away too long; new samples are lost, and will show as a gap")
			}
			lossNoted = true
			return nil
		}
		select {
		case queue <- p:
		case <-ctx.Done():
		}
		return ctx.Err()
	}
	for {
		f, err := s.feeds.next(ctx)
		if err = errors.Join(err, ctx.Err()); err != nil {
			return err
		}
		if f == nil {
			break
		}
		for i, w := range wires[f] {
			w.held = append(w.held, f.block[i]...)
		}
		for w := due(all); w != nil; w = due(all) {
			if err := emit(w, min(w.size, len(w.held))); err != nil {
				return err
			}
		}
	}
	for _, w := range all {
		if err := emit(w, 0); err != nil {
			return err
		}
	}
	return nil
}

// seconds returns the time that lies n samples past those sent.
func (w *wire) seconds(n int) float64 { return float64(w.frame.Index+int64(n)) / w.frame.Rate }

// due returns the wire whose frame comes next, or nil when more must be read first. A live source
// is not waited for, and nor is a channel that has fallen far behind the others of its file.
func due(wires []*wire) *wire {
	var first *wire
	waiting := math.Inf(1)
	for _, w := range wires {
		switch ready := len(w.held) >= w.size || w.feed.ended && len(w.held) > 0; {
		case ready && (first == nil || w.seconds(w.size) < first.seconds(first.size)):
			first = w
		case !ready && !w.feed.ended && !w.feed.source.Info().Live:
			waiting = min(waiting, w.seconds(w.size))
		}
	}
	if first != nil && first.seconds(first.size) > waiting && first.seconds(len(first.held)) < waiting+3600 {
		return nil
	}
	return first
}
