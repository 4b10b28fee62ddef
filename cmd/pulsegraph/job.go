package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"

	"github.com/pulsegraph/pulsegraph/drivers/recording"
	"github.com/pulsegraph/pulsegraph/drivers/text"
	"github.com/pulsegraph/pulsegraph/engine"
	"golang.org/x/sync/errgroup"
)

// job is one recording's way through a graph.
type job struct {
	*runFlags
	graph     *engine.Graph
	file      string
	elsewhere map[string]string // inputs that have a file of their own
	to        targets
	kept      []string // files that no output may replace
	oneOfMany bool

	feeds feeds
	lanes []*lane
	warn  func(string)
}

// lane is one run of the graph. A job has one, or with --all-channels one for each channel.
type lane struct {
	channel string // set when there are several lanes
	run     *engine.Run
	held    []engine.Frame // for each output, what is not yet written
}

// watcher sees every port of a run, and writes a file at the end.
type watcher interface {
	watch(port engine.Port, format *engine.Format, frame *engine.Frame)
	commit() error
	abort() // does nothing after commit
}

func (j *job) run(ctx context.Context) (err error) {
	var warned sync.Map
	j.warn = func(message string) {
		if _, again := warned.LoadOrStore(message, true); !again {
			note("warning: %s", message)
		}
	}
	if err := cmp.Or(ctx.Err(), j.open()); err != nil {
		j.feeds.close()
		return err
	}
	defer j.feeds.close()
	if !j.oneOfMany && !j.allChannels {
		j.feeds.announce()
	}
	var picture watcher
	if j.to.plot != "" {
		if err := j.protect(j.to.plot); err != nil {
			return err
		}
		if picture, err = j.plot.open(j.to.plot, j.feeds[0].name, j.graph); err != nil {
			return err
		}
		defer picture.abort()
	}
	for i, l := range j.lanes {
		options := engine.Options{Output: l.hold, Warn: j.warn}
		if picture != nil && i == 0 {
			options.Watch = picture.watch
		}
		l.run, l.held = j.graph.Start(options), make([]engine.Frame, len(j.graph.Outputs()))
		defer l.run.Close()
	}
	if err := j.bind(); err != nil {
		return err
	}
	out, err := j.openResults()
	defer out.abort()
	if err != nil {
		return err
	}
	if parts := j.planParts(out); parts != nil {
		err = parts.run(ctx)
	} else {
		err = j.stream(ctx, out)
	}
	if err == nil && picture != nil {
		err = picture.commit()
	}
	if err != nil {
		return err
	}
	return out.commit()
}

func (j *job) open() (err error) {
	inputs := signalInputs(j.graph)
	if !j.allChannels {
		j.lanes = []*lane{{}}
		j.feeds, err = j.openFeeds(j.file, inputs, j.elsewhere)
		return err
	}
	if len(inputs) != 1 || len(j.channels) > 0 || j.file == "" {
		return usagef("--all-channels takes a FILE and a graph with one signal input, and no --channel")
	}
	f := &feed{name: j.file}
	if f.source, err = j.sourceFlags.open(j.file); err != nil {
		return err
	}
	j.feeds, err = feeds{f}, fmt.Errorf("%s: the recording has no channel", j.file)
	for i, c := range f.source.Info().Channels {
		if problem := usable(j.file, &c); problem == nil {
			f.take(inputs[0].Name, i)
			j.lanes = append(j.lanes, &lane{channel: c.Name})
		} else if err = problem; c.Fault != nil {
			note("warning: %v", problem)
		}
	}
	if len(j.lanes) == 0 {
		return err
	}
	return nil
}

// lane returns the lane that takes the channel at a position in a feed.
func (j *job) lane(position int) *lane {
	return j.lanes[position%len(j.lanes)]
}

func (l *lane) hold(output int, _ *engine.Format, f *engine.Frame) error {
	held := &l.held[output]
	copy(held.Grow(len(f.Samples)), f.Samples)
	for _, e := range f.Events {
		// The slots past the end are of events that have been written, and their fields serve again.
		at := len(held.Events)
		held.Events = slices.Grow(held.Events, 1)[:at+1]
		fields := append(held.Events[at].Fields[:0], e.Fields...)
		if l.channel != "" {
			fields = append(fields, engine.Text("channel", l.channel))
		}
		held.Events[at] = engine.Event{Time: e.Time, Fields: fields}
	}
	return nil
}

