package rhythm

import (
	"math"
	"math/rand/v2"
	"path/filepath"
	"sort"
	"strings"
	"testing"

	"github.com/pulsegraph/pulsegraph/drivers/wfdb"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/nodetest/need"
)

// heart makes up beats. Its sizes are fractions of the period.
type heart struct {
	period        float64 // seconds
	jitter        float64 // of each interval, at random: from 0.1 up it is fibrillation
	swing, breath float64 // the depth of sinus arrhythmia, and the beats in a breath

	every            int     // each beat of this many is ectopic
	ectopic          float64 // or each with this chance
	coupling, spread float64 // an ectopic beat's interval, and how far that varies either way
	couplets         float64 // the chance that another follows it
	atrial           bool    // it resets the sinus node, and so has no full pause
	class            string  // of the ectopic beats

	missed, spurious, lost float64 // the chance at each beat of a miss, a false beat and a gap
}

// beats adds n beats to a series.
func (h heart) beats(series []engine.Event, r *rand.Rand, n int) []engine.Event {
	now, phase, owed := 0.0, 2*math.Pi*r.Float64(), 0.0
	if len(series) > 0 {
		now = series[len(series)-1].Time
	}
	for i := range n {
		sinus := h.period * math.Exp(h.jitter*r.NormFloat64()) * (1 + h.swing*math.Sin(phase))
		interval := sinus + owed
		var fields []engine.Field
		if owed == 0 && (h.every > 0 && i%h.every == 1 || r.Float64() < h.ectopic) || owed != 0 && r.Float64() < h.couplets {
			interval = h.period * (h.coupling + h.spread*(2*r.Float64()-1))
			owed = sinus - interval
			if h.atrial {
				owed = 0.05 * h.period
			}
			fields = append(fields, engine.Text("class", h.class))
		} else {
			owed = 0
		}
		phase += 2 * math.Pi * interval / h.period / max(h.breath, 1) * (1 + 0.1*r.NormFloat64())
		if r.Float64() < h.spurious {
			series = append(series, engine.Event{Time: now + interval*(0.25+0.5*r.Float64())})
		}
		now += interval
		if r.Float64() < h.lost {
			fields = append(fields, engine.Number("interval", math.NaN()))
		}
		if r.Float64() >= h.missed {
			series = append(series, engine.Event{Time: now, Fields: fields})
		}
	}
	return series
}

// record is a recording's beats, with classes from their labels, and its changes of rhythm.
type record struct {
	path           string
	heldOut        bool
	beats, changes []engine.Event
}

var classes = map[string]string{
	"V": "ventricular", "E": "ventricular", "!": "ventricular", "/": "paced", "f": "paced",
	"A": "supraventricular", "a": "supraventricular", "J": "supraventricular", "S": "supraventricular",
}

// records reads afdb or mitdb. Every third record is held out.
func records(t testing.TB, set string) (all []record) {
	t.Helper()
	read := func(path string) []engine.Event {
		events, err := wfdb.ReadAnnotations(path, map[string]float64{"afdb": 250, "mitdb": 360}[set])
		if err != nil {
			t.Fatal(err)
		}
		return events
	}
	paths, _ := filepath.Glob(filepath.Join(need.Data(t, set), "*.atr")) // the pattern is well formed
	for i, path := range paths {
		r := record{path: strings.TrimSuffix(path, ".atr"), heldOut: i%3 == 2}
		for _, e := range read(path) {
			if e.Flag("beat") {
				r.beats = append(r.beats, engine.Event{Time: e.Time, Fields: []engine.Field{engine.Text("class", classes[e.Text("symbol")])}})
			} else if strings.HasPrefix(e.Text("note"), "(") {
				r.changes = append(r.changes, e)
			}
		}
		if set == "afdb" {
			r.beats = bare(read(r.path + ".qrs"))
		}
		all = append(all, r)
	}
	return all
}

// label returns the rhythm's label at a time, such as "(AFIB", or "" before the first.
func (r *record) label(t float64) string {
	next := sort.Search(len(r.changes), func(i int) bool { return r.changes[i].Time > t })
	if next == 0 {
		return ""
	}
	return r.changes[next-1].Text("note")
}

// bare returns the beats with no fields.
func bare(beats []engine.Event) []engine.Event {
	times := make([]engine.Event, len(beats))
	for i := range beats {
		times[i].Time = beats[i].Time
	}
	return times
}
