package feed

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/pulsegraph/pulsegraph/drivers/internal/usage"
	"github.com/pulsegraph/pulsegraph/drivers/recording"
	"github.com/pulsegraph/pulsegraph/engine"
)

// Request says where the signal inputs of a graph come from.
type Request struct {
	// Recording serves every input that has no source of its own. For a script whose inputs all name
	// drivers it takes their place, so that a recording can be replayed.
	Recording string

	Inputs   map[string]string // a recording of its own, by input
	Channels []string          // the choices of [Feed.Choose]
	Options  recording.Options
}

// group is the inputs that share one source.
type group struct {
	key      string
	declared bool // the source is the driver that the first input names, and otherwise the recording key
	inputs   []engine.Input
}

// Open opens a feed for each source that some of these inputs need, and routes their channels. It
// passes over inputs of events.
func (r Request) Open(inputs []engine.Input) (Set, error) {
	inputs = slices.DeleteFunc(slices.Clone(inputs), func(in engine.Input) bool { return in.Type != engine.TypeSignal })
	groups, err := r.groups(inputs)
	if err != nil {
		return nil, err
	}
	var set Set
	for _, g := range groups {
		f, err := r.open(g)
		if err == nil {
			set = append(set, f)
			err = g.route(f, r.choices(g, inputs, len(groups) == 1))
		}
		if err != nil {
			set.Close()
			return nil, err
		}
	}
	return set, nil
}

func (r Request) groups(inputs []engine.Input) ([]*group, error) {
	var groups []*group
	add := func(in engine.Input, key string, declared bool) {
		i := slices.IndexFunc(groups, func(g *group) bool { return g.key == key && g.declared == declared })
		if i < 0 {
			i = len(groups)
			groups = append(groups, &group{key: key, declared: declared})
		}
		groups[i].inputs = append(groups[i].inputs, in)
	}
	replay := r.Recording != "" && !slices.ContainsFunc(inputs, func(in engine.Input) bool { return in.Source == nil })
	for _, in := range inputs {
		switch {
		case r.Inputs[in.Name] != "":
			add(in, r.Inputs[in.Name], false)
		case in.Source != nil && !replay:
			add(in, fmt.Sprint(in.Source.Name, in.Args), true)
		case r.Recording != "":
			add(in, r.Recording, false)
		case !in.Optional:
			return nil, usage.Errorf("the input %s needs a recording; name a FILE after the graph", in.Name)
		}
	}
	if len(groups) == 0 {
		return nil, usage.Errorf("no input has anything to read; name a FILE after the graph")
	}
	slices.SortFunc(groups, func(a, b *group) int { return cmp.Compare(a.key, b.key) })
	return groups, nil
}

func (r Request) open(g *group) (*Feed, error) {
	if !g.declared {
		return Open(g.key, r.Options)
	}
	first := g.inputs[0]
	source, err := openDriver(first.Source.Name, first.Args, r.Options)
	if err != nil {
		return nil, err
	}
	return &Feed{Name: first.Source.Name, Source: source}, nil
}

// choices returns those that concern a group. One that names no input is for the main recording.
func (r Request) choices(g *group, all []engine.Input, onlyGroup bool) []string {
	return slices.DeleteFunc(slices.Clone(r.Channels), func(choice string) bool {
		if input, _, named := strings.Cut(choice, "="); named && slices.Contains(names(all), input) {
			return !slices.Contains(names(g.inputs), input)
		}
		return !onlyGroup && (g.declared || g.key != r.Recording)
	})
}

func (g *group) route(f *Feed, choices []string) error {
	channels := f.Source.Info().Channels
	if !g.declared || len(choices) > 0 || len(channels) == 0 {
		return f.Choose(g.inputs, choices)
	}
	for _, in := range g.inputs { // a driver's first channel serves unless another has the input's name
		c := chooser{channels: channels}
		f.Route(in.Name, max(0, c.fitting(in)))
	}
	return nil
}
