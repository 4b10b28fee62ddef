package morphology_test

import (
	"errors"
	"io"
	"math"
	"path/filepath"
	"slices"
	"sort"
	"strings"
	"testing"

	"github.com/pulsegraph/pulsegraph/drivers/recording"
	"github.com/pulsegraph/pulsegraph/drivers/wfdb"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/nodetest/need"
	"github.com/pulsegraph/pulsegraph/nodes/beats"
)

// record is the first two signals of a recording, with its labels.
type record struct {
	name   string
	rate   float64
	leads  [2][]float64
	labels []engine.Event
}

// paths lists the tuning two thirds of a data set, or the third that is held out.
func paths(t testing.TB, set string, heldOut bool) (chosen []string) {
	t.Helper()
	all, _ := filepath.Glob(filepath.Join(need.Data(t, set), "*.hea"))
	for i, path := range all {
		if (i%3 == 2) == heldOut {
			chosen = append(chosen, strings.TrimSuffix(path, ".hea"))
		}
	}
	return chosen
}

func read(t testing.TB, path string) *record {
	t.Helper()
	source, err := wfdb.Open(path, recording.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer source.Close()
	r := &record{name: filepath.Base(path), rate: source.Info().Channels[0].Rate}
	r.labels, _ = source.Annotations() // some sets have none
	pieces := make([][]float64, 2)
	for {
		err := source.Read(pieces, []int{0, 1})
		if errors.Is(err, io.EOF) {
			return r
		}
		if err != nil {
			t.Fatal(err)
		}
		r.leads[0] = append(r.leads[0], pieces[0]...)
		r.leads[1] = append(r.leads[1], pieces[1]...)
	}
}

// flutter stands for the label of each beat in an episode of it.
const flutter = "!"

// symbols returns the label of each found beat, or "" for a false one, and the labels of the lost beats.
func (r *record) symbols(found []engine.Event) (symbols, lost []string) {
	symbols = make([]string, len(found))
	after := func(t float64) int { return sort.Search(len(found), func(i int) bool { return found[i].Time >= t }) }
	onset := 0
	for _, label := range r.labels {
		i, symbol := after(label.Time), label.Text("symbol")
		switch {
		case symbol == "[":
			onset = i
		case symbol == "]":
			copy(symbols[onset:i], slices.Repeat([]string{flutter}, i-onset))
		case label.Flag("beat"):
			if i == len(found) || i > 0 && label.Time-found[i-1].Time < found[i].Time-label.Time {
				i--
			}
			if i >= 0 && math.Abs(found[i].Time-label.Time) < beats.Tolerance && symbols[i] == "" {
				symbols[i] = symbol
			} else {
				lost = append(lost, symbol)
			}
		}
	}
	return symbols, lost
}

// classOf returns the class that a label asks for, or "" if it counts neither way.
func classOf(symbol string) string {
	switch symbol {
	case "V", "E":
		return "ventricular"
	case "A", "a", "J", "S":
		return "supraventricular"
	case "/", "f":
		return "paced"
	case "F", "Q", flutter:
		return ""
	case "":
		return "unknown"
	}
	return "normal"
}

// confusion counts beats by their true class and the one given.
type confusion map[[2]string]float64

func (c confusion) add(t testing.TB, r *record, lead int) {
	t.Helper()
	found := classify(t, r.leads[lead], r.rate)
	symbols, lost := r.symbols(found)
	for i, symbol := range symbols {
		c[[2]string{classOf(symbol), found[i].Text("class")}]++
	}
	for _, symbol := range lost {
		c[[2]string{classOf(symbol), "lost"}]++
	}
}

// totals returns how many beats are of a class, and how many of those that count were given it.
func (c confusion) totals(class string) (actual, given float64) {
	for pair, n := range c {
		if pair[0] == class {
			actual += n
		}
		if pair[1] == class && pair[0] != "" {
			given += n
		}
	}
	return actual, given
}

func (c confusion) report(b *testing.B) {
	for _, class := range []string{"normal", "ventricular", "supraventricular"} {
		actual, given := c.totals(class)
		b.ReportMetric(100*c[[2]string{class, class}]/actual, "%Se-"+class)
		b.ReportMetric(100*c[[2]string{class, class}]/given, "%P-"+class)
	}
	_, unknown := c.totals("unknown")
	b.ReportMetric(unknown, "unknown")
	b.ReportMetric(c[[2]string{"paced", "ventricular"}], "paced-as-ventricular")
}

func BenchmarkScoreClasses(b *testing.B) {
	tuning, heldOut := paths(b, "mitdb", false), paths(b, "mitdb", true)
	noisy := filepath.Join(need.Data(b, "nstdb"), "118e")
	for _, c := range []struct {
		name  string
		paths []string
		lead  int
	}{
		{"tuning", tuning, 0}, {"held_out", heldOut, 0}, {"all", slices.Concat(tuning, heldOut), 0},
		{"tuning_second_signal", tuning, 1}, {"held_out_second_signal", heldOut, 1},
		{"nstdb_24dB", []string{noisy + "24"}, 0}, {"nstdb_6dB", []string{noisy + "06"}, 0},
	} {
		b.Run(c.name, func(b *testing.B) {
			counts := confusion{}
			for _, path := range c.paths {
				counts.add(b, read(b, path), c.lead)
			}
			counts.report(b)
		})
	}
}
