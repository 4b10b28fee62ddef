package batch

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/pulsegraph/pulsegraph/drivers/feed"
	"github.com/pulsegraph/pulsegraph/drivers/files"
	"github.com/pulsegraph/pulsegraph/drivers/internal/usage"
	"github.com/pulsegraph/pulsegraph/drivers/recording"
	"github.com/pulsegraph/pulsegraph/drivers/text"
	"github.com/pulsegraph/pulsegraph/engine"
)

// ReadEvents returns the events that a file holds for an input of g, as --input reads them. output
// chooses among those of a file that holds several, and may be empty.
func ReadEvents(g *engine.Graph, in engine.Input, path, output string) ([]engine.Event, error) {
	only := &lane{events: map[string][]engine.Event{}}
	t := task{
		Job:    &Job{Channels: []string{in.Name + "=" + output}},
		runner: runner{graph: g, lanes: []*lane{only}}, claims: new(files.Claims),
	}
	err := t.readInput(in, path)
	return only.events[in.Name], err
}

// readEvents gives each lane the events for every input that has a file of them in paths.
func (t *task) readEvents(paths map[string]string) error {
	for _, l := range t.lanes {
		l.events = map[string][]engine.Event{}
	}
	for _, in := range t.graph.Inputs() {
		path := paths[in.Name]
		switch {
		case in.Type != engine.TypeEvents:
		case path != "":
			if err := t.readInput(in, path); err != nil {
				return err
			}
		case !in.Optional || t.choiceFor(in) != "":
			return usage.Errorf("the input %s takes events; pass --input %s=FILE", in.Name, in.Name)
		}
	}
	return nil
}

func (t *task) readInput(in engine.Input, path string) error {
	records, err := t.readRecords(path)
	if err != nil {
		return err
	}
	records, err = t.ofOneOutput(records, in)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	t.warnUnfit(records, in, path)
	for i, l := range t.lanes {
		l.events[in.Name], err = ofOneChannel(records, t.channelsOf(i))
		if err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
	}
	return nil
}

// warnUnfit tells of a file from which the nodes behind an input can make nothing.
func (t *task) warnUnfit(records []text.Record, in engine.Input, path string) {
	needs := t.needs(in)
	if len(records) == 0 {
		t.notef("warning: %s holds no events for the input %s", path, in.Name)
	} else if !slices.ContainsFunc(records, func(r text.Record) bool { return hasFields(&r.Event, needs) }) {
		t.notef("warning: %s: no event has the fields that the nodes behind the input %s need: %s", path, in.Name, strings.Join(needs, ", "))
	}
}

// readRecords reads JSON Lines, or the annotations of a recording.
func (t *task) readRecords(path string) ([]text.Record, error) {
	_, extensions := files.Split(path)
	if path != "-" && !slices.Contains([]string{".jsonl", ".json"}, strings.TrimSuffix(strings.ToLower(extensions), ".gz")) {
		return t.readAnnotations(path)
	}
	var lines io.Reader = os.Stdin
	if path != "-" {
		file, err := files.OpenText(path)
		if err != nil {
			return nil, err
		}
		defer file.Close()
		lines = file
	}
	records, err := text.ReadRecords(lines)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return records, nil
}

func (t *task) readAnnotations(path string) ([]text.Record, error) {
	f, err := feed.Open(path, t.Options)
	if err != nil {
		return nil, err
	}
	defer f.Source.Close()
	t.claims.Read(f.Source.Info().Files...)
	annotated, ok := f.Source.(recording.Annotated)
	if !ok {
		return nil, fmt.Errorf("%s: it holds no events; give a .jsonl file, or a WFDB or EDF+ recording with annotations", path)
	}
	events, err := annotated.Annotations()
	records := make([]text.Record, len(events))
	for i, e := range events {
		records[i].Event = e
	}
	return records, err
}

// choiceFor returns the output that the job names for an input of events, if it names one.
func (t *task) choiceFor(in engine.Input) (output string) {
	for _, choice := range t.Channels {
		if name, ok := strings.CutPrefix(choice, in.Name+"="); ok {
			output = name
		}
	}
	return output
}

// ofOneOutput keeps the records that are meant for an input, since a file may hold all the outputs
// of a graph. Records that name no output are always meant.
func (t *task) ofOneOutput(records []text.Record, in engine.Input) ([]text.Record, error) {
	outputs := distinct(records, func(r *text.Record) string { return r.Output })
	chosen := t.choiceFor(in)
	switch {
	case chosen != "" && len(records) > 0 && !slices.Contains(outputs, chosen):
		return nil, engine.Unknown("output", chosen, outputs)
	case chosen != "":
	case len(outputs) <= 1:
		return records, nil
	case slices.Contains(outputs, in.Name):
		chosen = in.Name
	default:
		needs := t.needs(in)
		fitting := distinct(records, func(r *text.Record) string {
			if hasFields(&r.Event, needs) {
				return r.Output
			}
			return ""
		})
		if len(fitting) != 1 {
			return nil, fmt.Errorf("it holds the events of several outputs; pass --channel %s=NAME with one of: %s", in.Name, strings.Join(outputs, ", "))
		}
		chosen = fitting[0]
	}
	return slices.DeleteFunc(records, func(r text.Record) bool { return r.Output != "" && r.Output != chosen }), nil
}

// needs returns the fields that the nodes behind an input ask of its events.
func (t *task) needs(in engine.Input) (fields []string) {
	for _, step := range t.graph.Steps() {
		for i, from := range step.From {
			if from == in.Port {
				fields = append(fields, step.Spec.Inputs[i].Needs...)
			}
		}
	}
	return fields
}

func hasFields(e *engine.Event, names []string) bool {
	for _, name := range names {
		if !slices.ContainsFunc(e.Fields, func(f engine.Field) bool { return f.Name == name }) {
			return false
		}
	}
	return true
}

// channelsOf returns the names of the channels that a lane reads.
func (t *task) channelsOf(lane int) (names []string) {
	for _, f := range t.feeds {
		for route := range f.Inputs {
			if t.spread == nil || f == t.spread && route == lane {
				names = append(names, f.Channel(route).Name)
			}
		}
	}
	return names
}

// ofOneChannel returns the records' events. Of a file that a run on every channel wrote, it takes
// those of the channel that is being read.
func ofOneChannel(records []text.Record, read []string) ([]engine.Event, error) {
	channelOf := func(r *text.Record) string {
		if r.Output == "" { // the field is the user's own
			return ""
		}
		return r.Event.Text(channelField)
	}
	channels := distinct(records, channelOf)
	chosen := slices.DeleteFunc(slices.Clone(channels), func(name string) bool { return !slices.Contains(read, name) })
	if len(channels) > 1 && len(chosen) != 1 {
		return nil, fmt.Errorf("it holds the events of the channels %s, and the graph reads %s; give a file with the events of one",
			strings.Join(channels, ", "), cmp.Or(strings.Join(read, ", "), "none"))
	}
	var events []engine.Event
	for i := range records {
		if channel := channelOf(&records[i]); len(channels) <= 1 || channel == "" || channel == chosen[0] {
			events = append(events, records[i].Event)
		}
	}
	return events, nil
}

// distinct returns the keys of the records that are not empty, each once, in the order that they come.
func distinct(records []text.Record, key func(*text.Record) string) (keys []string) {
	seen := map[string]bool{"": true}
	for i := range records {
		if k := key(&records[i]); !seen[k] {
			seen[k] = true
			keys = append(keys, k)
		}
	}
	return keys
}
