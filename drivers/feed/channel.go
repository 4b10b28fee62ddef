package feed

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/pulsegraph/pulsegraph/drivers/internal/lazy"
	"github.com/pulsegraph/pulsegraph/drivers/recording"
	"github.com/pulsegraph/pulsegraph/engine"
)

// kind is an input's name, and the channels that plainly fit it. They also fit that name with a
// number after it, such as ppg2.
type kind struct {
	input    string
	channels func() *regexp.Regexp
	heart    bool // it is a signal of the heart, which Kind names
}

var kinds = []kind{
	{input: "ecg", heart: true, channels: lazy.Regexp(`e[ck]g|^(lead[ _]?)?(i|ii|iii|av[rlf]|v[1-9]?|ml(i|ii|iii)|mcl[1-6]?)$`)},
	{input: "ppg", heart: true, channels: lazy.Regexp(`pleth|ppg|bvp`)},
	{input: "abp", channels: lazy.Regexp(`^(abp|art|ibp|aobp)($|[^a-z])|^arterial`)},
	acceleration("x"), acceleration("y"), acceleration("z"),
}

// acceleration returns the kind of one axis: ax, ACCX, accel x, wrist_acc_x, x-acceleration and the like.
func acceleration(axis string) kind {
	const word, gap, begin, end = `acc(el(eration|erometer)?)?`, `[ _.-]?`, `(^|[^a-z])`, `($|[^a-z])`
	spellings := `^a` + gap + axis + `$|` + begin + `(` + word + gap + axis + `|` + axis + gap + word + `)` + end
	return kind{input: "acc_" + axis, channels: lazy.Regexp(spellings)}
}

// Kind returns the input that a channel plainly fits by its name: "ecg", "ppg" or none.
func Kind(channel string) string {
	for _, k := range kinds {
		if k.heart && fits(k.input, channel) {
			return k.input
		}
	}
	return ""
}

// kindOf returns the kind of an input, numbered or not, or nil.
func kindOf(input string) *kind {
	for i := range kinds {
		if kinds[i].input == strings.TrimRight(input, "0123456789") {
			return &kinds[i]
		}
	}
	return nil
}

func isKind(input string) bool { return kindOf(input) != nil }

func fits(input, channel string) bool {
	k := kindOf(input)
	return k != nil && k.channels().MatchString(strings.ToLower(channel))
}

// fitsUnasked reports whether an input takes a channel of its kind that no choice has named.
func fitsUnasked(input string, channel *recording.Channel) bool {
	return channel.Fault == nil && fits(input, channel.Name)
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
// position from 1, or else one that plainly fits and has no input yet. An optional input that
// nothing fits is left out. After an error no route has been added.
func (f *Feed) Choose(inputs []engine.Input, choices []string) error {
	inputs, choices = withoutDeclined(inputs, choices)
	c := chooser{file: f.Name, channels: f.Source.Info().Channels, inputs: inputs, chosen: map[string]int{}}
	if err := c.follow(choices); err != nil {
		return err
	}
	c.fill()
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

// withoutDeclined leaves out each optional input that a choice gives no channel, as INPUT=, and that choice.
func withoutDeclined(inputs []engine.Input, choices []string) ([]engine.Input, []string) {
	var kept []engine.Input
	for _, in := range inputs {
		if declined := in.Name + "="; in.Optional && slices.Contains(choices, declined) {
			choices = slices.DeleteFunc(slices.Clone(choices), func(choice string) bool { return choice == declined })
		} else {
			kept = append(kept, in)
		}
	}
	return kept, choices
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

// fill gives each input that is still free the channel that plainly fits it. Required inputs choose
// first, and have the channel of their very name even if a choice has sent it to another input too.
func (c *chooser) fill() {
	for _, in := range c.inputs {
		channel := slices.IndexFunc(c.channels, func(c recording.Channel) bool { return strings.EqualFold(c.Name, in.Name) })
		if channel >= 0 && !in.Optional && c.free(in) {
			c.chosen[in.Name] = channel
		}
	}
	for _, optional := range []bool{false, true} {
		for _, in := range c.inputs {
			if in.Optional != optional || !c.free(in) {
				continue
			}
			if channel := c.fitting(in); channel >= 0 {
				c.chosen[in.Name] = channel
			}
		}
	}
}

// fitting returns the position of the spare channel that fits an input best, or -1.
func (c *chooser) fitting(in engine.Input) int {
	alone := len(c.channels) == 1 || len(c.channels) == 2 && c.channels[1].Name == "truth" // as the simulator has them
	preferences := []func(channel int) bool{
		func(i int) bool { return strings.EqualFold(c.channels[i].Name, in.Name) },
		func(i int) bool { return fitsUnasked(in.Name, &c.channels[i]) && !c.awaited(i) },
		func(i int) bool { return fitsUnasked(in.Name, &c.channels[i]) && !in.Optional },
		func(i int) bool { return i == 0 && alone && (len(c.inputs) == 1 || !in.Optional && in.Port == 0) },
	}
	taken := slices.Collect(maps.Values(c.chosen))
	for _, suits := range preferences {
		for i := range c.channels {
			if suits(i) && !slices.Contains(taken, i) {
				return i
			}
		}
	}
	return -1
}

// awaited reports whether a free input has the very name of a channel.
func (c *chooser) awaited(channel int) bool {
	return slices.ContainsFunc(c.inputs, func(in engine.Input) bool {
		return c.free(in) && strings.EqualFold(c.channels[channel].Name, in.Name)
	})
}

func names(inputs []engine.Input) []string {
	var list []string
	for _, in := range inputs {
		list = append(list, in.Name)
	}
	return list
}
