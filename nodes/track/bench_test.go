package track_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/pulsegraph/pulsegraph/drivers/batch"
	"github.com/pulsegraph/pulsegraph/drivers/files"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/nodetest/need"
	"github.com/pulsegraph/pulsegraph/nodes/beats"
)

// records returns the paths of a data set's records, less the extension, in the order of their names.
func records(t testing.TB, set string) []string {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join(need.Data(t, set), "*.hea"))
	if err != nil || len(paths) == 0 {
		t.Fatalf("no records in %s: %v", set, err)
	}
	for i, path := range paths {
		paths[i] = strings.TrimSuffix(path, ".hea")
	}
	return paths
}

func read(t testing.TB, record, channel string) batch.Series {
	t.Helper()
	x, c, err := files.ReadAll(record, channel)
	if err != nil {
		t.Fatal(err)
	}
	return batch.Series{Rate: c.Rate, Samples: x}
}

// label is the true mean rate of the 8 s that end at a whole second.
type label struct {
	end int
	bpm float64
}

// exercise reads a record of spc2015 or bami.
func exercise(t testing.TB, record string) (inputs, []label) {
	t.Helper()
	in := inputs{}
	for input, channel := range map[string]string{"ppg": "PPG1", "ppg2": "PPG2", "acc_x": "ACCX", "acc_y": "ACCY", "acc_z": "ACCZ"} {
		in[input] = read(t, record, channel)
	}
	if strings.HasPrefix(filepath.Base(record), "BAMI") {
		in["ppg3"] = read(t, record, "PPG3")
	}
	table, err := os.ReadFile(record + "_bpm.csv")
	if err != nil {
		t.Fatal(err)
	}
	var labels []label
	for _, row := range strings.Fields(string(table))[1:] {
		var l label
		if _, err := fmt.Sscanf(row, "%d,%d,%g", new(int), &l.end, &l.bpm); err != nil {
			t.Fatal(err)
		}
		labels = append(labels, l)
	}
	return in, labels
}

// confident is the confidence from which a rate is counted apart.
const confident = 0.7

// score gathers the errors of several records.
type score struct {
	errors                        []float64 // the mean of each record
	windows, unknown, sure, right float64   // right counts those of sure that are within 5 bpm
}

// add scores each window by the last rate given by its end. Windows before the first rate count only as unknown.
func (s *score) add(events []engine.Event, labels []label) {
	var total, count float64
	for _, l := range labels {
		last := min(l.end, len(events)) - 1
		latest := events[last]
		for last >= 0 && math.IsNaN(events[last].Number("bpm")) {
			last--
		}
		s.windows++
		if math.IsNaN(latest.Number("bpm")) {
			s.unknown++
		}
		if last < 0 {
			continue
		}
		miss := math.Abs(events[last].Number("bpm") - l.bpm)
		total += miss
		count++
		if latest.Number("confidence") >= confident {
			s.sure++
			if miss <= 5 {
				s.right++
			}
		}
	}
	if count > 0 {
		s.errors = append(s.errors, total/count)
	}
}

func (s *score) mean() float64 {
	total := 0.0
	for _, e := range s.errors {
		total += e
	}
	return total / float64(len(s.errors))
}

func (s *score) report(b *testing.B) {
	b.ReportMetric(s.mean(), "bpm")
	b.ReportMetric(slices.Max(s.errors), "bpm-worst-record")
	b.ReportMetric(100*s.unknown/s.windows, "%unknown")
	b.ReportMetric(100*s.sure/s.windows, "%confident")
	b.ReportMetric(100*s.right/s.sure, "%of-those-within-5bpm")
}

func TestRecordedRunning(t *testing.T) {
	var s score
	for _, record := range records(t, "spc2015") {
		in, labels := exercise(t, record)
		s.add(run(t, in), labels)
	}
	if !(s.mean() <= 1.5) || s.unknown > 0 {
		t.Errorf("a mean error of %g bpm: %+v", s.mean(), s)
	}
}

func TestEveryRecordHasARateBy8s(t *testing.T) {
	for _, record := range records(t, "bami") {
		in, _ := exercise(t, record)
		for name, s := range in {
			in[name] = batch.Series{Rate: s.Rate, Samples: s.Samples[:int(8*s.Rate)]}
		}
		if e := run(t, in)[7]; math.IsNaN(e.Number("bpm")) {
			t.Errorf("%s: got %+v", record, e)
		}
	}
}

