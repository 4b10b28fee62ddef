package tone

import (
	"math"
	"slices"
	"strconv"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/internal/notes"
)

const (
	// remindSeconds is the time between the notes of tones that go on. By design.
	remindSeconds = 10
	// renameHertz is how far a tone drifts before the notes give its new frequency. By design.
	renameHertz = 0.25
)

// report writes the notes: one when the tones change, and reminders while they last.
type report struct {
	tally notes.Tally
	named []float64 // the frequencies in text
	text  string
	due   float64 // the time of the next reminder
}

func newReport() report { return report{tally: notes.New("tone"), due: math.Inf(-1)} }

func (r *report) State(s *engine.State) {
	s.Field("tally", &r.tally)
	s.Field("named", &r.named)
	s.Field("text", &r.text)
	s.Field("due", &r.due)
}

func (r *report) update(now float64, tones tracks, out *engine.Frame) {
	if len(tones) > 0 && (now >= r.due || len(tones) > len(r.named)) {
		r.name(tones)
		r.tally.Add(now, r.text, out)
		r.due = now + remindSeconds
	}
	r.tally.Tick(now, out)
}

// name brings the text up to date. It allocates only when the tones have changed.
func (r *report) name(tones tracks) {
	if slices.EqualFunc(r.named, tones, func(f float64, t track) bool { return math.Abs(f-t.frequency) < renameHertz }) {
		return
	}
	r.named = r.named[:0]
	r.text = "removed interference at "
	for i := range tones {
		if i > 0 {
			r.text += ", "
		}
		r.named = append(r.named, tones[i].frequency)
		r.text += strconv.FormatFloat(tones[i].frequency, 'f', 1, 64)
	}
	r.text += " Hz"
}
