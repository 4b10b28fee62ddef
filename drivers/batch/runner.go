package batch

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/pulsegraph/pulsegraph/drivers/feed"
	"github.com/pulsegraph/pulsegraph/engine"
	"golang.org/x/sync/errgroup"
)

// channelField is added to each event when there are several lanes.
const channelField = "channel"

// runner passes feeds and events through a graph.
type runner struct {
	graph *engine.Graph
	chunk int // the most samples in one push; 0 is no limit
	feeds feed.Set
	lanes []*lane

	// spread, if set, has a route for each lane. The other feeds go to all lanes alike.
	spread *feed.Feed
}

// lane is one run of the graph. There is one, or one for each channel of a recording.
type lane struct {
	channel string                    // set when there is one for each
	events  map[string][]engine.Event // for each input of events that is to be bound
	run     *engine.Run
	held    []engine.Frame // for each output, what has not been taken away
	heard   []verdict      // for each output
}

// start binds every input, and gives those of events all that they will get. The first lane alone
// is watched. Call close even after an error.
func (r *runner) start(options engine.Options) error {
	for i, l := range r.lanes {
		options.Output = l.hold
		l.run = r.graph.Start(options)
		l.held = make([]engine.Frame, len(r.graph.Outputs()))
		l.heard = make([]verdict, len(l.held))
		options.Watch = nil
		if err := r.bind(i); err != nil {
			return err
		}
	}
	return nil
}

func (r *runner) bind(lane int) error {
	l := r.lanes[lane]
	for i, in := range r.graph.Inputs() {
		if _, given := l.events[in.Name]; !given {
			continue
		}
		if err := l.run.Bind(i, engine.Format{}); err != nil {
			return err
		}
	}
	for _, f := range r.feeds {
		err := r.eachRoute(f, lane, func(route, input int) error {
			c := f.Channel(route)
			return l.run.Bind(input, engine.Format{Rate: c.Rate, Unit: c.Unit, Anchor: f.Source.Info().Start})
		})
		if err != nil {
			return err
		}
	}
	for i, in := range r.graph.Inputs() {
		for _, e := range l.events[in.Name] {
			if err := l.run.PushEvent(i, e); err != nil {
				return err
			}
		}
	}
	return nil
}

// eachRoute visits the routes of a feed that go to a lane, with the position of each one's input.
func (r *runner) eachRoute(f *feed.Feed, lane int, visit func(route, input int) error) error {
	for route, name := range f.Inputs {
		if f == r.spread && route != lane {
			continue
		}
		input := slices.IndexFunc(r.graph.Inputs(), func(in engine.Input) bool { return in.Name == name })
		if err := visit(route, input); err != nil {
			return err
		}
	}
	return nil
}

func (r *runner) close() {
	r.feeds.Close()
	for _, l := range r.lanes {
		if l.run != nil {
			l.run.Close()
		}
	}
}

// stream passes the feeds through the lanes to their end. It calls drain after each block.
func (r *runner) stream(ctx context.Context, drain func() error) error {
	for {
		f, err := r.feeds.Next(ctx)
		if err != nil {
			return err
		}
		if f == nil {
			return r.endEvents()
		}
		if err := r.pushAll(f); err != nil {
			return err
		}
		if err := drain(); err != nil {
			return err
		}
	}
}

func (r *runner) pushAll(f *feed.Feed) error {
	if len(r.lanes) == 1 {
		return r.push(f, 0)
	}
	var group errgroup.Group
	for lane := range r.lanes {
		group.Go(func() error { return r.push(f, lane) })
	}
	return group.Wait()
}

func (r *runner) push(f *feed.Feed, lane int) error {
	run := r.lanes[lane].run
	return r.eachRoute(f, lane, func(route, input int) error {
		if f.Ended {
			return run.End(input)
		}
		for piece := range slices.Chunk(f.Block[route], cmp.Or(r.chunk, math.MaxInt)) {
			if err := run.Push(input, piece); err != nil {
				return err
			}
		}
		return nil
	})
}

func (r *runner) endEvents() error {
	for _, l := range r.lanes {
		for i, in := range r.graph.Inputs() {
			if _, bound := l.events[in.Name]; !bound {
				continue
			}
			if err := l.run.End(i); err != nil {
				return err
			}
		}
	}
	return nil
}

func (l *lane) hold(output int, _ *engine.Format, f *engine.Frame) error {
	held := &l.held[output]
	copy(held.Grow(len(f.Samples)), f.Samples)
	for _, e := range f.Events {
		l.heard[output].take(&e)
		// The slots past the end are of events that have been written, and their fields serve again.
		at := len(held.Events)
		held.Events = slices.Grow(held.Events, 1)[:at+1]
		fields := append(held.Events[at].Fields[:0], e.Fields...)
		if l.channel != "" {
			fields = append(fields, engine.Text(channelField, l.channel))
		}
		held.Events[at] = engine.Event{Time: e.Time, Fields: fields}
	}
	return nil
}