// Every third record was held out of the first tuning: see docs/wrist.md.
func BenchmarkScoreWrist(b *testing.B) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, set := range []string{"spc2015", "bami"} {
		for _, c := range []struct {
			name  string
			spoil func(in inputs)
		}{
			{"all", nil},
			{"held_out", nil},
			{"one_ppg", func(in inputs) { drop(in, "ppg2", "ppg3") }},
			{"no_acceleration", func(in inputs) { drop(in, axes...) }},
			{"at_25Hz", thin},
			{"tenth_lost", func(in inputs) { lose(in, random) }},
		} {
			b.Run(set+"/"+c.name, func(b *testing.B) {
				var s score
				for i, record := range records(b, set) {
					if c.name == "held_out" && i%3 != 2 {
						continue
					}
					in, labels := exercise(b, record)
					if c.spoil != nil {
						c.spoil(in)
					}
					s.add(run(b, in), labels)
				}
				s.report(b)
			})
		}
	}
}

func drop(in inputs, names ...string) {
	for _, name := range names {
		delete(in, name)
	}
}

// thin keeps 25 samples a second of each input, with no filter.
func thin(in inputs) {
	for name, s := range in {
		var kept []float64
		for group := range slices.Chunk(s.Samples, int(s.Rate/25)) {
			kept = append(kept, group[0])
		}
		in[name] = batch.Series{Rate: 25, Samples: kept}
	}
}

// lose drops a tenth of the packets of 0.2 s, from all inputs at once.
func lose(in inputs, random *rand.Rand) {
	size := int(in["ppg"].Rate / 5)
	for at := 0; at+size <= len(in["ppg"].Samples); at += size {
		if random.IntN(10) > 0 {
			continue
		}
		for _, s := range in {
			for i := range size {
				s.Samples[at+i] = math.NaN()
			}
		}
	}
}

// The truth is the rate of the beats that are detected in the ECG. The accelerometer gives white noise.
func BenchmarkScoreRest(b *testing.B) {
	for _, set := range []string{"bidmc", "uci_cuffless"} {
		b.Run(set, func(b *testing.B) {
			var s score
			for _, record := range records(b, set) {
				ppg, ecg := read(b, record, "PLETH"), read(b, record, "II")
				seconds := float64(len(ppg.Samples)) / ppg.Rate
				in := inputs{"ppg": ppg}
				for i, axis := range axes {
					in[axis] = white(uint64(i)).sample(32, seconds)
				}
				times, err := beats.ECG(ecg.Samples, ecg.Rate)
				if err != nil {
					b.Fatal(err)
				}
				s.add(run(b, in), labelBeats(times, int(seconds)))
			}
			s.report(b)
		})
	}
}

func labelBeats(times []float64, seconds int) (labels []label) {
	for end := 8; end <= seconds; end += 2 {
		from, _ := slices.BinarySearch(times, float64(end-8))
		to, _ := slices.BinarySearch(times, float64(end))
		if to-from > 3 {
			labels = append(labels, label{end, 60 * float64(to-from-1) / (times[to-1] - times[from])})
		}
	}
	return labels
}

// Each is 200 recordings of a minute with no pulse.
func BenchmarkScoreNoPulse(b *testing.B) {
	for _, c := range []struct {
		name string
		make func(seed uint64) inputs
	}{
		{"white", func(seed uint64) inputs { return inputs{"ppg": white(seed).sample(50, 60)} }},
		{"brown", func(seed uint64) inputs { return inputs{"ppg": brown(seed).sample(50, 60)} }},
		{"motion", func(seed uint64) inputs { return running(constant(0).plus(0.3, white(seed)), 50, 50) }},
		{"white_while_running", func(seed uint64) inputs {
			in := running(constant(0), 50, 50)
			in["ppg"] = white(seed).sample(50, 60)
			return in
		}},
	} {
		b.Run(c.name, func(b *testing.B) {
			var seconds, known float64
			for seed := range uint64(200) {
				for _, e := range run(b, c.make(100+seed)) {
					seconds++
					if !math.IsNaN(e.Number("bpm")) {
						known++
					}
				}
			}
			b.ReportMetric(100*known/seconds, "%known")
		})
	}
}

// BenchmarkWrist feeds six inputs at 50 Hz in frames of 0.2 s, as a live sensor does.
func BenchmarkWrist(b *testing.B) {
	in := running(rising(), 50, 50)
	in["ppg2"], in["ppg3"] = in["ppg"], in["ppg"]
	push := live(b, in, nil)
	for b.Loop() {
		push(all)
	}
	b.ReportMetric(float64(b.Elapsed())/float64(b.N*6*10), "ns/sample")
}
