package beats_test

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/pulsegraph/pulsegraph/drivers/files"
	"github.com/pulsegraph/pulsegraph/drivers/recording"
	"github.com/pulsegraph/pulsegraph/drivers/sim"
	"github.com/pulsegraph/pulsegraph/drivers/wfdb"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/nodetest/need"
	"github.com/pulsegraph/pulsegraph/nodes/beats"
)

// records returns the paths, less the extension, of a data set's files that match a pattern.
func records(t testing.TB, set, pattern string) []string {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join(need.Data(t, set), pattern))
	if err != nil || len(paths) == 0 {
		t.Fatalf("no %s in %s: %v", pattern, set, err)
	}
	for i, path := range paths {
		paths[i] = strings.TrimSuffix(path, filepath.Ext(path))
	}
	return paths
}

func read(t testing.TB, record, channel string) ([]float64, float64) {
	t.Helper()
	x, c, err := files.ReadAll(record, channel)
	if err != nil {
		t.Fatal(err)
	}
	return x, c.Rate
}

func numbers(t testing.TB, text string) (x []float64) {
	t.Helper()
	for _, field := range strings.Fields(strings.ReplaceAll(text, ",", " ")) {
		v, err := strconv.ParseFloat(field, 64)
		if err != nil {
			t.Fatal(err)
		}
		x = append(x, v)
	}
	return x
}

