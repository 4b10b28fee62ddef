package monitor

import (
	"context"
	"slices"
	"sync/atomic"
	"time"

	"github.com/pulsegraph/pulsegraph/drivers/internal/wait"
	"github.com/pulsegraph/pulsegraph/engine/ward"
	"github.com/pulsegraph/pulsegraph/engine/ward/subject"
)

const (
	tickEvery  = 250 * time.Millisecond
	listEvery  = time.Second
	workerGone = 2 * time.Second // four heartbeats missed
)

// tickMessage shows a browser that its connection works, and gives it the log's clock.
type tickMessage struct {
	Type    string  `json:"type"`
	Now     float64 `json:"now"` // 0 until a worker has been heard
	Working bool    `json:"working"`
}

type bedsMessage struct {
	Type    string   `json:"type"`
	Ward    string   `json:"ward"`
	Beds    []string `json:"beds"`
	Problem string   `json:"problem"` // why the list may be out of date
}

// graphMessage is a deployment's outline, without its source.
type graphMessage struct {
	Type    string        `json:"type"`
	Name    string        `json:"name"`
	Inputs  []ward.Vertex `json:"inputs"`
	Nodes   []ward.Vertex `json:"nodes"`
	Outputs []ward.Vertex `json:"outputs"`
}

// seconds is how messages give a time.
func seconds(t time.Time) float64 {
	if t.IsZero() {
		return 0
	}
	return float64(t.UnixMicro()) / 1e6
}

// startOverview feeds what every browser needs: the clock, the list of beds and the graph.
func (m *Monitor) startOverview(ctx context.Context) *feed {
	f := new(feed)
	m.tasks.Go(func() { m.tick(ctx, f) })
	m.tasks.Go(func() { m.listBeds(ctx, f) })
	m.follow(ctx, subject.CurrentGraph, ward.From{Seq: 1}, func(ward.Entry) {
		persist(ctx, func() error {
			d, err := ward.Deployed(ctx, m.log)
			if err == nil {
				f.set("graph", graphMessage{"graph", d.Name, d.Inputs, d.Nodes, d.Outputs})
			}
			return err
		})
	})
	return f
}

// follow reads in the background until ctx ends. Only a refusal ends it sooner, and listBeds meets
// and reports the same.
func (m *Monitor) follow(ctx context.Context, filter string, from ward.From, each func(ward.Entry)) {
	m.tasks.Go(func() {
		_ = m.log.Follow(ctx, filter, from, func(e ward.Entry) error { each(e); return nil })
	})
}

func (m *Monitor) tick(ctx context.Context, f *feed) {
	type heartbeat struct{ stored, heard time.Time }
	var latest atomic.Pointer[heartbeat]
	m.follow(ctx, subject.Worker(subject.Any), ward.From{}, func(e ward.Entry) { latest.Store(&heartbeat{e.Time, time.Now()}) })
	for began := time.Now(); wait.For(ctx, tickEvery); {
		tick := tickMessage{Type: "tick", Working: time.Since(began) < workerGone}
		if h := latest.Load(); h != nil {
			since := time.Since(h.heard)
			tick.Now, tick.Working = seconds(h.stored.Add(since)), since < workerGone
		}
		f.set("tick", tick)
	}
}

func (m *Monitor) listBeds(ctx context.Context, f *feed) {
	var sent bedsMessage
	for more := true; more; more = wait.For(ctx, listEvery) {
		beds, err := ward.Beds(ctx, m.log)
		next := bedsMessage{Type: "beds", Ward: m.name, Beds: beds}
		if err != nil {
			next.Beds, next.Problem = sent.Beds, err.Error()
		}
		if sent.Type == "" || next.Problem != sent.Problem || !slices.Equal(next.Beds, sent.Beds) {
			sent = next
			f.set("beds", sent)
		}
	}
}
