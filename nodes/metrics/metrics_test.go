package metrics_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/nodetest"
	"github.com/pulsegraph/pulsegraph/engine/nodetest/need"
	"github.com/pulsegraph/pulsegraph/engine/script"
	"github.com/pulsegraph/pulsegraph/nodes/metrics"
)

func ExampleScore() {
	s := metrics.Score([]float64{1.1, -0.9, 1.1, -0.9}, []float64{1, -1, 1, -1})
	fmt.Printf("%.0f dB, PRD %.0f %%\n", s.SNR, s.PRD)
	// Output: 20 dB, PRD 10 %
}

// signals returns a truth around an offset, with a large error and with a tenth of that error.
func signals(n int, offset float64) (cleaned, truth, noisy []float64) {
	for i := range n {
		v, e := offset+math.Sin(float64(i)/9), 0.1+math.Sin(float64(i*i))
		cleaned, truth, noisy = append(cleaned, v+e/10), append(truth, v), append(noisy, v+e)
	}
	return cleaned, truth, noisy
}

func TestScoresAgreeWithNumPyAndScikitImage(t *testing.T) {
	x, truth, _ := signals(500, -1e6)
	var want []float64
	need.Python(t, `
import json, sys, numpy as np, skimage.metrics as m
x, r = map(np.array, json.load(sys.stdin))
mse, nrmse = m.mean_squared_error(r, x), m.normalized_root_mse(r, x)
print(json.dumps([10 * np.log10(r.var() / mse), -20 * np.log10(nrmse), m.peak_signal_noise_ratio(r, x, data_range=abs(r).max()),
    mse, mse ** 0.5, abs(x - r).mean(), 100 * nrmse, np.corrcoef(x, r)[0, 1]]))`, [][]float64{x, truth}, &want)
	s := metrics.Score(append(x, math.NaN(), 1), append(truth, 1, math.NaN()))
	got := []float64{s.SNR, s.SNRWithMean, s.PSNR, s.MSE, s.RMSE, s.MAE, s.PRD, s.Correlation}
	if s.Samples != 500 || !floats.EqualApprox(got, want, 1e-9) {
		t.Errorf("got %v over %d samples, want %v", got, s.Samples, want)
	}
}

func TestPromises(t *testing.T) {
	for _, every := range []float64{10, 0.3, 0} {
		if err := nodetest.CheckSpec(new(engine.Registry), metrics.Specs()[0], map[string]any{"every": every}); err != nil {
			t.Errorf("every %g s: %v", every, err)
		}
	}
}

func run(t *testing.T, wiring string, inputs ...[]float64) ([]engine.Event, error) {
	t.Helper()
	r := new(engine.Registry)
	if err := r.Add(metrics.Specs()...); err != nil {
		t.Fatal(err)
	}
	p, err := script.Load("test.lua", `local x, truth, raw = input("x"), input("truth"), input("raw")
		output("scores", x:metrics{ every = 1, `+wiring+` })`, script.Options{Registry: r})
	if err != nil {
		return nil, err
	}
	out, err := nodetest.Run(p.Graph, 100, inputs...)
	if err != nil {
		return nil, err
	}
	return out["scores"].Events, nil
}

func TestPeriodsAndTotal(t *testing.T) {
	x, truth, noisy := signals(250, 2)
	floats.AddConst(math.NaN(), noisy[100:200])
	events, err := run(t, "reference = truth, noisy = raw", x, truth, noisy)
	if err != nil || len(events) != 4 {
		t.Fatalf("%d events, error %v", len(events), err)
	}
	for i, at := range []float64{1, 2, 2.5, 2.5} {
		e := events[i]
		if gain := e.Number("snr_gain"); e.Time != at || e.Flag("total") != (i == 3) || math.IsNaN(gain) != (i == 1) || math.Abs(gain-20) > 1e-9 {
			t.Errorf("event %d is %v", i, e)
		}
	}
	if got, want := events[0].Number("snr"), metrics.Score(x[:100], truth[:100]).SNR; got != want {
		t.Errorf("the first period has %g dB, want %g", got, want)
	}
	if gain := metrics.Gain(x, noisy, truth); gain != events[3].Number("snr_gain") {
		t.Errorf("Gain gives %g dB", gain)
	}
}

func TestTheNoisyInputIsScoredUnderItsOwnName(t *testing.T) {
	x, truth, noisy := signals(50, 0)
	events, err := run(t, "noisy = raw", x, truth, noisy)
	if err != nil || !math.IsNaN(events[0].Number("snr")) || events[0].Number("snr_vs_noisy") != metrics.Score(x, noisy).SNR {
		t.Errorf("got %v, error %v", events, err)
	}
}

func TestAPerfectMatchHasNoInfinity(t *testing.T) {
	x, _, _ := signals(50, 0)
	events, err := run(t, "reference = truth", x, x)
	if err != nil || !math.IsNaN(events[0].Number("snr")) || events[0].Number("mse") != 0 {
		t.Errorf("got %v, error %v", events, err)
	}
}

func TestNothingToScoreAgainstIsRefused(t *testing.T) {
	if _, err := run(t, "", []float64{1}); err == nil || !strings.Contains(err.Error(), "add reference =") {
		t.Errorf("got %v", err)
	}
}
