package fibrillation_test

import (
	"encoding/csv"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/pulsegraph/pulsegraph/drivers/files"
	"github.com/pulsegraph/pulsegraph/drivers/recording"
	"github.com/pulsegraph/pulsegraph/drivers/wfdb"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/nodetest"
	"github.com/pulsegraph/pulsegraph/engine/nodetest/need"
	"github.com/pulsegraph/pulsegraph/engine/script"
	"github.com/pulsegraph/pulsegraph/graphs"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// compile returns the graph whose output y is an expression of its input x.
func compile(t testing.TB, expression string) *engine.Graph {
	t.Helper()
	p, err := script.Load("test.lua", `local x = input("x") output("y", (`+expression+`))`,
		script.Options{Registry: registry, Library: graphs.Library()})
	must(t, err)
	return p.Graph
}

var sets = []string{"vfdb", "cudb", "mitdb", "nstdb", "alarms2015", "ludb"}

// A period is a part of a recording, in seconds.
type period struct{ from, to float64 }

func overlaps(periods []period, from, to float64) bool {
	return slices.ContainsFunc(periods, func(p period) bool { return p.from < to && from < p.to })
}

// A lead is one mended ECG of a record, in millivolts.
type lead struct {
	record   string
	position int // among the record's ECGs
	rate     float64
	x        []float64
	episodes []period // of fibrillation or flutter
	either   []period // in which a flag is neither right nor wrong
}

// leads returns the ECGs of a data set's held-out third, or of its other records.
func leads(t testing.TB, set string, heldOut bool) (all []lead) {
	paths, err := filepath.Glob(filepath.Join(need.Data(t, set), "*.hea"))
	must(t, err)
	mend := compile(t, `require("mend").ecg(x, 1)`)
	for i, path := range paths {
		if i%3 == 2 != heldOut {
			continue
		}
		r, err := wfdb.Open(path, recording.Options{})
		must(t, err)
		l := lead{record: strings.TrimSuffix(filepath.Base(path), ".hea")}
		l.label(t, set, r)
		for _, c := range r.Info().Channels {
			if c.Unit != "mV" {
				continue
			}
			x, _, err := files.ReadAll(path, c.Name)
			must(t, err)
			out, err := nodetest.Run(mend, c.Rate, x)
			must(t, err)
			l.x, l.rate = out["y"].Samples, c.Rate
			all = append(all, l)
			l.position++
		}
		must(t, r.Close())
	}
	return all
}

func (l *lead) label(t testing.TB, set string, r *wfdb.Record) {
	switch set {
	case "cudb":
		for _, row := range rows(t, "cudb/episodes.csv", l.record) {
			from, err := strconv.ParseFloat(row[1], 64)
			must(t, err)
			to, err := strconv.ParseFloat(row[2], 64)
			must(t, err)
			l.episodes = append(l.episodes, period{from, to})
		}
		if l.record == "cu03" { // the table has only the two ends of its episode
			l.episodes = []period{{l.episodes[0].from, l.episodes[len(l.episodes)-1].to}}
		}
	case "alarms2015":
		row := rows(t, "alarms2015/alarms.csv", l.record)[0]
		if row[2] == "1" && strings.HasPrefix(row[1], "Ventricular") {
			l.either = []period{{0, math.Inf(1)}} // the onset is not labelled
		}
	case "vfdb", "mitdb":
		labels, err := r.Annotations()
		must(t, err)
		l.episodes = rhythms(labels, "(VF", "(VFIB", "(VFL")
		if set == "vfdb" {
			l.either = rhythms(labels, "(VT", "(NOISE")
		}
	}
}

// rows returns those of a table that are about one record.
func rows(t testing.TB, table, record string) [][]string {
	text, err := os.ReadFile(need.Data(t, table))
	must(t, err)
	all, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
	must(t, err)
	return slices.DeleteFunc(all, func(row []string) bool { return row[0] != record })
}

// rhythms returns the periods that are labelled with any of some rhythms.
func rhythms(labels []engine.Event, names ...string) (periods []period) {
	inside := false
	for _, e := range labels {
		note := strings.TrimRight(e.Text("note"), "\x00")
		if !strings.HasPrefix(note, "(") || slices.Contains(names, note) == inside {
			continue
		}
		inside = !inside
		if inside {
			periods = append(periods, period{e.Time, math.Inf(1)})
		} else {
			periods[len(periods)-1].to = e.Time
		}
	}
	return periods
}

// noises returns the leads of nstdb that hold nothing but noise.
func noises(t testing.TB, heldOut bool) []lead {
	return slices.DeleteFunc(leads(t, "nstdb", heldOut), func(l lead) bool { return strings.HasPrefix(l.record, "118") })
}

// lossy returns the lead with 5 % of its frames lost.
func (l lead) lossy(m maker) lead {
	l.x = slices.Clone(l.x)
	for frame := range slices.Chunk(l.x, int(m.between(0.1, 0.2)*m.rate)) {
		if m.Float64() < 0.05 {
			for i := range frame {
				frame[i] = math.NaN()
			}
		}
	}
	return l
}

// noisy returns the lead with a stretch of recorded noise added, of an RMS in proportion to the
// lead's own.
func (l lead) noisy(m maker, noise lead, share float64) lead {
	y, start := make([]float64, len(l.x)), m.IntN(len(noise.x))
	for i := range y {
		y[i] = noise.x[(start+int(float64(i)*noise.rate/l.rate))%len(noise.x)]
	}
	l.x = plus(l.x, share*swing(l.x, l.rate)/swing(y, l.rate), y)
	return l
}

// swing returns the RMS of a signal's change in 0.1 s, which leaves out its baseline.
func swing(x []float64, rate float64) float64 {
	lag, sum, n := int(0.1*rate), 0.0, 0.0
	for i := lag; i < len(x); i++ {
		if d := x[i] - x[i-lag]; !math.IsNaN(d) {
			sum += d * d
			n++
		}
	}
	return math.Sqrt(sum / n)
}
