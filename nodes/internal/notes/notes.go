// Package notes lets a node that mends its input say what it did, in events that all look alike.
package notes

import (
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
)

// spacing is the least time between two notes of one kind, in seconds. A sensor that loses every
// tenth sample would otherwise flood a ward's store.
const spacing = 10

// Outlet is the further output on which a node gives its notes.
var Outlet = engine.Outlet{
	Name: "notes", Type: engine.TypeEvents,
	Help: "what was mended: a note at the first time, and then at most one of a kind every 10 s",
	Fields: []engine.FieldDoc{
		{Name: "mended", Help: "the kind of fault, in one word"},
		{Name: "count", Help: "how often it was mended since the last note of its kind"},
		{Name: "text", Help: "the same for a reader"},
	},
}

// Tally counts one kind of mending. A node calls its methods in order of time, and saves it with
// its own state. Notes are dated at the times given, so a node with several tallies must call Tick
// on all of them at the same places of the stream, whatever its frames are.
type Tally struct {
	kind string

	text  string
	count int
	due   float64 // the time from which the next note may go out
}

// New returns a tally for the kind of fault that one word names.
func New(kind string) Tally { return Tally{kind: kind, due: math.Inf(-1)} }

// State implements engine.Stateful.
func (t *Tally) State(s *engine.State) {
	s.Field("text", &t.text)
	s.Field("count", &t.count)
	s.Field("due", &t.due)
}

// Add counts a mending at a time, and puts out a note if one is due.
func (t *Tally) Add(now float64, text string, out *engine.Frame) {
	t.text = text
	t.count++
	t.Tick(now, out)
}

// Tick puts out what has been counted, if a note is due.
func (t *Tally) Tick(now float64, out *engine.Frame) {
	if now >= t.due {
		t.Flush(now, out)
	}
}

// Flush puts out what has been counted, as a node must when its stream ends.
func (t *Tally) Flush(now float64, out *engine.Frame) {
	if t.count == 0 {
		return
	}
	out.Emit(now, engine.Text("mended", t.kind), engine.Number("count", float64(t.count)), engine.Text("text", t.text))
	t.count = 0
	t.due = now + spacing
}
