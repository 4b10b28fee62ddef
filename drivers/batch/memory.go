package batch

import (
	"context"
	"fmt"
	"io"

	"github.com/pulsegraph/pulsegraph/drivers/feed"
	"github.com/pulsegraph/pulsegraph/drivers/recording"
	"github.com/pulsegraph/pulsegraph/engine"
)

// Series is the whole of one input or output: a signal that begins at time 0, or events.
type Series struct {
	Rate    float64   // of a signal, in hertz
	Unit    string    // empty when unknown
	Samples []float64 // NaN is a missing sample
	Events  []engine.Event
}

// Process runs g on inputs in memory, and returns its outputs, both by name. An optional input may be
// left out, and then the outputs that need it are too. Events must be in order of time. warn hears
// of settings that nodes had to adjust, and may be nil.
func Process(ctx context.Context, g *engine.Graph, inputs map[string]Series, warn func(message string)) (map[string]Series, error) {
	if err := checkNames(g, inputs); err != nil {
		return nil, err
	}
	only := &lane{events: map[string][]engine.Event{}}
	r := runner{graph: g, lanes: []*lane{only}}
	defer r.close()
	for _, in := range g.Inputs() {
		series, given := inputs[in.Name]
		switch {
		case !given && in.Optional:
		case !given:
			return nil, fmt.Errorf("the graph needs the input %s; give it a Series", in.Name)
		case in.Type == engine.TypeEvents && len(series.Samples) > 0, in.Type == engine.TypeSignal && len(series.Events) > 0:
			return nil, fmt.Errorf("the input %s takes %s, and nothing else", in.Name, in.Type)
		case in.Type == engine.TypeEvents:
			only.events[in.Name] = series.Events
		default:
			r.feeds = append(r.feeds, feedOf(in.Name, series))
		}
	}
	if err := r.start(engine.Options{Warn: warn}); err != nil {
		return nil, err
	}
	if err := r.stream(ctx, func() error { return nil }); err != nil {
		return nil, err
	}
	outputs := map[string]Series{}
	for i, out := range g.Outputs() {
		if port := only.run.Port(out.Port); port.Status != engine.Absent {
			outputs[out.Name] = Series{port.Format.Rate, port.Format.Unit, only.held[i].Samples, only.held[i].Events}
		}
	}
	return outputs, nil
}

func feedOf(input string, s Series) *feed.Feed {
	channel := recording.Channel{Name: input, Unit: s.Unit, Rate: s.Rate, Samples: int64(len(s.Samples))}
	f := &feed.Feed{Name: input, Source: &slice{recording.Info{Channels: []recording.Channel{channel}}, s.Samples}}
	f.Route(input, 0)
	return f
}

// slice is a source of one channel. It lends its samples, since a run never writes to them.
type slice struct {
	info recording.Info
	rest []float64
}

// sliceBlock is how many samples run between two looks at the context: some milliseconds' work.
const sliceBlock = 1 << 14

func (s *slice) Info() *recording.Info { return &s.info }
func (s *slice) Close() error          { return nil }

func (s *slice) Read(dst [][]float64, _ []int) error {
	if len(s.rest) == 0 {
		return io.EOF
	}
	n := min(len(s.rest), sliceBlock)
	dst[0] = s.rest[:n]
	s.rest = s.rest[n:]
	return nil
}
