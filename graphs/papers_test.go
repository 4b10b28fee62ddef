package graphs_test

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/pulsegraph/pulsegraph/drivers/files"
	"github.com/pulsegraph/pulsegraph/drivers/sim"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/nodetest"
	"github.com/pulsegraph/pulsegraph/engine/nodetest/need"
	"github.com/pulsegraph/pulsegraph/engine/script"
	"github.com/pulsegraph/pulsegraph/graphs"
	"github.com/pulsegraph/pulsegraph/nodes"
	"github.com/pulsegraph/pulsegraph/nodes/metrics"
	"github.com/pulsegraph/pulsegraph/nodes/noise"
)

// denoisers are the classic method and the five papers'.
var denoisers = []string{"wavelet", "emd_wavelet", "emd_new", "hurst", "hht", "variance"}

// specimen is a clean signal with no mean.
type specimen struct {
	clean []float64
	rate  float64
	beats []sim.Beat
}

func centred(x []float64) []float64 {
	x = slices.Clone(x)
	floats.AddConst(-stat.Mean(x, nil), x)
	return x
}

func simulatedSpecimen(t testing.TB, kind string, rate float64, samples int) specimen {
	t.Helper()
	seconds := float64(samples) / rate
	s, err := sim.New(sim.Config{Kind: kind, Rate: rate, Duration: seconds, Seed: 1})
	if err != nil {
		t.Fatal(err)
	}
	_, truth := s.Next(samples)
	return specimen{centred(truth), rate, s.Beats(seconds)}
}

// record100 returns the start of the first MIT-BIH record.
func record100(t testing.TB, seconds int) specimen {
	t.Helper()
	x, channel, err := files.ReadAll(need.Data(t, "mitdb/100.hea"), "MLII")
	if err != nil {
		t.Fatal(err)
	}
	return specimen{clean: centred(x[:seconds*int(channel.Rate)]), rate: channel.Rate}
}

func (s specimen) noisy(t testing.TB, kind string, snr float64, seed uint64) []float64 {
	t.Helper()
	x := make([]float64, len(s.clean))
	if err := noise.Generate(x, kind, s.rate, seed); err != nil {
		t.Fatal(err)
	}
	if err := noise.Add(x, s.clean, x, snr); err != nil {
		t.Fatal(err)
	}
	return x
}

// denoiser loads a graph with settings, written as for `pulsegraph compare`.
func denoiser(t testing.TB, name string) *engine.Graph {
	t.Helper()
	name, list, _ := strings.Cut(name, ":")
	settings := map[string]string{}
	for item := range strings.FieldsFuncSeq(list, func(c rune) bool { return c == ',' }) {
		key, value, _ := strings.Cut(item, "=")
		settings[key] = value
	}
	p, err := graphs.Load(nodes.Registry(), name, settings)
	if err != nil {
		t.Fatal(err)
	}
	return p.Graph
}

func (s specimen) through(t testing.TB, g *engine.Graph, x []float64) *nodetest.Output {
	t.Helper()
	out, err := nodetest.Run(g, s.rate, x)
	if err != nil {
		t.Fatal(err)
	}
	return out[g.Outputs()[0].Name]
}

// snrOut returns the mean SNR that a graph reaches over several draws of white noise.
func (s specimen) snrOut(t testing.TB, graph string, snr float64) float64 {
	t.Helper()
	const draws = 8
	g, sum := denoiser(t, graph), 0.0
	for seed := range uint64(draws) {
		sum += metrics.Score(s.through(t, g, s.noisy(t, "white", snr, seed+1)).Samples, s.clean).SNR
	}
	return sum / draws
}

func (s specimen) expectWinner(t *testing.T, snr float64, winner string, losers ...string) {
	t.Helper()
	best := s.snrOut(t, winner, snr)
	for _, loser := range losers {
		if other := s.snrOut(t, loser, snr); !(best > other) {
			t.Errorf("at %g dB in, %s gives %.2f dB and %s gives %.2f", snr, winner, best, loser, other)
		}
	}
}

