package engine

import "slices"

// maxAlarms bounds the memory that a script can take with alarms of ever new names.
const maxAlarms = 64

// Alarms tracks which alarms are active, since alarm events tell only of changes. It holds the event
// that raised each, oldest first, for up to 64 names. The zero value is empty and ready.
type Alarms []Event

// Update takes an event that raises or clears an alarm, and copies what it keeps.
func (a *Alarms) Update(e Event) {
	a.Forget(e.Text("name"))
	if e.Flag("active") && len(*a) < maxAlarms {
		*a = append(*a, e.Clone())
	}
}

// Forget drops an alarm, if it is active.
func (a *Alarms) Forget(name string) {
	*a = slices.DeleteFunc(*a, func(e Event) bool { return e.Text("name") == name })
}

// Active reports whether the alarm of that name is active.
func (a Alarms) Active(name string) bool {
	return slices.ContainsFunc(a, func(e Event) bool { return e.Text("name") == name })
}

// EmitChanges adds to out the events, dated t, that take a reader from these alarms to others: first
// the clearings, then the raisings. With no others it clears them all.
func (a Alarms) EmitChanges(out *Frame, t float64, to Alarms) {
	for _, e := range a {
		if to.Active(e.Text("name")) {
			continue
		}
		out.Emit(t, e.Fields...)
		clearing := out.Events[len(out.Events)-1].Fields
		clearing[slices.IndexFunc(clearing, func(f Field) bool { return f.Name == "active" })].Number = 0
	}
	for _, e := range to {
		if !a.Active(e.Text("name")) {
			out.Emit(t, e.Fields...)
		}
	}
}
