package batch

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/pulsegraph/pulsegraph/drivers/feed"
	"github.com/pulsegraph/pulsegraph/drivers/files"
	"github.com/pulsegraph/pulsegraph/drivers/internal/usage"
	"github.com/pulsegraph/pulsegraph/drivers/plot"
	"github.com/pulsegraph/pulsegraph/engine"
)

// task is one recording's way through a graph.
type task struct {
	*Job
	runner
	recording string
	to        targets
	claims    *files.Claims
	profile   *profile // set if the job asks for one
	oneOfMany bool
	warn      func(string) // says each thing once
}

func (t *task) run(ctx context.Context) error {
	var warned sync.Map
	t.warn = func(message string) {
		if _, again := warned.LoadOrStore(message, true); !again {
			t.notef("warning: %s", message)
		}
	}
	defer t.close()
	if err := ctx.Err(); err != nil {
		return err
	}
	if err := t.open(); err != nil {
		return err
	}
	out := new(results)
	defer out.abort()
	options := engine.Options{Warn: t.warn, TimeAll: t.Profile}
	if t.to.plot != "" {
		if err := t.openPlot(out); err != nil {
			return err
		}
		options.Watch = out.plot.Watch
	}
	if err := t.start(options); err != nil {
		return err
	}
	if err := t.openResults(out); err != nil {
		return err
	}
	if err := t.process(ctx, out); err != nil {
		return err
	}
	t.tellVerdicts()
	if t.Profile {
		t.profile.add(t.lanes)
	}
	return out.commit()
}

func (t *task) tellVerdicts() {
	for _, l := range t.lanes {
		for _, line := range l.verdicts(t.graph) {
			if l.channel != "" {
				line += " (channel " + l.channel + ")"
			}
			t.notef("%s", line)
		}
	}
}

func (t *task) process(ctx context.Context, out *results) error {
	if parts := t.planParts(out); parts != nil {
		return parts.run(ctx)
	}
	if err := t.stream(ctx, func() error { return out.drain(false) }); err != nil {
		return err
	}
	return out.drain(true)
}

// open opens all that the task reads, and makes its lanes.
func (t *task) open() error {
	if !t.AllChannels && !t.readsSignals(t.graph) {
		return t.openEventsAlone()
	}
	request := feed.Request{Recording: t.recording, Inputs: t.Inputs, Channels: t.signalChoices(), Options: t.Options}
	var err error
	if t.AllChannels {
		err = t.openEveryChannel(request)
	} else {
		t.lanes = []*lane{{}}
		t.feeds, err = request.Open(t.graph.Inputs())
	}
	if err != nil {
		return err
	}
	for _, f := range t.feeds {
		t.claims.Read(f.Source.Info().Files...)
	}
	if !t.oneOfMany && !t.AllChannels {
		t.feeds.Announce(func(message string) { t.notef("%s", message) })
	}
	if t.recording != "" && !slices.ContainsFunc(t.feeds, func(f *feed.Feed) bool { return f.Name == t.recording }) {
		t.warnUnread()
	}
	return t.readEvents(t.Inputs)
}

func (t *task) warnUnread() {
	t.notef("warning: %s is not read, since every input has a source of its own", t.recording)
}

// openEventsAlone is open for a task that reads no signal. Its recording serves an input of events.
func (t *task) openEventsAlone() error {
	if stray := t.signalChoices(); len(stray) > 0 {
		return usage.Errorf("--channel %s: this run reads only events; to choose among those of a file, pass --channel INPUT=OUTPUT", stray[0])
	}
	paths := map[string]string{}
	maps.Copy(paths, t.Inputs)
	switch takers := t.takers(t.graph); {
	case t.recording == "":
	case len(takers) == 0:
		t.warnUnread()
	default:
		paths[takers[0]] = t.recording
	}
	t.lanes = []*lane{{}}
	if err := t.readEvents(paths); err != nil {
		return err
	}
	if len(t.lanes[0].events) == 0 {
		return usage.Errorf("no input has anything to read; name a FILE after the graph")
	}
	return nil
}

// signalChoices leaves out the choices that are for an input of events.
func (t *task) signalChoices() []string {
	return slices.DeleteFunc(slices.Clone(t.Channels), func(choice string) bool {
		return slices.ContainsFunc(t.graph.Inputs(), func(in engine.Input) bool {
			return in.Type == engine.TypeEvents && strings.HasPrefix(choice, in.Name+"=")
		})
	})
}

// openEveryChannel makes a lane for each channel of one recording. The inputs that have a file of
// their own are the same in every lane, unless there is no other input.
func (t *task) openEveryChannel(request feed.Request) error {
	var spread, shared []engine.Input
	for _, in := range t.graph.Inputs() {
		switch {
		case in.Type != engine.TypeSignal:
		case t.Inputs[in.Name] == "":
			spread = append(spread, in)
		default:
			shared = append(shared, in)
		}
	}
	if len(spread) > 1 && !spread[0].Optional {
		spread = slices.DeleteFunc(spread, func(in engine.Input) bool { return in.Optional }) // such as further leads
	}
	name := t.recording
	if len(spread) == 0 && len(shared) == 1 {
		name = t.Inputs[shared[0].Name]
		spread, shared = shared, nil
	}
	misplaced := slices.ContainsFunc(request.Channels, func(choice string) bool {
		return !slices.ContainsFunc(shared, func(in engine.Input) bool { return strings.HasPrefix(choice, in.Name+"=") })
	})
	if len(spread) != 1 || name == "" || misplaced {
		return usage.Errorf("--all-channels takes a FILE for one signal input, and no --channel for it; give any other input its own file with --input")
	}
	if err := t.spreadOver(name, spread[0].Name); err != nil || len(shared) == 0 {
		return err
	}
	others, err := request.Open(shared)
	t.feeds = append(t.feeds, others...)
	return err
}

func (t *task) spreadOver(name, input string) error {
	f, err := feed.Open(name, t.Options)
	if err != nil {
		return err
	}
	t.feeds = feed.Set{f}
	t.spread = f
	lastProblem := fmt.Errorf("%s: the recording has no channel", name)
	for i, c := range f.Source.Info().Channels {
		problem := f.Usable(i)
		if problem == nil {
			f.Route(input, i)
			t.lanes = append(t.lanes, &lane{channel: c.Name})
			continue
		}
		lastProblem = problem
		if c.Fault != nil {
			t.notef("warning: %v", problem)
		}
	}
	if len(t.lanes) == 0 {
		return lastProblem
	}
	return nil
}

// openPlot starts the picture, which is titled with the recording and the nodes unless the job says otherwise.
func (t *task) openPlot(out *results) (err error) {
	if err := t.claims.Write(t.to.plot); err != nil {
		return err
	}
	var nodes []string
	for _, step := range t.graph.Steps() {
		if !slices.Contains(nodes, step.Spec.Name) {
			nodes = append(nodes, step.Spec.Name)
		}
	}
	options := t.PlotOptions
	options.Title = cmp.Or(options.Title, t.feeds[0].Name)
	options.Subtitle = cmp.Or(options.Subtitle, strings.Join(nodes, " · "))
	out.plot, err = plot.NewRun(t.graph, options)
	if err != nil {
		return fmt.Errorf("%s: %w", t.to.plot, err)
	}
	out.picture, err = plot.Create(t.to.plot)
	return err
}
