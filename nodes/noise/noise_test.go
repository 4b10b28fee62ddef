package noise_test

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/nodetest"
	"github.com/pulsegraph/pulsegraph/engine/script"
	"github.com/pulsegraph/pulsegraph/nodes"
	"github.com/pulsegraph/pulsegraph/nodes/metrics"
	"github.com/pulsegraph/pulsegraph/nodes/noise"
)

const rate = 256

func Example() {
	x, noisy := sine(1000), make([]float64, 1000)
	_ = noise.Generate(noisy, "pink", rate, 1)
	_ = noise.Add(noisy, x, noisy, 5)
	fmt.Printf("%.6f dB\n", metrics.Score(noisy, x).SNR)
	// Output: 5.000000 dB
}

// sine has a standard deviation of 2, around a large offset.
func sine(n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = 1000 + 2*math.Sqrt2*math.Sin(float64(i)/10)
	}
	return x
}

func generate(t *testing.T, kind string, seed uint64) []float64 {
	t.Helper()
	x := make([]float64, 512*rate)
	if err := noise.Generate(x, kind, rate, seed); err != nil {
		t.Fatal(err)
	}
	return x
}

func graph(t *testing.T, arguments string) *engine.Graph {
	t.Helper()
	r := new(engine.Registry)
	if err := r.Add(noise.Specs()...); err != nil {
		t.Fatal(err)
	}
	p, err := script.Load("test.lua", `output("noisy", input("x"):noise{ `+arguments+` })`, script.Options{Registry: r})
	if err != nil {
		t.Fatal(err)
	}
	return p.Graph
}

func TestEachKindHasItsDistributionAndSpectrum(t *testing.T) {
	// The share of the power between two frequencies, the skewness and the excess kurtosis.
	for kind, want := range map[string]struct{ low, high, share, skew, kurtosis float64 }{
		"white":    {0, 32, 0.25, 0, 0},
		"rayleigh": {0, 32, 0.25, 0.631, 0.245},
		"impulse":  {0, 32, 0.25, 0, 1.8*rate/5 - 3},
		"hum":      {49, 51, 1, 0, -1.5},
		"drift":    {0.04, 0.42, 1, 0, -0.25},
	} {
		x := generate(t, kind, 1)
		mean, sd := stat.MeanStdDev(x, nil)
		skew, kurtosis, share := stat.Skew(x, nil), stat.ExKurtosis(x, nil), power(x, want.low, want.high)
		if math.Abs(mean) > 0.02 || math.Abs(sd-1) > 0.03 || math.Abs(share-want.share) > 0.02 ||
			math.Abs(skew-want.skew) > 0.2+want.kurtosis/100 || math.Abs(kurtosis-want.kurtosis) > 0.2+want.kurtosis/10 {
			t.Errorf("%s: mean %.3f, SD %.3f, share %.3f, skewness %.3f, kurtosis %.3f", kind, mean, sd, share, skew, kurtosis)
		}
		if slices.Equal(x, generate(t, kind, 2)) {
			t.Errorf("%s ignores the seed", kind)
		}
	}
}

func power(x []float64, low, high float64) (sum float64) {
	n := float64(len(x))
	for _, c := range fourier.NewFFT(len(x)).Coefficients(nil, x)[int(low*n/rate):int(high*n/rate)] {
		sum += 2 * real(c*cmplx.Conj(c)) / (n * n)
	}
	return sum
}

func TestPinkHasTheSamePowerInEveryOctave(t *testing.T) {
	x := generate(t, "pink", 1)
	var octaves []float64
	for f := 0.25; f < rate/2; f *= 2 {
		octaves = append(octaves, 10*math.Log10(power(x, f, 2*f)))
	}
	if floats.Max(octaves)-floats.Min(octaves) > 1.5 {
		t.Errorf("the octaves have %.1f dB", octaves)
	}
}

func TestAddIsExactAroundGaps(t *testing.T) {
	x, recorded := sine(2000), generate(t, "drift", 1)
	floats.AddConst(50, recorded)
	floats.AddConst(math.NaN(), x[100:300])
	floats.AddConst(math.NaN(), recorded[200:700])
	y := make([]float64, len(x))
	err := noise.Add(y, x, recorded, -4)
	if s := metrics.Score(y, x); err != nil || s.Samples != 1800 || math.Abs(s.SNR+4) > 1e-9 {
		t.Errorf("%g dB over %d samples, error %v", s.SNR, s.Samples, err)
	}
	flat := make([]float64, len(x))
	for want, err := range map[string]error{
		"signal is flat": noise.Add(y, flat, recorded, 0),
		"noise is flat":  noise.Add(y, x, flat, 0),
		"longer noise":   noise.Add(y, x, recorded[:5], 0),
		`"white"?`:       noise.Generate(y, "wite", rate, 1),
		"does not fit":   noise.Generate(y, "hum", 100, 1),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestTheNodeMeetsItsSNRAndKeepsThePromises(t *testing.T) {
	recorded := generate(t, "white", 9)
	floats.Scale(40, recorded)
	floats.AddConst(700, recorded)
	x := sine(len(recorded))
	cases := map[string][][]float64{`recorded = input("n")`: {x, recorded}, "level = 2": {x}, "": {x}}
	for _, kind := range noise.Kinds() {
		cases[fmt.Sprintf("kind = %q", kind)] = [][]float64{x}
	}
	for arguments, inputs := range cases {
		g := graph(t, "snr = 6, "+arguments)
		out, err := nodetest.Run(g, rate, inputs...)
		if err != nil {
			t.Fatal(err)
		}
		if snr := metrics.Score(out["noisy"].Samples, x).SNR; !(math.Abs(snr-6) < 0.3) {
			t.Errorf("%s: %.2f dB", arguments, snr)
		}
		if err := nodetest.Check(g, rate); err != nil {
			t.Errorf("%s: %v", arguments, err)
		}
	}
}

func TestNoiseScalesWithTheSignalUnlessALevelIsGiven(t *testing.T) {
	x := sine(500)
	for arguments, scales := range map[string]bool{"": true, "level = 2": false} {
		small, _ := nodetest.Run(graph(t, arguments), rate, x)
		large, _ := nodetest.Run(graph(t, arguments), rate, floats.ScaleTo(slices.Clone(x), 8, x))
		floats.Scale(8, small["noisy"].Samples)
		if slices.Equal(small["noisy"].Samples, large["noisy"].Samples) != scales {
			t.Errorf("with %q, scaling should hold: %t", arguments, scales)
		}
	}
}

func TestAMissingRecordingIsRefused(t *testing.T) {
	source := `output("noisy", input("x"):noise{ kind = "recorded" })`
	if _, err := script.Load("test.lua", source, script.Options{Registry: nodes.Registry()}); err == nil || !strings.Contains(err.Error(), "add recorded =") {
		t.Errorf("got %v", err)
	}
}
