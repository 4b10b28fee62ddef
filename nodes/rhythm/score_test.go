package rhythm

import (
	"math"
	"path/filepath"
	"slices"
	"sort"
	"testing"

	"github.com/pulsegraph/pulsegraph/drivers/files"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/nodetest"
	"github.com/pulsegraph/pulsegraph/engine/nodetest/need"
)

// tally counts events by the label at their time, and then by their rhythm.
type tally map[[2]string]float64

func (t tally) add(r *record, rhythms []engine.Event) {
	for _, e := range rhythms {
		t[[2]string{r.label(e.Time), e.Text("rhythm")}]++
	}
}

// share returns the percentage of the events whose label passes a test that have a rhythm.
func (t tally) share(rhythm string, passes func(label string) bool) float64 {
	var some, all float64
	for key, n := range t {
		if passes(key[0]) {
			all += n
			if key[1] == rhythm {
				some += n
			}
		}
	}
	return 100 * some / all
}

func among(labels ...string) func(string) bool {
	return func(label string) bool { return slices.Contains(labels, label) }
}

func except(labels ...string) func(string) bool {
	return func(label string) bool { return !slices.Contains(labels, label) }
}

func (t tally) report(b *testing.B) {
	for unit, v := range map[string]float64{
		"%Se":                 t.share(fibrillation, among("(AFIB")),
		"%Sp":                 100 - t.share(fibrillation, except("(AFIB")),
		"%Se-flutter-as-AF":   t.share(fibrillation, among("(AFIB", "(AFL")),
		"%Sp-flutter-as-AF":   100 - t.share(fibrillation, except("(AFIB", "(AFL")),
		"%bigeminy-found":     t.share(bigeminy, among("(B")),
		"%bigeminy-called-AF": t.share(fibrillation, among("(B")),
		"%trigeminy-found":    t.share(trigeminy, among("(T")),
		"%paced-found":        t.share(paced, among("(P")),
		"%unknown":            t.share(unknown, except()),
	} {
		if !math.IsNaN(v) {
			b.ReportMetric(v, unit)
		}
	}
}

// byPart scores the records that the model was fitted on, those held out, and all.
func byPart(b *testing.B, set string, beats func(*record) []engine.Event) {
	parts := map[string]tally{"fitted": {}, "held_out": {}, "all": {}}
	for _, r := range records(b, set) {
		rhythms := follow(b, beats(&r), nil)
		parts["all"].add(&r, rhythms)
		if r.heldOut {
			parts["held_out"].add(&r, rhythms)
		} else {
			parts["fitted"].add(&r, rhythms)
		}
	}
	for _, name := range []string{"fitted", "held_out", "all"} {
		b.Run(name, parts[name].report)
	}
}

func BenchmarkScoreAFDB(b *testing.B) {
	byPart(b, "afdb", func(r *record) []engine.Event { return r.beats })
}

// Strips of fibrillation are slowed to 50 bpm, and begin at 1.5 s for the beats that earn trust.
func BenchmarkScoreStart(b *testing.B) {
	const strip, apart, interval = 40, 200, 1.2
	var strips, found [2]float64
	for _, r := range records(b, "afdb") {
		part := 0
		if r.heldOut {
			part = 1
		}
		for i := 0; i+strip < len(r.beats); i += apart {
			beats := bare(r.beats[i : i+strip])
			from, to := beats[0].Time, beats[strip-1].Time
			if r.label(from) != "(AFIB" || r.label(to) != "(AFIB" {
				continue
			}
			for k := range beats {
				beats[k].Time = 1.5 + (beats[k].Time-from)/(to-from)*interval*(strip-1)
			}
			strips[part]++
			if first(follow(b, beats, nil), fibrillation) <= 30 {
				found[part]++
			}
		}
	}
	b.ReportMetric(100*found[0]/strips[0], "%within-30s-fitted")
	b.ReportMetric(100*found[1]/strips[1], "%within-30s-held-out")
}

func readFirst(t testing.TB, path string) []float64 {
	t.Helper()
	x, _, err := files.ReadAll(path, "")
	if err != nil {
		t.Fatal(err)
	}
	return x
}

// detect finds the beats of an ECG at 360 Hz, and drops any class that they have.
func detect(t testing.TB, x []float64) []engine.Event {
	t.Helper()
	outputs, err := nodetest.Run(load(t, `output("beats", require("mend").ecg(input("ecg"), 1):beats())`), 360, x)
	if err != nil {
		t.Fatal(err)
	}
	beats := outputs["beats"].Events
	for i := range beats {
		beats[i].Fields = slices.DeleteFunc(beats[i].Fields, func(f engine.Field) bool { return f.Name == "class" })
	}
	return beats
}

func BenchmarkScoreMITDB(b *testing.B) {
	b.Run("no_class", func(b *testing.B) {
		byPart(b, "mitdb", func(r *record) []engine.Event { return detect(b, readFirst(b, r.path)) })
	})
	b.Run("labelled_class", func(b *testing.B) {
		byPart(b, "mitdb", func(r *record) []engine.Event { return r.classify(detect(b, readFirst(b, r.path))) })
	})
}

// classify gives each beat the class of the record's label at its time.
func (r *record) classify(beats []engine.Event) []engine.Event {
	const tolerance = 0.15 // seconds
	for i, e := range beats {
		k := sort.Search(len(r.beats), func(k int) bool { return r.beats[k].Time > e.Time-tolerance })
		if k < len(r.beats) && r.beats[k].Time < e.Time+tolerance {
			beats[i].Fields = slices.Concat(e.Fields, r.beats[k].Fields)
		}
	}
	return beats
}

// Recorded noise is added to records in sinus rhythm, at half and the whole of its size.
func BenchmarkScoreNoise(b *testing.B) {
	for _, kind := range []string{"em", "ma"} {
		noise, t := readFirst(b, need.Data(b, "nstdb/"+kind+".hea")), tally{}
		for _, name := range []string{"100", "101", "112", "115", "122"} {
			x := readFirst(b, need.Data(b, filepath.Join("mitdb", name+".hea")))
			for range 2 {
				for i := range min(len(x), len(noise)) {
					x[i] += noise[i] / 2
				}
				t.add(&record{}, follow(b, detect(b, x), nil))
			}
		}
		b.Run(kind, func(b *testing.B) {
			for _, rhythm := range []string{regular, irregular, fibrillation, unknown} {
				b.ReportMetric(t.share(rhythm, except()), "%"+rhythm)
			}
		})
	}
}