func text(t testing.TB, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

// scoreQRS scores one signal of a record against its labels, and leaves out episodes of flutter.
func scoreQRS(t testing.TB, record string, signal int) beats.Score {
	t.Helper()
	r, err := wfdb.Open(record, recording.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	labels, err := r.Annotations()
	if err != nil {
		t.Fatal(err)
	}
	found, err := beats.ECG(read(t, record, r.Info().Channels[signal].Name))
	if err != nil {
		t.Fatal(err)
	}
	var reference []float64
	flutter := 0.0
	for _, e := range labels {
		switch symbol := e.Text("symbol"); {
		case symbol == "[":
			flutter = e.Time
		case symbol == "]":
			found = slices.DeleteFunc(found, func(t float64) bool { return t >= flutter && t <= e.Time })
		case e.Flag("beat") && symbol != "!":
			reference = append(reference, e.Time)
		}
	}
	return beats.Match(found, reference, beats.Tolerance)
}

func TestRecordedArrhythmias(t *testing.T) {
	var total beats.Score
	for _, record := range records(t, "mitdb", "*8.atr") {
		total = total.Add(scoreQRS(t, record, 0))
	}
	if !(total.F1() >= 0.997) {
		t.Errorf("%+v, F1 = %g", total, total.F1())
	}
}

// meanRate returns the mean of the known rates between two times, and how many there are.
func meanRate(rates []engine.Event, from, to float64) (float64, int) {
	sum, known := 0.0, 0
	for _, e := range between(rates, from, to) {
		if bpm := e.Number("bpm"); !math.IsNaN(bpm) {
			sum, known = sum+bpm, known+1
		}
	}
	return sum / float64(known), known
}

// agreement counts windows, those that are usable, and those of them within 5 bpm.
type agreement struct{ windows, usable, right float64 }

func (a *agreement) add(usable bool, difference float64) {
	if a.windows++; usable {
		if a.usable++; math.Abs(difference) <= 5 {
			a.right++
		}
	}
}

func (a *agreement) report(b *testing.B) {
	b.ReportMetric(a.windows, "windows")
	b.ReportMetric(a.usable, "usable")
	b.ReportMetric(100*a.right/a.usable, "%within-5bpm")
}

// A 10 s window is usable when both the PPG and the ECG have a rate for 8 s of it.
func BenchmarkScorePulseRate(b *testing.B) {
	var a agreement
	for _, record := range records(b, "uci_cuffless", "*.hea") {
		ppg, rate := read(b, record, "PLETH")
		ecg, _ := read(b, record, "II")
		pulse, heart := run(b, "ppg", ppg, rate)["rate"], run(b, "ecg", ecg, rate)["rate"]
		for end := 10.0; end < float64(len(ppg))/rate; end += 10 {
			got, n := meanRate(pulse, end-10, end)
			want, m := meanRate(heart, end-10, end)
			a.add(min(n, m) >= 8, got-want)
		}
	}
	a.report(b)
}

// The rate at the end of each of the data set's 8 s windows is set against that window's.
func BenchmarkScoreExercise(b *testing.B) {
	for _, channel := range []string{"PPG1", "PPG2", "ECG"} {
		b.Run(channel, func(b *testing.B) {
			var a agreement
			for _, record := range records(b, "spc2015", "*.hea") {
				x, rate := read(b, record, channel)
				rates := run(b, strings.ToLower(channel[:3]), x, rate)["rate"]
				_, table, _ := strings.Cut(text(b, record+"_bpm.csv"), "\n")
				for row := range slices.Chunk(numbers(b, table), 3) {
					got, n := meanRate(rates, row[1]-1, row[1])
					a.add(n > 0, got-row[2])
				}
			}
			a.report(b)
		})
	}
}

func BenchmarkScoreRateKnown(b *testing.B) {
	for _, c := range []struct{ set, pattern, channel, kind string }{
		{"mitdb", "*.hea", "", "ecg"}, {"challenge2015", "*.hea", "", "ecg"}, {"challenge2015", "*.hea", "PLETH", "ppg"},
		{"nstdb", "bw.hea", "", "ecg"}, {"nstdb", "ma.hea", "", "ecg"}, {"nstdb", "em.hea", "", "ecg"},
	} {
		b.Run(c.kind+"/"+c.set+"/"+strings.TrimSuffix(c.pattern, ".hea"), func(b *testing.B) {
			seconds, known := 0, 0
			for _, record := range records(b, c.set, c.pattern) {
				x, rate := read(b, record, c.channel)
				rates := run(b, c.kind, x, rate)["rate"]
				_, n := meanRate(rates, 0, math.Inf(1))
				seconds, known = seconds+len(rates), known+n
			}
			b.ReportMetric(100*float64(known)/float64(seconds), "%known")
		})
	}
}

func BenchmarkScoreShortSegments(b *testing.B) {
	segments, whole := records(b, "ppg_bp", "segments/*.txt"), 0
	for _, segment := range segments {
		pulses := run(b, "ppg", numbers(b, text(b, segment+".txt")), 1000)["pulses"]
		if slices.ContainsFunc(pulses, func(e engine.Event) bool { return e.Number("width_50") > 0 }) {
			whole++
		}
	}
	b.ReportMetric(float64(len(segments)), "segments")
	b.ReportMetric(float64(whole), "with-a-whole-pulse")
}

func BenchmarkScoreLandmarks(b *testing.B) {
	for _, bpm := range []float64{50, 72, 110, 180} {
		worst := 0.0
		for _, rate := range []float64{100, 125, 500, 1500} {
			worst = max(worst, landmarkError(b, sim.Config{Kind: "ppg", Rate: rate, BPM: bpm}),
				landmarkError(b, sim.Config{Kind: "pulse", Rate: rate, BPM: bpm}))
		}
		b.ReportMetric(1000*worst, fmt.Sprintf("ms-at-%gbpm", bpm))
	}
}

// BenchmarkBeatsAndQuality feeds both nodes in frames of 0.2 s, as a live sensor does.
func BenchmarkBeatsAndQuality(b *testing.B) {
	for _, c := range []sim.Config{{Kind: "ecg", Rate: 500}, {Kind: "ppg", Rate: 125}} {
		b.Run(c.Kind, func(b *testing.B) {
			c.SNR = new(25.0)
			x, _ := simulate(b, c, 60)
			g, err := load(fmt.Sprintf(`local x, o = input("x"), { kind = %q } output("b", x:beats(o)) output("q", x:quality(o))`, c.Kind))
			if err != nil {
				b.Fatal(err)
			}
			r := g.Start(engine.Options{})
			if err := r.Bind(0, engine.Format{Rate: c.Rate}); err != nil {
				b.Fatal(err)
			}
			for b.Loop() {
				for frame := range slices.Chunk(x, int(c.Rate/5)) {
					if err := r.Push(0, frame); err != nil {
						b.Fatal(err)
					}
				}
			}
			saved, err := r.Save(nil)
			if err != nil {
				b.Fatal(err)
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*len(x)), "ns/sample")
			b.ReportMetric(float64(len(saved)), "state-bytes")
		})
	}
}
