package feed

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/pulsegraph/pulsegraph/drivers/recording"
)

// Feed is an open source, and the channels that go from it to inputs.
type Feed struct {
	Name   string // for messages
	Source recording.Source

	// The routes, in the order that they were added:
	Inputs []string    // the input that each goes to
	Block  [][]float64 // its latest samples

	Ended bool

	channels []int
	seconds  float64 // read so far
}

// Route sends the channel at a position in the source's Info to an input.
func (f *Feed) Route(input string, channel int) {
	f.Inputs = append(f.Inputs, input)
	f.channels = append(f.channels, channel)
	f.Block = append(f.Block, nil)
}

// Channel describes the channel of a route.
func (f *Feed) Channel(route int) *recording.Channel {
	return &f.Source.Info().Channels[f.channels[route]]
}

// Live reports whether the samples arrive in real time, perhaps with no end.
func (f *Feed) Live() bool { return f.Source.Info().Live }

// Read replaces Block by the next samples. After the last it sets Ended, and leaves Block empty.
func (f *Feed) Read(ctx context.Context) error {
	if len(f.channels) == 0 {
		return fmt.Errorf("%s: no channel is routed to an input", f.Name)
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	if f.Live() {
		defer context.AfterFunc(ctx, func() { f.Source.Close() })()
	}
	err := f.Source.Read(f.Block, f.channels)
	if errors.Is(err, io.EOF) {
		f.end()
		return nil
	}
	f.seconds += float64(len(f.Block[0])) / f.Channel(0).Rate
	return err
}

func (f *Feed) end() {
	clear(f.Block)
	f.Ended = true
}

// Section returns a feed of the same routes that begins at a sample, and can be read beside others.
// It reports false for a source that can only be read in order. Closing f closes its sections.
func (f *Feed) Section(first int64) (*Feed, bool) {
	source, ok := f.Source.(interface{ Section(int64) recording.Source })
	if !ok {
		return nil, false
	}
	return &Feed{
		Name: f.Name, Source: source.Section(first),
		Inputs: f.Inputs, Block: make([][]float64, len(f.Block)), channels: f.channels,
	}, true
}

// Set is all the feeds of one run.
type Set []*Feed

// Close closes every source.
func (s Set) Close() {
	for _, f := range s {
		f.Source.Close()
	}
}

// Live reports whether the set has no end of its own.
func (s Set) Live() bool { return slices.ContainsFunc(s, (*Feed).Live) }

// Next reads the feed that is furthest behind, and returns it; nil when all have ended. A feed is
// returned one last time when it ends. For a live set, the end of ctx is the end of the samples.
func (s Set) Next(ctx context.Context) (*Feed, error) {
	var f *Feed
	for _, other := range s {
		if !other.Ended && (f == nil || other.seconds < f.seconds) {
			f = other
		}
	}
	if f == nil {
		return nil, nil
	}
	err := f.Read(ctx)
	if err != nil && ctx.Err() != nil && s.Live() {
		f.end()
		return f, nil
	}
	return f, err
}

// Announce tells note which channels were taken.
func (s Set) Announce(note func(message string)) {
	for _, f := range s {
		for i, input := range f.Inputs {
			c := f.Channel(i)
			about := strings.TrimSuffix(fmt.Sprintf("%g Hz, %s", c.Rate, c.Unit), ", ")
			note(fmt.Sprintf("%s: channel %s (%s) goes to the input %s", f.Name, c.Name, about, input))
			if kind := Kind(c.Name); kind != "" && isKind(input) && !fits(input, c.Name) {
				note(fmt.Sprintf("warning: by its name that channel is for %s, not %s", kind, input))
			}
		}
	}
}
