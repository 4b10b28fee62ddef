package scoring

import (
	"maps"
	"slices"

	"github.com/pulsegraph/pulsegraph/drivers/batch"
	"github.com/pulsegraph/pulsegraph/engine"
)

// findings are what a graph gave for one record.
type findings struct {
	hasAlarms, hasBeats, hasClasses, hasRhythms bool

	alarms  map[string]spans // when each was active, by name
	high    map[string]spans // the same, of those with a high priority
	beats   []beat
	rhythms map[string]spans
}

// findingsOf knows the outputs by their fields, and one with no events by its name.
func findingsOf(g *engine.Graph, outputs map[string]batch.Series, end float64) findings {
	f := findings{alarms: map[string]spans{}, high: map[string]spans{}}
	for name, out := range outputs {
		f.hasAlarms = f.hasAlarms || name == "alarms"
		f.addAlarms(out.Events, end)
	}
	var events []engine.Event
	events, f.hasBeats = choose(g, outputs, "beats", "interval")
	f.hasClasses = haveField(events, "class")
	for _, e := range events {
		f.beats = append(f.beats, beat{e.Time, e.Text("class")})
	}
	events, f.hasRhythms = choose(g, outputs, "rhythm", "rhythm")
	var changes []change
	for _, e := range events {
		changes = append(changes, change{e.Time, e.Text("rhythm")})
	}
	f.rhythms = states(changes, end)
	return f
}

// choose returns the events of the output with the usual name, or else of the first that has the field.
func choose(g *engine.Graph, outputs map[string]batch.Series, usual, field string) ([]engine.Event, bool) {
	if out, ok := outputs[usual]; ok && out.Rate == 0 && (len(out.Events) == 0 || haveField(out.Events, field)) {
		return out.Events, true
	}
	for _, out := range g.Outputs() {
		if events := outputs[out.Name].Events; haveField(events, field) {
			return events, true
		}
	}
	return nil, false
}

func haveField(events []engine.Event, name string) bool {
	return slices.ContainsFunc(events, func(e engine.Event) bool {
		return slices.ContainsFunc(e.Fields, func(f engine.Field) bool { return f.Name == name })
	})
}

// addAlarms takes the alarms among one output's events. One that is never cleared lasts until the end.
func (f *findings) addAlarms(events []engine.Event, end float64) {
	changes := map[string][]change{}
	for _, e := range events {
		if !e.IsAlarm() {
			continue
		}
		state := "cleared"
		if e.Flag("active") {
			state = "active"
		}
		if e.Flag("active") && e.Text("priority") == "high" {
			state = "high"
		}
		changes[e.Text("name")] = append(changes[e.Text("name")], change{min(e.Time, end), state})
	}
	for name, list := range changes {
		byState := states(list, end)
		f.hasAlarms = true
		f.alarms[name] = union(f.alarms[name], byState["active"], byState["high"])
		f.high[name] = union(f.high[name], byState["high"])
	}
}

// active returns when any of the named alarms was.
func (f *findings) active(names ...string) spans {
	var all spans
	for _, name := range names {
		all = append(all, f.alarms[name]...)
	}
	return union(all)
}

func sortedKeys[V any](m map[string]V) []string { return slices.Sorted(maps.Keys(m)) }
