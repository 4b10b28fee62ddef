package bp_test

import (
	_ "embed"
	"math"
	"strings"
	"testing"

	"github.com/pulsegraph/pulsegraph/nodes/bp"
)

// golden must load, and mean the same, for as long as version 1 is read. A term that raises R and
// lowers C alike keeps RC, and so scales both pressures by the change in R.
//
//go:embed testdata/version1.json
var golden string

func load(t testing.TB, text string) *bp.Model {
	t.Helper()
	m, err := bp.Load(text)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func TestGoldenFile(t *testing.T) {
	m := load(t, golden)
	if text, err := m.Text(); err != nil || text != strings.ReplaceAll(golden, "\r", "") {
		t.Errorf("it was written back as %s, %v", text, err)
	}
	for height, factor := range map[float64]float64{0.4: 1, 0.45: math.Exp(0.1), 0.9: math.Exp(0.2), math.NaN(): 1} {
		got := m.Estimates(bp.Observe(pulses(10, func(float64) float64 { return height }), nil, 10), bp.Pressure{})[0]
		if want := (bp.Pressure{Systolic: 109.60 * factor, Diastolic: 74.61 * factor}); !near(got.Pressure, want, 0.01) || got.Uncertainty != 18 {
			t.Errorf("mean height %g: got %+v, want %v ± 18", height, got, want)
		}
	}
}

func TestBuiltInModelsFillWhatIsMissing(t *testing.T) {
	partial, err := (&bp.Model{Population: load(t, golden).Population}).Text()
	if err != nil {
		t.Fatal(err)
	}
	for text, population := range map[string]string{"ppg_bp": "ppg_bp", "uci_cuffless": "uci_cuffless", partial: "clinic"} {
		if m := load(t, text); m.Population.FittedOn != population || m.Change.FittedOn != "uci_cuffless" {
			t.Errorf("%.20q has parts from %s and %s", text, m.Population.FittedOn, m.Change.FittedOn)
		}
	}
	if m := load(t, ""); m.Population.FittedOn != "ppg_bp" || !m.Change.Saw("challenge2015") {
		t.Errorf("the built-in model has parts from %s and %s", m.Population.FittedOn, m.Change.FittedOn)
	}
}

func TestBadFilesAreRefused(t *testing.T) {
	edit := func(from, to string) string { return strings.Replace(golden, from, to, 1) }
	for _, c := range []struct{ text, want string }{
		{"mine.json", "model=@mine.json"},
		{"{}", "not a blood-pressure model"},
		{`{"format":"pulsegraph-bp","version":1}`, "neither population nor change"},
		{golden[:300], "damaged"},
		{golden + "{}", "damaged"},
		{edit(`"clinic"`, `"`+strings.Repeat("x", bp.LongestFile)+`"`), "too long"},
		{edit(`"version": 1`, `"version": 2, "new": 1`), "has version 2"},
		{edit(`"version": 1`, `"version": 0`), "has no version"},
		{edit(`"ridge"`, `"rigde"`), `unknown field "rigde"`},
		{edit(`"centre"`, `"center"`), `unknown field "center"`},
		{edit("mean_height", "mean_heigth"), `did you mean "mean_height"`},
		{edit(`"resistance": 1.1,`, ""), "population: resistance is 0"},
		{edit(`"scale": 0.05`, `"scale": 0`), "mean_height: scale is 0"},
		{edit(`"resistance": 0.05`, `"resistance": 50`), "change: mean_height: resistance is 50"},
		{edit(`"scale": 0.02`, `"scale": 0.02, "centre": 1`), "change: mean_height: centre is 1"},
		{edit(`"age": 240`, `"age": "240"`), "damaged"},
	} {
		if _, err := bp.Load(c.text); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want an error with %q", err, c.want)
		}
	}
}

func FuzzLoad(f *testing.F) {
	f.Add(golden)
	f.Add("uci_cuffless")
	f.Add(`{"format":"pulsegraph-bp","version":1,"change":{"age":1,"subjects":1,"error":300,"limit":100,"terms":null}}`)
	seen := bp.Observe(pulses(90, func(t float64) float64 { return t / 100 }), nil, 90)
	f.Fuzz(func(t *testing.T, text string) {
		m, err := bp.Load(text)
		if err != nil {
			return
		}
		written, err := m.Text()
		if err != nil {
			t.Fatal(err)
		}
		if again, err := bp.Load(written); len(written) <= bp.LongestFile && (err != nil || *again.Population != *m.Population || *again.Change != *m.Change) {
			t.Fatalf("it does not read back: %v", err)
		}
		for _, e := range append(m.Estimates(seen, bp.Pressure{}), m.Estimates(seen, cuff)...) {
			if !e.Plausible() || !(e.Uncertainty > 0 && e.Uncertainty < 1000) {
				t.Fatalf("it estimates %+v", e)
			}
		}
	})
}