func TestHyperbolicBeatsSoftAndHard(t *testing.T) {
	for _, kind := range []string{"doppler", "bumps"} {
		simulatedSpecimen(t, kind, 2048, 2048).expectWinner(t, 5, "emd_new", "emd_new:shrink=soft", "emd_new:shrink=hard")
	}
}

func TestEMDWaveletBeatsItsBaselines(t *testing.T) {
	simulatedSpecimen(t, "pulse", 1500, 7232).expectWinner(t, 20, "emd_wavelet",
		"wavelet:transform=dwt,levels=8", "emd_wavelet:drop=0,only=all,rule=sqtwolog,shrink=soft,sigma=finest")
}

func TestHurstBeatsTheUniversalThreshold(t *testing.T) {
	ecg := record100(t, 30)
	for snr := -4.0; snr <= 16; snr += 4 {
		ecg.expectWinner(t, snr, "hurst", "wavelet:transform=dwt,wavelet=sym7,levels=6")
	}
}

// The drift, which is larger than the pulse, is an offset, a ramp and a wave at 0.08 Hz.
func TestHHTRemovesDriftAtAnyRate(t *testing.T) {
	for _, rate := range []float64{125, 1000} {
		pulse := simulatedSpecimen(t, "ppg", rate, 60*int(rate))
		x := slices.Clone(pulse.clean)
		for i := range x {
			at := float64(i) / rate
			x[i] += 5 + at/60 + math.Sin(2*math.Pi*0.08*at)
		}
		for _, graph := range []string{"hht", "hht:judge=sample", "hht:window=all"} {
			score := metrics.Score(pulse.through(t, denoiser(t, graph), x).Samples, pulse.clean)
			if !(score.SNR > 18) {
				t.Errorf("%s at %g Hz leaves an SNR of %.1f dB", graph, rate, score.SNR)
			}
		}
	}
}

// hop returns the samples from one edge to the next of the windows of a graph's first node.
func (s specimen) hop(t testing.TB, g *engine.Graph) (hop int) {
	t.Helper()
	run := g.Start(engine.Options{Watch: func(_ engine.Port, _ *engine.Format, f *engine.Frame) {
		if len(f.Windows) > 0 && hop == 0 {
			_, end := f.Windows[0].Core()
			hop = int(end)
		}
	}})
	if err := errors.Join(run.Bind(0, engine.Format{Rate: s.rate}), run.Push(0, s.clean[:60*int(s.rate)])); err != nil {
		t.Fatal(err)
	}
	return hop
}

// seams returns the root mean square of a graph's error within 0.25 s of its windows' edges, over
// that elsewhere; and the same for the error's step from sample to sample, right at the edges.
func (s specimen) seams(t testing.TB, graph string) (near, step float64) {
	t.Helper()
	g := denoiser(t, graph)
	hop, reach := s.hop(t, g), int(0.25*s.rate)

	// The signal is shifted for each draw, so that the beats fall on the edges as often as elsewhere.
	var sums [2][2]struct{ squares, n float64 }
	const draws = 8
	for draw := range draws {
		part := specimen{clean: s.clean[draw*int(s.rate)/10:], rate: s.rate}
		e := part.through(t, g, part.noisy(t, "white", 10, uint64(draw+1))).Samples
		floats.Sub(e, part.clean)
		for i := hop / 2; i < len(e)-hop/2; i++ {
			distance := min(i%hop, hop-i%hop)
			for kind, v := range [2]float64{e[i], e[i] - e[i-1]} {
				sum := &sums[kind][0]
				if distance <= [2]int{reach, 2}[kind] {
					sum = &sums[kind][1]
				}
				sum.squares, sum.n = sum.squares+v*v, sum.n+1
			}
		}
	}
	ratio := func(kind int) float64 {
		return math.Sqrt(sums[kind][1].squares / sums[kind][1].n / (sums[kind][0].squares / sums[kind][0].n))
	}
	return ratio(0), ratio(1)
}

// The limits allow for the chance that a few hundred edges leave.
func TestNoSeams(t *testing.T) {
	pulse := simulatedSpecimen(t, "pulse", 125, 600*125)
	for _, graph := range denoisers {
		if near, step := pulse.seams(t, graph); !(near < 1.05 && step < 1.15) {
			t.Errorf("%s: at window edges the error is %.2f times that elsewhere, and its step %.2f times", graph, near, step)
		}
	}
}

