package main

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/pulsegraph/pulsegraph/drivers/recording"
	"github.com/pulsegraph/pulsegraph/engine"
)

// channelPatterns say which channels plainly fit the inputs of these names.
var channelPatterns = sync.OnceValue(func() map[string]*regexp.Regexp {
	return map[string]*regexp.Regexp{
		"ecg": regexp.MustCompile(`e[ck]g|^(lead[ _]?)?(i|ii|iii|av[rlf]|v[1-9]?|ml(i|ii|iii)|mcl[1-6]?)$`),
		"ppg": regexp.MustCompile(`pleth|ppg|bvp`),
	}
})

func plainlyFits(input, channel string) bool {
	pattern, ok := channelPatterns()[input]
	return ok && pattern.MatchString(strings.ToLower(channel))
}

// chooseChannels returns, for each signal input by name, the position of its channel. An optional
// input that nothing fits is left out. choices are the values of --channel.
func chooseChannels(file string, channels []recording.Channel, inputs []engine.Input, choices []string) (map[string]int, error) {
	chosen := map[string]int{}
	free := func(in engine.Input) bool { _, taken := chosen[in.Name]; return !taken }
	var unnamed []int
	for _, choice := range choices {
		input, name, named := strings.Cut(choice, "=")
		if named && !slices.ContainsFunc(inputs, func(in engine.Input) bool { return in.Name == input }) {
			if _, err := findChannel(file, channels, choice); err != nil {
				return nil, fmt.Errorf("--channel %s: %w", choice, engine.Unknown("input", input, inputNames(inputs)))
			}
			named = false
		}
		if !named {
			name = choice
		}
		c, err := findChannel(file, channels, name)
		if err != nil {
			return nil, err
		}
		if named {
			chosen[input] = c
		} else {
			unnamed = append(unnamed, c)
		}
	}
	for _, c := range unnamed {
		i := slices.IndexFunc(inputs, func(in engine.Input) bool { return free(in) && plainlyFits(in.Name, channels[c].Name) })
		if i < 0 {
			i = slices.IndexFunc(inputs, free)
		}
		if i < 0 {
			return nil, fmt.Errorf("--channel %s: every input has a channel already (%s); to run on each channel, pass --all-channels",
				channels[c].Name, strings.Join(inputNames(inputs), ", "))
		}
		chosen[inputs[i].Name] = c
	}
	for _, in := range inputs {
		if c := fittingChannel(channels, in, len(inputs) == 1); free(in) && c >= 0 {
			chosen[in.Name] = c
		}
	}
	for _, in := range inputs {
		if free(in) && (!in.Optional || len(chosen) == 0) {
			return nil, fmt.Errorf("%s: no channel plainly fits the input %s; pass --channel %s=NAME with one of: %s",
				file, in.Name, in.Name, strings.Join(channelNames(channels), ", "))
		}
		if !free(in) {
			if err := usable(file, &channels[chosen[in.Name]]); err != nil {
				return nil, err
			}
		}
	}
	return chosen, nil
}

func fittingChannel(channels []recording.Channel, in engine.Input, onlyInput bool) int {
	if c := slices.IndexFunc(channels, func(c recording.Channel) bool { return strings.EqualFold(c.Name, in.Name) }); c >= 0 {
		return c
	}
	if c := slices.IndexFunc(channels, func(c recording.Channel) bool { return c.Fault == nil && plainlyFits(in.Name, c.Name) }); c >= 0 {
		return c
	}
	alone := len(channels) == 1 || len(channels) == 2 && channels[1].Name == "truth" // as the simulator has them
	if alone && (onlyInput || !in.Optional && in.Port == 0) {
		return 0
	}
	return -1
}

// findChannel finds a channel by its name, in any case, or else by its position from 1.
func findChannel(file string, channels []recording.Channel, name string) (int, error) {
	names := channelNames(channels)
	if c := slices.Index(names, name); c >= 0 {
		return c, nil
	}
	for i, c := range channels { // a column's heading may hold the unit too
		for _, form := range []string{"%s%.0s", "%s (%s)", "%s(%s)", "%s [%s]", "%s[%s]"} {
			if strings.EqualFold(fmt.Sprintf(form, c.Name, c.Unit), name) {
				return i, nil
			}
		}
	}
	if n, err := strconv.Atoi(name); err == nil && n >= 1 && n <= len(names) {
		return n - 1, nil
	}
	return 0, fmt.Errorf("%s: there is no channel %q; choose from %s", file, name, strings.Join(names, ", "))
}

func channelNames(channels []recording.Channel) (names []string) {
	for _, c := range channels {
		names = append(names, c.Name)
	}
	return names
}

func inputNames(inputs []engine.Input) (names []string) {
	for _, in := range inputs {
		names = append(names, in.Name)
	}
	return names
}
