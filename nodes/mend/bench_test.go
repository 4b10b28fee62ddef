package mend_test

import (
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/pulsegraph/pulsegraph/drivers/files"
	"github.com/pulsegraph/pulsegraph/drivers/recording"
	"github.com/pulsegraph/pulsegraph/drivers/wfdb"
	"github.com/pulsegraph/pulsegraph/engine/nodetest/need"
)

// trace is one channel of a recording.
type trace struct {
	name string
	rate float64
	x    []float64
}

// halves runs a score on alternate records of a set: the first half was seen in tuning, the second not.
func halves(b *testing.B, name, set, kind string, score func(b *testing.B, traces []trace)) {
	for half, label := range []string{"tuned", "held_out"} {
		b.Run(name+"/"+label, func(b *testing.B) { score(b, traces(b, set, kind, half)) })
	}
}

// traces returns the channels of one kind, "ecg" or "ppg", in every second record of a set.
func traces(t testing.TB, set, kind string, half int) (all []trace) {
	pattern := "*.hea"
	if set == "ppg_bp" {
		pattern = "segments/*_1.txt"
	}
	paths, err := filepath.Glob(filepath.Join(need.Data(t, set), pattern))
	must(t, err)
	for i := half; i < len(paths); i += 2 {
		if set == "ppg_bp" {
			all = append(all, strips(t, paths[i])...)
		} else {
			all = append(all, channels(t, paths[i], kind)...)
		}
	}
	return all
}

func channels(t testing.TB, path, kind string) (all []trace) {
	r, err := wfdb.Open(path, recording.Options{})
	must(t, err)
	defer r.Close()
	for _, c := range r.Info().Channels {
		ppg := c.Name == "PLETH" || strings.HasPrefix(c.Name, "PPG")
		ecg := c.Unit == "mV" || c.Name == "ECG"
		if kind == "ppg" && ppg || kind == "ecg" && ecg && !ppg {
			x, _, err := files.ReadAll(path, c.Name)
			must(t, err)
			all = append(all, trace{filepath.Base(path) + " " + c.Name, c.Rate, x})
		}
	}
	return all
}

// strips returns the three strips of the subject whose first is at path.
func strips(t testing.TB, path string) (all []trace) {
	for _, end := range []string{"1.txt", "2.txt", "3.txt"} {
		text, err := os.ReadFile(strings.TrimSuffix(path, "1.txt") + end)
		must(t, err)
		strip := trace{name: filepath.Base(path), rate: 1000}
		for _, field := range strings.Fields(string(text)) {
			v, err := strconv.ParseFloat(field, 64)
			must(t, err)
			strip.x = append(strip.x, v)
		}
		all = append(all, strip)
	}
	return all
}

// thinned keeps every nth sample, with no filter, as a cheap sensor does.
func (c trace) thinned(n int) trace {
	thin := trace{name: c.name, rate: c.rate / float64(n)}
	for i := 0; i < len(c.x); i += n {
		thin.x = append(thin.x, c.x[i])
	}
	return thin
}

// BenchmarkScoreHarm counts what the nodes do to recordings as they are. With -v it names the channels.
func BenchmarkScoreHarm(b *testing.B) {
	for _, c := range []struct {
		set, kind string
		thin      int
	}{
		{"mitdb", "ecg", 1}, {"mitdb", "ecg", 3}, {"mitdb", "ecg", 4}, {"ludb", "ecg", 1}, {"ludb", "ecg", 4}, {"ludb", "ecg", 5},
		{"bidmc", "ecg", 1}, {"uci_cuffless", "ecg", 1}, {"uq_vitals", "ecg", 1}, {"spc2015", "ecg", 1}, {"alarms2015", "ecg", 1},
		{"bidmc", "ppg", 1}, {"uci_cuffless", "ppg", 1}, {"uq_vitals", "ppg", 1}, {"spc2015", "ppg", 1}, {"bami", "ppg", 1},
		{"alarms2015", "ppg", 1}, {"ppg_bp", "ppg", 1},
	} {
		halves(b, c.set+"_"+c.kind+"_1_in_"+strconv.Itoa(c.thin), c.set, c.kind, func(b *testing.B, traces []trace) {
			calls := map[string]string{"wraps": "unwrap()", "spikes": "despike()", "jumps": "level()"}
			if c.kind == "ppg" {
				calls["spikes"] = "despike{ width = 0 }"
			}
			total, hours := map[string]float64{}, 0.0
			for _, whole := range traces {
				s := whole.thinned(c.thin)
				hours += float64(len(s.x)) / s.rate / 3600
				for unit, call := range calls {
					got := apply(b, call, s.rate, s.x)
					if got.count("pacing") > 0 {
						total["paced-channels"]++
					} else {
						total[unit] += got.count("")
					}
					if testing.Verbose() && len(got.notes) > 0 {
						b.Logf("%s: %g %s from %.3f s, %g of them pacing", s.name, got.count(""), unit, got.notes[0].Time, got.count("pacing"))
					}
				}
			}
			b.ReportMetric(hours, "hours")
			for unit, count := range total {
				b.ReportMetric(count, unit)
			}
		})
	}
}