// bind starts every input, and gives the event inputs all that they will get.
func (j *job) bind() error {
	events := map[int][]engine.Event{}
	for i, in := range j.graph.Inputs() {
		path := j.elsewhere[in.Name]
		switch {
		case in.Type != engine.TypeEvents || path == "" && in.Optional:
			continue
		case path == "":
			return usagef("the input %s takes events; pass --input %s=FILE", in.Name, in.Name)
		}
		var err error
		if events[i], err = j.readEvents(path); err != nil {
			return err
		}
		for _, l := range j.lanes {
			if err := l.run.Bind(i, engine.Format{}); err != nil {
				return err
			}
		}
	}
	for _, f := range j.feeds {
		for i, input := range f.inputs {
			format := engine.Format{Rate: f.channel(i).Rate, Unit: f.channel(i).Unit, Anchor: f.source.Info().Start}
			if err := j.lane(i).run.Bind(inputIndex(j.graph, input), format); err != nil {
				return err
			}
		}
	}
	for i := range j.graph.Inputs() {
		for _, l := range j.lanes {
			for _, e := range events[i] {
				if err := l.run.PushEvent(i, e); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// readEvents reads JSON Lines, or the annotations of a recording.
func (j *job) readEvents(path string) ([]engine.Event, error) {
	j.kept = append(slices.Clip(j.kept), path)
	if strings.HasSuffix(path, ".jsonl") || strings.HasSuffix(path, ".json") {
		file, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		defer file.Close()
		events, err := text.ReadEvents(file)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		return events, nil
	}
	source, err := j.sourceFlags.open(path)
	if err != nil {
		return nil, err
	}
	defer source.Close()
	j.kept = append(j.kept, source.Info().Files...)
	if annotated, ok := source.(recording.Annotated); ok {
		return annotated.Annotations()
	}
	return nil, fmt.Errorf("%s: it holds no events; give a .jsonl file, or a WFDB or EDF+ recording with annotations", path)
}

// stream passes the feeds through the lanes, block by block.
func (j *job) stream(ctx context.Context, out *results) error {
	for {
		f, err := j.feeds.next(ctx)
		if err != nil {
			return err
		}
		if f == nil {
			break
		}
		var group errgroup.Group
		for i := range f.inputs {
			if len(j.lanes) > 1 {
				group.Go(func() error { return j.push(f, i) })
			} else if err := j.push(f, i); err != nil {
				return err
			}
		}
		if err := cmp.Or(group.Wait(), out.drain(false)); err != nil {
			return err
		}
	}
	var err error
	for i, in := range j.graph.Inputs() {
		for _, l := range j.lanes {
			if in.Type == engine.TypeEvents && l.run.Port(in.Port).Status == engine.Live {
				err = errors.Join(err, l.run.End(i))
			}
		}
	}
	return cmp.Or(err, out.drain(true))
}

func (j *job) push(f *feed, position int) error {
	run, input := j.lane(position).run, inputIndex(j.graph, f.inputs[position])
	if f.ended {
		return run.End(input)
	}
	for piece := range slices.Chunk(f.block[position], cmp.Or(j.chunk, 1<<30)) {
		if err := run.Push(input, piece); err != nil {
			return err
		}
	}
	return nil
}

// protect refuses an output that would replace a file that the job reads.
func (j *job) protect(paths ...string) error {
	kept := slices.Clone(j.kept)
	for _, f := range j.feeds {
		kept = append(kept, f.source.Info().Files...)
	}
	for _, path := range paths {
		output, err := os.Stat(path)
		if err != nil || !output.Mode().IsRegular() {
			continue
		}
		for _, name := range kept {
			input, err := os.Stat(name)
			if name == "-" {
				input, err = os.Stdin.Stat()
			}
			if err == nil && os.SameFile(input, output) {
				return fmt.Errorf("%s: the output would replace the input %s; choose another name", path, name)
			}
		}
	}
	return nil
}
