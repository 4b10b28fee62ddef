package tone_test

import (
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/pulsegraph/pulsegraph/drivers/recording"
	"github.com/pulsegraph/pulsegraph/drivers/wfdb"
	"github.com/pulsegraph/pulsegraph/engine/nodetest/need"
)

// The constants were tuned on every other record of each set, from the first.
var halves = []string{"tuned", "unseen"}

var sets = []struct{ name, kind string }{
	{"mitdb", "ecg"}, {"vfdb", "ecg"}, {"cudb", "ecg"}, {"alarms2015", "ecg"}, {"alarms2015", "ppg"}, {"bidmc", "ecg"}, {"bidmc", "ppg"},
}

// eachSignal visits the signals of a kind in one half of a set.
func eachSignal(t testing.TB, set, kind string, half int, visit func(name string, rate float64, x []float64)) {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join(need.Data(t, set), "*.hea"))
	if err != nil {
		t.Fatal(err)
	}
	for i := half; i < len(paths); i += 2 {
		r, err := wfdb.Open(strings.TrimSuffix(paths[i], ".hea"), recording.Options{})
		if err != nil {
			t.Fatal(err)
		}
		channels := r.Info().Channels
		for k, x := range readAll(t, r) {
			if c := channels[k]; c.Name != "RESP" && c.Name != "ABP" && (c.Name == "PLETH") == (kind == "ppg") {
				visit(filepath.Base(paths[i]), c.Rate, x)
			}
		}
	}
}

// readAll returns every channel of a source, and closes it.
func readAll(t testing.TB, r recording.Source) [][]float64 {
	t.Helper()
	defer r.Close()
	n := len(r.Info().Channels)
	all, pieces, channels := make([][]float64, n), make([][]float64, n), make([]int, n)
	for k := range channels {
		channels[k] = k
	}
	for {
		err := r.Read(pieces, channels)
		if errors.Is(err, io.EOF) {
			return all
		}
		if err != nil {
			t.Fatal(err)
		}
		for k := range all {
			all[k] = append(all[k], pieces[k]...)
		}
	}
}

// BenchmarkScoreUntouched gives the share of the recordings' seconds that are changed at all, and that
// are changed by more than a quarter of their deviation. Many records have hum of their own.
func BenchmarkScoreUntouched(b *testing.B) {
	for _, set := range sets {
		for half, name := range halves {
			b.Run(set.name+"_"+set.kind+"_"+name, func(b *testing.B) {
				g := graph(b, set.kind)
				var all, changed, much float64
				eachSignal(b, set.name, set.kind, half, func(_ string, rate float64, x []float64) {
					y := clean(b, g, rate, x)
					for i, n := 0, int(rate); i+n <= len(x); i += n {
						all++
						change := distance(x[i:i+n], y[i:i+n])
						if change > 0 {
							changed++
						}
						if change > stat.StdDev(x[i:i+n], nil)/4 {
							much++
						}
					}
				})
				b.ReportMetric(100*changed/all, "%changed")
				b.ReportMetric(100*much/all, "%much-changed")
			})
		}
	}
}

// BenchmarkScoreFibrillation counts the seconds of the records with ventricular flutter and fibrillation
// that lose more than half of their deviation. It leaves out those that are flat already.
func BenchmarkScoreFibrillation(b *testing.B) {
	const flat = 0.05 // mV
	for _, lowest := range []int{4, 6, 8, 10} {
		b.Run(fmt.Sprint("lowest_", lowest), func(b *testing.B) {
			g := load(b, fmt.Sprintf(`output("clean", input("x"):detone{ lowest = %d })`, lowest))
			halved, least := 0.0, 1.0
			for i, set := range []string{"vfdb", "vfdb", "cudb", "cudb"} {
				eachSignal(b, set, "ecg", i%2, func(_ string, rate float64, x []float64) {
					y := clean(b, g, rate, x)
					for i, n := 0, int(rate); i+n <= len(x); i += n {
						if before := stat.StdDev(x[i:i+n], nil); before > flat {
							left := stat.StdDev(y[i:i+n], nil) / before
							least = min(least, left)
							if left < 0.5 {
								halved++
							}
						}
					}
				})
			}
			b.ReportMetric(halved, "s-halved")
			b.ReportMetric(100*least, "%least-left")
		})
	}
}

// BenchmarkScoreRemoval adds a drifting tone to the first minute of each signal, loses frames, and gives
// quantiles of the reduction. Sizes are relative to the range of a usual two seconds. Half of the
// frequencies are under three times the lowest, where the heart is.
func BenchmarkScoreRemoval(b *testing.B) {
	for _, set := range []struct {
		name, kind string
		lowest     float64
	}{{"mitdb", "ecg", 10}, {"alarms2015", "ecg", 10}, {"bidmc", "ppg", 6}} {
		for half, name := range halves {
			for _, size := range []float64{0.05, 1, 20} {
				b.Run(fmt.Sprintf("%s_%s_%g", set.name, name, size), func(b *testing.B) {
					g, random := graph(b, set.kind), rand.New(rand.NewPCG(1, uint64(half)))
					var scores []float64
					eachSignal(b, set.name, set.kind, half, func(_ string, rate float64, x []float64) {
						x = x[:int(60*rate)]
						top := []float64{3 * set.lowest, rate / 2}[len(scores)%2]
						in := with(x, rate, hum{set.lowest + (top-set.lowest)*random.Float64(), size * usualRange(x, rate), 1})
						loseFrames(in, rate)
						if score := reduction(x, in, clean(b, g, rate, in)); !math.IsNaN(score) {
							scores = append(scores, score)
						}
					})
					slices.Sort(scores)
					b.ReportMetric(stat.Quantile(0.5, stat.Empirical, scores, nil), "dB-median")
					b.ReportMetric(stat.Quantile(0.1, stat.Empirical, scores, nil), "dB-worst-tenth")
					b.ReportMetric(scores[0], "dB-worst")
				})
			}
		}
	}
}

func usualRange(x []float64, rate float64) float64 {
	var ranges []float64
	for piece := range slices.Chunk(x, int(2*rate)) {
		ranges = append(ranges, floats.Max(piece)-floats.Min(piece))
	}
	slices.Sort(ranges)
	return ranges[len(ranges)/2]
}