// BenchmarkScoreFaults puts faults into the first two minutes of recordings. It gives the part of the
// spikes and jumps that are found, and the error that is left by one lost sample in 12, or one gap a second.
func BenchmarkScoreFaults(b *testing.B) {
	for _, c := range []struct{ set, kind string }{{"mitdb", "ecg"}, {"ludb", "ecg"}, {"bidmc", "ecg"}, {"bidmc", "ppg"}} {
		halves(b, c.set+"_"+c.kind, c.set, c.kind, func(b *testing.B, traces []trace) {
			total := map[string]float64{}
			for _, s := range traces {
				s.x = s.x[:min(len(s.x), int(120*s.rate))]
				for unit, score := range s.faultScores(b, c.kind) {
					total[unit] += score / float64(len(traces))
				}
			}
			for unit, score := range total {
				b.ReportMetric(score, unit)
			}
		})
	}
}

func (c trace) faultScores(t testing.TB, kind string) map[string]float64 {
	swing := slices.Max(c.x) - slices.Min(c.x)
	scores := map[string]float64{
		"%wild":      c.found(t, "despike()", 0.83, func(x []float64) { x[0] -= 5 * swing }),
		"%jumps":     c.found(t, "level()", 4.1, func(x []float64) { copy(x, jumped(x, 0, 1, 5*swing)) }),
		"dB-1-in-12": c.bridged(t, 1, 12),
	}
	for _, ms := range []int{20, 50, 100, 200} {
		scores["dB-"+strconv.Itoa(ms)+"ms"] = c.bridged(t, int(float64(ms)*c.rate/1000), int(1.01*c.rate))
	}
	if kind == "ecg" {
		scores["%0.5mV"] = c.found(t, "despike()", 0.83, func(x []float64) { x[0] += 0.5 })
		scores["%2mV"] = c.found(t, "despike()", 0.83, func(x []float64) { x[0] += 2 })
	}
	return scores
}

// found returns the percentage of faults that a node notes, when one begins every so many seconds.
func (c trace) found(t testing.TB, call string, seconds float64, fault func(from []float64)) float64 {
	x, count := slices.Clone(c.x), 0.0
	for i := int(seconds * c.rate); i < len(x)-int(c.rate); i += int(seconds * c.rate) {
		fault(x[i:])
		count++
	}
	return 100 * min(1, apply(t, call, c.rate, x).count("")/count)
}

// bridged returns the ratio of signal to error in dB, when so many samples of each period are lost.
func (c trace) bridged(t testing.TB, lost, period int) float64 {
	x := slices.Clone(c.x)
	for i := period; i < len(x)-period; i += period {
		copy(x[i:], slices.Repeat([]float64{nan}, lost))
	}
	y := apply(t, "bridge{ longest = 1 }", c.rate, x).y
	return 20 * math.Log10(deviation(c.x)/deviation(mapped(y, func(i int, v float64) float64 { return v - c.x[i] })))
}

// BenchmarkScoreUpright gives the part of the time for which a PPG comes out the right way up: as it is
// and negated, each also with white noise at 0 dB. bami is raw light, and so taken to be upside down.
func BenchmarkScoreUpright(b *testing.B) {
	for _, set := range []string{"bidmc", "uci_cuffless", "uq_vitals", "alarms2015", "ppg_bp", "spc2015", "bami"} {
		halves(b, set, set, "ppg", func(b *testing.B, traces []trace) {
			random := rand.New(rand.NewPCG(1, 2))
			for _, c := range []struct {
				unit        string
				sign, noise float64
			}{{"%up", 1, 0}, {"%down", -1, 0}, {"%up-0dB", 1, 1}, {"%down-0dB", -1, 1}} {
				var right, changes float64
				for _, s := range traces {
					x := slices.Clone(s.x)
					sigma := c.noise * deviation(x)
					for i := range x {
						x[i] = c.sign*x[i] + sigma*random.NormFloat64()
						if set == "bami" {
							x[i] = -x[i]
						}
					}
					got := apply(b, "upright()", s.rate, x)
					right += 50 + 50*c.sign*agreement(got.y, x)
					changes = max(changes, got.count(""))
				}
				b.ReportMetric(right/float64(len(traces)), c.unit)
				if c.unit == "%up" {
					b.ReportMetric(changes, "most-turns")
				}
			}
		})
	}
}

// agreement is 1 if y always moves with x, and -1 if always against it.
func agreement(y, x []float64) float64 {
	var sum, count float64
	for i := 1; i < len(x); i++ {
		if product := (y[i] - y[i-1]) * (x[i] - x[i-1]); math.Abs(product) > 0 {
			sum += math.Copysign(1, product)
			count++
		}
	}
	return sum / max(1, count)
}

func deviation(x []float64) float64 {
	var sum, squares, count float64
	for _, v := range x {
		if !math.IsNaN(v) {
			sum += v
			squares += v * v
			count++
		}
	}
	return math.Sqrt(max(0, squares/count-sum*sum/count/count))
}
