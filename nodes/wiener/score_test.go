package wiener_test

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/pulsegraph/pulsegraph/drivers/files"
	"github.com/pulsegraph/pulsegraph/drivers/recording"
	"github.com/pulsegraph/pulsegraph/drivers/wfdb"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/nodetest/need"
)

const excerptSeconds = 120

// The peers, as Python expressions of x and rate.
const (
	bayesShrink = `denoise_wavelet(x, wavelet="sym8", wavelet_levels=5, method="BayesShrink", mode="soft")`
	highPass    = `sosfiltfilt(butter(2, 0.5, "highpass", fs=rate, output="sos"), x)`
	bandPass    = `sosfiltfilt(butter(2, [0.5, 40], "bandpass", fs=rate, output="sos"), x)`
)

func peer(b *testing.B, expression string, rate float64, signals [][]float64) (results [][]float64) {
	need.Python(b, fmt.Sprintf(`
import json, sys, numpy
from scipy.signal import butter, sosfiltfilt
from skimage.restoration import denoise_wavelet
rate = %g
print(json.dumps([%s.tolist() for x in map(numpy.array, json.load(sys.stdin))]))`, rate, expression), signals, &results)
	return results
}

// excerpts is the same stretch of one channel of each record in a data set.
type excerpts struct {
	rate    float64
	from    float64 // seconds
	headers []string
	signals [][]float64
}

func read(b testing.TB, header, channel string) ([]float64, float64) {
	x, c, err := files.ReadAll(header, channel)
	if err != nil {
		b.Fatal(err)
	}
	return x, c.Rate
}

// second stands for the name of a record's second signal.
const second = "the second"

func channelName(b testing.TB, header, channel string) string {
	if channel != second {
		return channel
	}
	source, err := files.Open(header, recording.Options{})
	if err != nil {
		b.Fatal(err)
	}
	defer source.Close()
	return source.Info().Channels[1].Name
}

// excerpt leaves out the records that have a gap there, which the peers cannot take.
func excerpt(b testing.TB, set, channel string, from float64) excerpts {
	headers, err := filepath.Glob(filepath.Join(need.Data(b, set), "*.hea"))
	if err != nil {
		b.Fatal(err)
	}
	e := excerpts{from: from}
	for _, header := range headers {
		var x []float64
		x, e.rate = read(b, header, channelName(b, header, channel))
		if x = x[int(from*e.rate):][:int(excerptSeconds*e.rate)]; !floats.HasNaN(x) {
			e.headers, e.signals = append(e.headers, header), append(e.signals, slices.Clone(x))
		}
	}
	return e
}

// noisy adds white noise to each excerpt or, given a recorded noise, a different part of it to each.
func (e excerpts) noisy(recorded []float64, snr float64) (signals [][]float64) {
	for i, x := range e.signals {
		noise := white(len(x), uint64(i)+uint64(e.from))
		if recorded != nil {
			noise = recorded[i*(len(recorded)-len(x))/len(e.signals):]
		}
		signals = append(signals, mixed(x, noise, snr))
	}
	return signals
}

func (e excerpts) cleaned(b testing.TB, g *engine.Graph, signals [][]float64) (results [][]float64) {
	for _, x := range signals {
		results = append(results, clean(b, g, e.rate, x))
	}
	return results
}

// ventricular returns the RMS error within 150 ms of the ventricular beats.
func (e excerpts) ventricular(b testing.TB, results [][]float64) float64 {
	var sum, samples float64
	reach := int(0.15 * e.rate)
	for i, truth := range e.signals {
		labels, err := wfdb.ReadAnnotations(strings.TrimSuffix(e.headers[i], "hea")+"atr", e.rate)
		if err != nil {
			b.Fatal(err)
		}
		for _, label := range labels {
			if at := int((label.Time - e.from) * e.rate); label.Text("symbol") == "V" && at >= reach && at+reach <= len(truth) {
				sum += squaredError(truth[at-reach:at+reach], results[i][at-reach:at+reach])
				samples += float64(2 * reach)
			}
		}
	}
	return math.Sqrt(sum / samples)
}

func meanSNR(truths, results [][]float64) (mean float64) {
	for i := range truths {
		mean += snr(truths[i], results[i]) / float64(len(truths))
	}
	return mean
}

// leadAside returns the mean lead in SNR on every third record from the second, which were set aside.
func leadAside(truths, ours, theirs [][]float64) float64 {
	var sum, count float64
	for i := 1; i < len(truths); i += 3 {
		sum += snr(truths[i], ours[i]) - snr(truths[i], theirs[i])
		count++
	}
	return sum / count
}

