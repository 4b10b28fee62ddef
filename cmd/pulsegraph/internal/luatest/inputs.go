package luatest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/pulsegraph/pulsegraph/cmd/pulsegraph/internal/terminal"
	"github.com/pulsegraph/pulsegraph/drivers/batch"
	"github.com/pulsegraph/pulsegraph/drivers/feed"
	"github.com/pulsegraph/pulsegraph/drivers/files"
	"github.com/pulsegraph/pulsegraph/drivers/recording"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/script"
)

// maxSamples bounds a recording, since a test holds all of it and of each output: 3 hours at 360 Hz fit.
const maxSamples = 1 << 22

func (c *testCase) readInputs(ctx context.Context) error {
	for _, name := range slices.Concat(slices.Sorted(maps.Keys(c.Inputs)), slices.Sorted(maps.Keys(c.Channels))) {
		if !slices.Contains(c.graph.InputNames(), name) {
			return engine.Unknown("input", name, c.graph.InputNames())
		}
	}
	// The drivers' cures name flags of run, which have keys here.
	cures := strings.NewReplacer("pass --rate HZ", "add rate = HZ", "pass --channel ", "add channels = { ", "=NAME with", ` = "NAME" } with`)
	c.inputs = map[string]batch.Series{}
	for _, in := range c.graph.Inputs() {
		data, given := c.Inputs[in.Name]
		if !given && in.Optional {
			continue
		}
		if !given {
			return fmt.Errorf("the graph needs the input %s; add it to inputs", in.Name)
		}
		series, err := c.readInput(ctx, in, data)
		if err != nil {
			return fmt.Errorf("input %s: %s", in.Name, cures.Replace(err.Error()))
		}
		c.inputs[in.Name] = series
	}
	return nil
}

func (c *testCase) readInput(ctx context.Context, in engine.Input, data script.TestData) (s batch.Series, err error) {
	if err := checkType(data, in.Type); err != nil {
		return s, err
	}
	switch {
	case in.Type == engine.TypeEvents && data.Recording != "":
		s.Events, err = batch.ReadEvents(c.graph, in, c.beside(data.Recording), c.Channels[in.Name])
		return s, err
	case in.Type == engine.TypeEvents:
		return batch.Series{Events: data.Events}, checkTimes(data.Events)
	case data.Recording != "":
		return c.readSignal(ctx, in, data.Recording)
	case data.Rate == 0 && c.Rate == 0:
		return s, errors.New("its samples have no rate; add rate = HZ to the test")
	}
	return batch.Series{Rate: cmp.Or(data.Rate, c.Rate), Samples: data.Samples}, nil
}

func checkType(data script.TestData, typ engine.Type) error {
	switch {
	case typ == engine.TypeSignal && data.Events != nil:
		return errors.New("it is a signal; give a list of numbers")
	case typ == engine.TypeEvents && data.Samples != nil:
		return errors.New("it carries events; give a list such as { { time = 1 } }")
	}
	return nil
}

func checkTimes(events []engine.Event) error {
	for i, e := range events {
		if math.IsNaN(e.Time) || math.IsInf(e.Time, 0) {
			return fmt.Errorf("event %d has no time; add time = SECONDS", i+1)
		}
		if i > 0 && e.Time < events[i-1].Time {
			return fmt.Errorf("event %d is earlier than the one before; list them in order of time", i+1)
		}
	}
	return nil
}

func (c *testCase) readSignal(ctx context.Context, in engine.Input, name string) (s batch.Series, err error) {
	f, err := c.open(name)
	if err != nil {
		return s, err
	}
	defer f.Source.Close()
	if f.Live() {
		return s, fmt.Errorf("%s comes in real time; give a file, or a simulation with a duration", name)
	}
	var choices []string
	if channel := c.Channels[in.Name]; channel != "" {
		choices = append(choices, channel)
	}
	if err := f.Choose([]engine.Input{in}, choices); err != nil {
		return s, err
	}
	s.Rate = f.Channel(0).Rate
	s.Unit = f.Channel(0).Unit
	for !f.Ended {
		if err := f.Read(ctx); err != nil {
			return s, err
		}
		s.Samples = append(s.Samples, f.Block[0]...)
		if len(s.Samples) > maxSamples {
			return s, fmt.Errorf("%s has more than %d samples; test on a shorter one", name, maxSamples)
		}
	}
	return s, nil
}

// open opens a simulation or a file, and never a device. The test's rate serves where they state none.
func (c *testCase) open(name string) (*feed.Feed, error) {
	if driver, _, _ := strings.Cut(name, ":"); driver == "simulate" {
		return feed.Open(name, recording.Options{Rate: c.Rate})
	}
	path := c.beside(name)
	source, err := files.Open(path, recording.Options{Warn: terminal.Warn})
	if err == nil && !slices.ContainsFunc(source.Info().Channels, func(ch recording.Channel) bool { return ch.Rate > 0 }) {
		source.Close()
		source, err = files.Open(path, recording.Options{Rate: c.Rate, Warn: terminal.Warn})
	}
	return &feed.Feed{Name: path, Source: source}, err
}