// BenchmarkPapersSeams reports seams and speed on 30 minutes of ECG at 10 dB in.
func BenchmarkPapersSeams(b *testing.B) {
	const seconds = 1800
	ecg := record100(b, seconds)
	x := ecg.noisy(b, "white", 10, 1)
	for _, graph := range denoisers {
		b.Run(graph, func(b *testing.B) {
			g, best := denoiser(b, graph), time.Duration(math.MaxInt64)
			for b.Loop() {
				start := time.Now()
				ecg.through(b, g, x)
				best = min(best, time.Since(start))
			}
			near, step := ecg.seams(b, graph)
			b.ReportMetric(seconds/best.Seconds(), "x-real-time")
			b.ReportMetric(near, "edge-error")
			b.ReportMetric(step, "edge-step")
		})
	}
}

var landmarkNames = [...]string{"onset", "peak", "notch", "diastolic"}

// landmarkErrors returns how far each landmark found in x lies from the truth, in milliseconds,
// for every beat but those at the ends. One that was not found is +Inf.
func (s specimen) landmarkErrors(t testing.TB, x []float64) (errs [len(landmarkNames)][]float64) {
	t.Helper()
	p, err := script.Load("pulses.lua", `output("pulses", input("x"):pulses())`, script.Options{Registry: nodes.Registry()})
	if err != nil {
		t.Fatal(err)
	}
	pulses := s.through(t, p.Graph, x).Events
	for _, beat := range s.beats[2 : len(s.beats)-2] {
		var found engine.Event
		if i := slices.IndexFunc(pulses, func(e engine.Event) bool { return math.Abs(e.Time-beat.Peak) < 0.15 }); i >= 0 {
			found = pulses[i]
		} else {
			found.Time = math.NaN()
		}
		offsets := [...]float64{
			found.Number("onset") - beat.Onset, found.Time - beat.Peak,
			found.Number("notch") - beat.Notch, found.Number("diastolic_peak") - beat.DiastolicPeak,
		}
		for i, offset := range offsets {
			if math.IsNaN(offset) {
				offset = math.Inf(1)
			}
			errs[i] = append(errs[i], 1000*math.Abs(offset))
		}
	}
	return errs
}

func TestLandmarksOfACleanPulse(t *testing.T) {
	for _, rate := range []float64{125, 500, 1500} {
		pulse := simulatedSpecimen(t, "pulse", rate, 30*int(rate))
		for i, errs := range pulse.landmarkErrors(t, pulse.clean) {
			if worst := slices.Max(errs); worst > 10 {
				t.Errorf("at %g Hz, the %s is up to %.1f ms off", rate, landmarkNames[i], worst)
			}
		}
	}
}

// BenchmarkPapersLandmarks reports the median and the 95th percentile of each landmark's error on
// 5 minutes of wrist pulse at 500 Hz: clean, at 15 dB, and after each denoiser.
func BenchmarkPapersLandmarks(b *testing.B) {
	pulse := simulatedSpecimen(b, "pulse", 500, 300*500)
	noisy := pulse.noisy(b, "white", 15, 1)
	report := func(name string, signal func(*testing.B) []float64) {
		b.Run(name, func(b *testing.B) {
			var all [len(landmarkNames)][]float64
			for b.Loop() {
				all = pulse.landmarkErrors(b, signal(b))
			}
			for i, errs := range all {
				slices.Sort(errs)
				for _, percent := range []float64{50, 95} {
					b.ReportMetric(stat.Quantile(percent/100, stat.Empirical, errs, nil), fmt.Sprintf("%s-p%g-ms", landmarkNames[i], percent))
				}
			}
		})
	}
	report("clean", func(*testing.B) []float64 { return pulse.clean })
	report("noisy", func(*testing.B) []float64 { return noisy })
	for _, graph := range append(slices.Clone(denoisers), "ppg:baseline=off") {
		report(graph, func(b *testing.B) []float64 { return pulse.through(b, denoiser(b, graph), noisy).Samples })
	}
}
