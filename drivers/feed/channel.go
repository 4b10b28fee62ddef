package feed

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/pulsegraph/pulsegraph/drivers/internal/lazy"
	"github.com/pulsegraph/pulsegraph/drivers/recording"
	"github.com/pulsegraph/pulsegraph/engine"
)

// kind is an input's name, and the channels that plainly fit it.
type kind struct {
	input    string
	channels func() *regexp.Regexp
}

var kinds = []kind{
	{"ecg", lazy.Regexp(`e[ck]g|^(lead[ _]?)?(i|ii|iii|av[rlf]|v[1-9]?|ml(i|ii|iii)|mcl[1-6]?)$`)},
	{"ppg", lazy.Regexp(`pleth|ppg|bvp`)},
}

// Kind returns the input that a channel plainly fits by its name: "ecg", "ppg" or none.
func Kind(channel string) string {
	for _, k := range kinds {
		if fits(k.input, channel) {
			return k.input
		}
	}
	return ""
}

func isKind(input string) bool {
	return slices.ContainsFunc(kinds, func(k kind) bool { return k.input == input })
}

func fits(input, channel string) bool {
	return slices.ContainsFunc(kinds, func(k kind) bool {
		return k.input == input && k.channels().MatchString(strings.ToLower(channel))
	})
}

// Usable returns why the channel at a position cannot be read, if it cannot.
func (f *Feed) Usable(channel int) error {
	c := &f.Source.Info().Channels[channel]
	if c.Fault == nil && c.Rate == 0 {
		return fmt.Errorf("%s: no sampling rate: the file states none and has no time column; pass --rate HZ", f.Name)
	}
	return c.Fault
}

// Choose routes a channel to each input: the one that a choice names, as [INPUT=]NAME or by its
// position from 1, or else the one that plainly fits. An optional input that nothing fits is left
// out. After an error no route has been added.
func (f *Feed) Choose(inputs []engine.Input, choices []string) error {
	c := chooser{file: f.Name, channels: f.Source.Info().Channels, inputs: inputs, chosen: map[string]int{}}
	if err := c.follow(choices); err != nil {
		return err
	}
	for _, in := range inputs {
		if channel := fittingChannel(c.channels, in, len(inputs) == 1); c.free(in) && channel >= 0 {
			c.chosen[in.Name] = channel
		}
	}
	for _, in := range inputs {
		if !c.free(in) {
			if err := f.Usable(c.chosen[in.Name]); err != nil {
				return err
			}
		} else if !in.Optional || len(c.chosen) == 0 {
			return fmt.Errorf("%s: no channel plainly fits the input %s; pass --channel %s=NAME with one of: %s",
				f.Name, in.Name, in.Name, c.channelList())
		}
	}
	for _, in := range inputs {
		if !c.free(in) {
			f.Route(in.Name, c.chosen[in.Name])
		}
	}
	return nil
}

type chooser struct {
	file     string
	channels []recording.Channel
	inputs   []engine.Input
	chosen   map[string]int // the channel's position, by input
}

func (c *chooser) free(in engine.Input) bool {
	_, taken := c.chosen[in.Name]
	return !taken
}

// follow takes the choices that name their input, and then gives the rest to the inputs that are left.
func (c *chooser) follow(choices []string) error {
	var loose []int
	for _, choice := range choices {
		input, name, named := strings.Cut(choice, "=")
		if named && slices.Contains(names(c.inputs), input) {
			channel, err := c.find(name)
			if err != nil {
				return err
			}
			c.chosen[input] = channel
			continue
		}
		channel, err := c.find(choice) // a channel's own name may hold =
		if err != nil && named {
			return fmt.Errorf("--channel %s: %w", choice, engine.Unknown("input", input, names(c.inputs)))
		}
		if err != nil {
			return err
		}
		loose = append(loose, channel)
	}
	for _, channel := range loose {
		if err := c.place(channel); err != nil {
			return err
		}
	}
	return nil
}

// place gives a channel to the free input that it fits, or else to the first that is free.
func (c *chooser) place(channel int) error {
	name := c.channels[channel].Name
	i := slices.IndexFunc(c.inputs, func(in engine.Input) bool { return c.free(in) && fits(in.Name, name) })
	if i < 0 {
		i = slices.IndexFunc(c.inputs, c.free)
	}
	if i < 0 {
		return fmt.Errorf("--channel %s: every input has a channel already (%s); to run on each channel, pass --all-channels",
			name, strings.Join(names(c.inputs), ", "))
	}
	c.chosen[c.inputs[i].Name] = channel
	return nil
}

// find finds a channel by its name, in any case, or else by its position from 1.
func (c *chooser) find(name string) (int, error) {
	if i := slices.IndexFunc(c.channels, func(c recording.Channel) bool { return c.Name == name }); i >= 0 {
		return i, nil
	}
	for i, channel := range c.channels { // a column's heading may hold the unit too
		for _, form := range []string{"%s%.0s", "%s (%s)", "%s(%s)", "%s [%s]", "%s[%s]"} {
			if strings.EqualFold(fmt.Sprintf(form, channel.Name, channel.Unit), name) {
				return i, nil
			}
		}
	}
	if n, err := strconv.Atoi(name); err == nil && n >= 1 && n <= len(c.channels) {
		return n - 1, nil
	}
	return 0, fmt.Errorf("%s: there is no channel %q; choose from %s", c.file, name, c.channelList())
}

func (c *chooser) channelList() string {
	var list []string
	for _, channel := range c.channels {
		list = append(list, channel.Name)
	}
	return strings.Join(list, ", ")
}

// fittingChannel returns the position of the channel that plainly fits an input, or -1.
func fittingChannel(channels []recording.Channel, in engine.Input, onlyInput bool) int {
	if c := slices.IndexFunc(channels, func(c recording.Channel) bool { return strings.EqualFold(c.Name, in.Name) }); c >= 0 {
		return c
	}
	if c := slices.IndexFunc(channels, func(c recording.Channel) bool { return c.Fault == nil && fits(in.Name, c.Name) }); c >= 0 {
		return c
	}
	alone := len(channels) == 1 || len(channels) == 2 && channels[1].Name == "truth" // as the simulator has them
	if alone && (onlyInput || !in.Optional && in.Port == 0) {
		return 0
	}
	return -1
}

func names(inputs []engine.Input) []string {
	var list []string
	for _, in := range inputs {
		list = append(list, in.Name)
	}
	return list
}
