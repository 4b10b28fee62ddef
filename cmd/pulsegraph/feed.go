package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/pulsegraph/pulsegraph/drivers/recording"
	"github.com/pulsegraph/pulsegraph/engine"
)

// feed is an open source and the channels that are read from it.
type feed struct {
	name     string
	source   recording.Source
	inputs   []string // the input that each channel read goes to
	channels []int
	block    [][]float64 // the latest samples of each
	seconds  float64     // read so far
	ended    bool
}

func (f *feed) channel(i int) *recording.Channel { return &f.source.Info().Channels[f.channels[i]] }

func (f *feed) take(input string, channel int) {
	f.inputs, f.channels, f.block = append(f.inputs, input), append(f.channels, channel), append(f.block, nil)
}

// feeds are all the sources of one run.
type feeds []*feed

func (fs feeds) close() {
	for _, f := range fs {
		f.source.Close()
	}
}

// live reports whether the run has no end of its own, so that Ctrl-C is the way to finish it.
func (fs feeds) live() bool {
	return slices.ContainsFunc(fs, func(f *feed) bool { return f.source.Info().Live })
}

// next reads a block from the feed that is furthest behind, and returns that feed; nil when all
// have ended. A feed is returned one last time, empty, with ended set.
func (fs feeds) next(ctx context.Context) (*feed, error) {
	var f *feed
	for _, other := range fs {
		if !other.ended && (f == nil || other.seconds < f.seconds) {
			f = other
		}
	}
	if f == nil {
		return nil, nil
	}
	err := ctx.Err()
	if err == nil && f.source.Info().Live {
		stop := context.AfterFunc(ctx, func() { f.source.Close() })
		defer stop()
	}
	if err == nil {
		err = f.source.Read(f.block, f.channels)
	}
	if errors.Is(err, io.EOF) || err != nil && ctx.Err() != nil && fs.live() {
		clear(f.block)
		f.ended, err = true, nil
	}
	f.seconds += float64(len(f.block[0])) / f.channel(0).Rate
	return f, err
}

// openFeeds finds a channel for each of the signal inputs: in its own file if it has one in
// elsewhere, from the driver that the script names, or in file. A file given for a script whose
// inputs all name drivers takes their place, so that a recording can be replayed.
func (f *sourceFlags) openFeeds(file string, inputs []engine.Input, elsewhere map[string]string) (fs feeds, err error) {
	replay := file != "" && !slices.ContainsFunc(inputs, func(in engine.Input) bool { return in.Source == nil })
	groups := map[string][]engine.Input{}
	for _, in := range inputs {
		switch {
		case elsewhere[in.Name] != "":
			groups[elsewhere[in.Name]] = append(groups[elsewhere[in.Name]], in)
		case in.Source != nil && !replay:
			key := fmt.Sprint("\x00", in.Source.Name, in.Args)
			groups[key] = append(groups[key], in)
		case file != "":
			groups[file] = append(groups[file], in)
		case !in.Optional:
			return nil, usagef("the input %s needs a recording; name a FILE after the graph", in.Name)
		}
	}
	if len(groups) == 0 {
		return nil, usagef("no input has anything to read; name a FILE after the graph")
	}
	for _, key := range slices.Sorted(maps.Keys(groups)) {
		group, one := groups[key], &feed{name: key}
		if key[0] == 0 {
			one.name = group[0].Source.Name
			one.source, err = f.openDriver(group[0].Source, group[0].Args)
		} else {
			one.source, err = f.open(key)
		}
		if err != nil {
			fs.close()
			return nil, err
		}
		fs = append(fs, one)
		choices := slices.DeleteFunc(slices.Clone(f.channels), func(choice string) bool {
			input, _, named := strings.Cut(choice, "=")
			if named && slices.Contains(inputNames(inputs), input) {
				return !slices.Contains(inputNames(group), input)
			}
			return len(groups) > 1 && key != file
		})
		if err := one.choose(group, choices, key[0] == 0); err != nil {
			fs.close()
			return nil, err
		}
	}
	return fs, nil
}

func (f *feed) choose(inputs []engine.Input, choices []string, declared bool) error {
	channels := f.source.Info().Channels
	for _, in := range inputs { // a driver's first channel serves unless another has the input's name
		if declared && len(choices) == 0 && len(channels) > 0 {
			f.take(in.Name, max(0, fittingChannel(channels, in, true)))
		}
	}
	if len(f.inputs) > 0 {
		return nil
	}
	chosen, err := chooseChannels(f.name, channels, inputs, choices)
	for _, in := range inputs {
		if c, ok := chosen[in.Name]; ok {
			f.take(in.Name, c)
		}
	}
	return err
}

// announce says which channels were taken.
func (fs feeds) announce() {
	for _, f := range fs {
		for i, input := range f.inputs {
			c := f.channel(i)
			note("%s: channel %s (%s) goes to the input %s", f.name, printable(c.Name), strings.TrimSuffix(fmt.Sprintf("%g Hz, %s", c.Rate, printable(c.Unit)), ", "), input)
			for kind := range channelPatterns() {
				if channelPatterns()[input] != nil && plainlyFits(kind, c.Name) && !plainlyFits(input, c.Name) {
					note("warning: by its name that channel is for %s, not %s", kind, input)
				}
			}
		}
	}
}

// printable keeps text from a file or a sensor from driving the terminal.
func printable(text string) string {
	return strings.Map(func(c rune) rune {
		if c < ' ' || c >= 0x7f && c < 0xa0 {
			return '?'
		}
		return c
	}, text)
}

// signalInputs returns the inputs of g that take samples.
func signalInputs(g *engine.Graph) []engine.Input {
	return slices.DeleteFunc(slices.Clone(g.Inputs()), func(in engine.Input) bool { return in.Type != engine.TypeSignal })
}

func inputIndex(g *engine.Graph, name string) int {
	return slices.Index(inputNames(g.Inputs()), name)
}