// scoreWhite reports the gain of a built-in graph under white noise, beside the Wiener step's alone
// and the peer's. more may add to the report.
func scoreWhite(b *testing.B, e excerpts, graph, wiener string, more func(b *testing.B, ours, theirs [][]float64)) {
	for _, in := range []float64{0, 5, 10, 20} {
		b.Run(fmt.Sprintf("from%gs/%gdB", e.from, in), func(b *testing.B) {
			noisy := e.noisy(nil, in)
			ours, theirs := e.cleaned(b, builtIn(b, graph, "off"), noisy), peer(b, bayesShrink, e.rate, noisy)
			behind := 0.0
			for i, truth := range e.signals {
				if snr(truth, ours[i]) < snr(truth, theirs[i]) {
					behind++
				}
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(meanSNR(e.signals, ours)-in, "gain-dB")
			b.ReportMetric(meanSNR(e.signals, e.cleaned(b, chain(b, wiener), noisy))-in, "wiener-gain-dB")
			b.ReportMetric(meanSNR(e.signals, theirs)-in, "peer-gain-dB")
			b.ReportMetric(behind, fmt.Sprintf("behind/%d", len(ours)))
			more(b, ours, theirs)
		})
	}
}

// The defaults were chosen on two thirds of MIT-BIH's records, and on half of the PPG records from 0 s.

func BenchmarkScoreECG(b *testing.B) {
	for _, from := range []float64{0, 900} {
		scoreECG(b, excerpt(b, "mitdb", "", from))
	}
}

func BenchmarkScoreSecondSignal(b *testing.B) { scoreECG(b, excerpt(b, "mitdb", second, 300)) }

func scoreECG(b *testing.B, e excerpts) {
	scoreWhite(b, e, "ecg", "wiener()", func(b *testing.B, ours, theirs [][]float64) {
		b.ReportMetric(leadAside(e.signals, ours, theirs), "lead-aside-dB")
		b.ReportMetric(1000*e.ventricular(b, ours), "ventricular-µV")
		b.ReportMetric(1000*e.ventricular(b, theirs), "peer-ventricular-µV")
	})
}

func BenchmarkScorePPG(b *testing.B) {
	for _, from := range []float64{0, 150} {
		scoreWhite(b, excerpt(b, "challenge2015", "PLETH", from), "ppg", "wiener{ bandwidth = 12 }", func(*testing.B, [][]float64, [][]float64) {})
	}
}

func BenchmarkScoreRecordedNoise(b *testing.B) {
	for _, from := range []float64{0, 900} {
		e := excerpt(b, "mitdb", "", from)
		truths := peer(b, highPass, e.rate, e.signals)
		reference := e
		reference.signals = truths
		for _, c := range []struct {
			noise string
			in    float64
		}{{"ma", 5}, {"bw", 0}, {"em", 5}} {
			b.Run(fmt.Sprintf("from%gs/%s/%gdB", from, c.noise, c.in), func(b *testing.B) {
				noise, _ := read(b, need.Data(b, "nstdb/"+c.noise+".hea"), "")
				noisy := make([][]float64, len(truths))
				// The noise is sized against the reference, and added to the record as it is.
				for i, x := range reference.noisy(noise, c.in) {
					floats.Sub(x, truths[i])
					noisy[i] = floats.AddTo(x, x, e.signals[i])
				}
				ours, theirs := e.cleaned(b, builtIn(b, "ecg", "on"), noisy), peer(b, bandPass, e.rate, noisy)
				b.ReportMetric(0, "ns/op")
				b.ReportMetric(meanSNR(truths, ours), "out-dB")
				b.ReportMetric(meanSNR(truths, theirs), "band-pass-out-dB")
				b.ReportMetric(leadAside(truths, ours, theirs), "lead-aside-dB")
				b.ReportMetric(1000*reference.ventricular(b, ours), "ventricular-µV")
				b.ReportMetric(1000*reference.ventricular(b, theirs), "band-pass-ventricular-µV")
			})
		}
	}
}

func BenchmarkECG(b *testing.B) {
	x, rate := read(b, need.Data(b, "mitdb/100.hea"), "")
	g, best := builtIn(b, "ecg", "on"), time.Hour
	for b.Loop() {
		began := time.Now()
		clean(b, g, rate, x)
		best = min(best, time.Since(began))
	}
	b.ReportMetric(float64(best)/float64(len(x)), "ns/sample")
	b.ReportMetric(float64(len(x))/rate/best.Seconds(), "x-real-time")
}
