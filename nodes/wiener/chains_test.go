package wiener_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/pulsegraph/pulsegraph/drivers/sim"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/nodetest"
)

const rate = 250

// between returns the samples of x from one time to another, in seconds.
func between(x []float64, from, to float64) []float64 { return x[int(from*rate):int(to*rate)] }

var chainRates = map[string][]float64{"ecg": {100, 125, 360, 2000}, "ppg": {30, 64, 125, 2000}}

func TestEveryRate(t *testing.T) {
	for kind, rates := range chainRates {
		g := builtIn(t, kind, "off")
		for _, rate := range rates {
			truth, _ := simulate(t, sim.Config{Kind: kind, Rate: rate, Duration: 40})
			untouched := snr(truth, clean(t, g, rate, truth))
			gain := snr(truth, clean(t, g, rate, mixed(truth, white(len(truth), 1), 5))) - 5
			t.Logf("%s at %g Hz: %.1f dB out with no noise, a gain of %.1f dB at 5 dB", kind, rate, untouched, gain)
			if untouched < 35 || gain < 6 {
				t.Errorf("%s at %g Hz: want at least 35 dB and 6 dB", kind, rate)
			}
		}
	}
}

func TestNoiseFreeECGIsKept(t *testing.T) {
	g := builtIn(t, "ecg", "off")
	for _, c := range []sim.Config{
		{BPM: 30}, {BPM: 120, Steady: true}, {BPM: 180}, {BPM: 250}, {TWave: -0.8},
		{Scenario: []sim.Episode{{What: sim.Ventricular, From: 10, To: 25, Value: 2}}},
	} {
		c.Rate, c.Duration = rate, 30
		truth, _ := simulate(t, c)
		got := snr(truth, clean(t, g, rate, truth))
		t.Logf("%g bpm, %v: %.1f dB", c.BPM, c.Scenario, got)
		if got < 35 {
			t.Errorf("%+v: want at least 35 dB", c)
		}
	}
}

// changed returns an ECG in which something happens after 40 s, the same ECG without it, and the
// chain's results for both under the same noise at 10 dB.
func changed(t *testing.T, e sim.Episode, seed uint64) (truth, result, usual, usualResult []float64, beats []sim.Beat) {
	c := sim.Config{Rate: rate, Duration: 55, Seed: seed}
	usual, beats = simulate(t, c)
	c.Scenario = []sim.Episode{e}
	truth, _ = simulate(t, c)
	noisy := mixed(usual, white(len(usual), seed), 10)
	g := builtIn(t, "ecg", "off")
	usualResult = clean(t, g, rate, noisy)
	floats.Sub(noisy, usual)
	floats.Add(noisy, truth)
	return truth, clean(t, g, rate, noisy), usual, usualResult, beats
}

func TestSTShiftShows(t *testing.T) {
	for _, size := range []float64{0.1, -0.1} {
		var want, got float64
		for seed := range uint64(3) {
			truth, result, usual, usualResult, beats := changed(t, sim.Episode{What: sim.STShift, From: 40, Value: size}, seed)
			for _, b := range beats {
				if b.Time > 45 && b.Time < 50 {
					level := func(x []float64) float64 {
						return stat.Mean(between(x, b.Time+0.08, b.Time+0.12), nil) - stat.Mean(between(x, b.Time-0.1, b.Time-0.06), nil)
					}
					want += level(truth) - level(usual)
					got += level(result) - level(usualResult)
				}
			}
		}
		t.Logf("a shift of %g mV shows at %.0f %% from 5 to 10 s after it starts", size, 100*got/want)
		if !(got/want >= 0.9) {
			t.Error("want at least 90 %")
		}
	}
}

func TestDroppedBeatStaysDropped(t *testing.T) {
	for seed := range uint64(3) {
		truth, result, usual, _, _ := changed(t, sim.Episode{What: sim.Dropped, From: 40}, seed)
		missing := floats.SubTo(make([]float64, len(truth)), usual, truth)
		at := float64(floats.MaxIdx(missing)) / rate
		ghost := floats.Distance(between(result, at-0.05, at+0.05), between(truth, at-0.05, at+0.05), math.Inf(1)) / floats.Max(missing)
		t.Logf("%.0f %% of an R wave is left at %.2f s", 100*ghost, at)
		if !(ghost < 0.1) {
			t.Error("want under 10 %")
		}
	}
}

func TestVentricularBeatIsKept(t *testing.T) {
	truth, result, _, _, _ := changed(t, sim.Episode{What: sim.Ventricular, From: 40}, 1)
	if got := snr(between(truth, 39.5, 41.5), between(result, 39.5, 41.5)); got < 18 {
		t.Errorf("%.1f dB around the beat from 10 dB in, want at least 18", got)
	}
}

// A causal high-pass would leave a step of 800 µV, and so fake an ST shift.
func TestPulseLeavesNoStep(t *testing.T) {
	x := make([]float64, 20*rate)
	floats.AddConst(3, between(x, 10, 10.1))
	y := clean(t, builtIn(t, "ecg", "on"), rate, x)
	before, top, after := y[10*rate-2], y[10*rate+rate/20], y[10*rate+rate/10+1]
	if math.Abs(after-before) > 0.1 || top-before < 2.9 {
		t.Errorf("the level goes from %.3f through %.3f to %.3f mV", before, top, after)
	}
}

func TestUnitAndOffsetChangeNothing(t *testing.T) {
	truth, _ := simulate(t, sim.Config{Rate: rate, Duration: 20})
	x, g := mixed(truth, white(len(truth), 1), 10), builtIn(t, "ecg", "off")
	want := clean(t, g, rate, x)
	for scale, offset := range map[float64]float64{1e-3: 0, 1e3: 0, -200: 1 << 23} {
		y := floats.ScaleTo(make([]float64, len(x)), scale, x)
		floats.AddConst(offset, y)
		y = clean(t, g, rate, y)
		floats.AddConst(-offset, y)
		floats.Scale(1/scale, y)
		if d := floats.Distance(y, want, math.Inf(1)); !(d < 1e-5) {
			t.Errorf("× %g + %g: the results differ by %g mV", scale, offset, d)
		}
	}
}

func TestAwkwardSignalsStayFinite(t *testing.T) {
	noise := white(5*rate, 1)
	x := slices.Concat(make([]float64, 5*rate), slices.Repeat([]float64{3.3}, 5*rate),
		floats.ScaleTo(make([]float64, len(noise)), 1e200, noise), floats.ScaleTo(make([]float64, len(noise)), 1e-200, noise))
	for n := range 2 * rate / 7 {
		x = append(append(x, math.NaN()), noise[:7*n]...)
	}
	for _, steps := range []string{"dehum()", "wiener()", "self_similar()", withMotion} {
		for _, rate := range []float64{0.5, 30, rate} {
			y := clean(t, chain(t, steps), rate, x)
			if !slices.EqualFunc(x, y, func(a, b float64) bool { return math.IsNaN(a) == math.IsNaN(b-b) }) {
				t.Errorf("%s at %g Hz: the gaps have moved", steps, rate)
			}
			if y[100] != 0 || math.Abs(y[1875]-3.3) > 1e-9 {
				t.Errorf("%s at %g Hz: flat lines at 0 and 3.3 became %g and %g", steps, rate, y[100], y[1875])
			}
		}
	}
}

func TestNoiseLevelIsFollowed(t *testing.T) {
	truth, _ := simulate(t, sim.Config{Rate: rate, Duration: 40})
	// Bursts of noise with nothing in the finest band, as muscle noise has after a recorder's filter.
	noise := clean(t, chain(t, "swt():keep{ from = 2, to = 4 }:reconstruct()"), rate, white(len(truth), 1))
	for i := range noise {
		noise[i] *= float64(i / (2 * rate) % 2)
	}
	for steps, want := range map[string]float64{"wiener()": 4, "self_similar()": 7, adaptive: 7} {
		gain := snr(truth, clean(t, chain(t, steps), rate, mixed(truth, noise, 10))) - 10
		t.Logf("%s gains %.1f dB", steps, gain)
		if gain < want {
			t.Errorf("%s gains %.1f dB, want at least %g", steps, gain, want)
		}
	}
}

func TestPromises(t *testing.T) {
	for kind, rate := range map[string]float64{"ecg": 100, "ppg": 30} {
		if err := nodetest.Check(builtIn(t, kind, "on"), rate); err != nil {
			t.Errorf("%s: %v", kind, err)
		}
	}
	if err := nodetest.Check(chain(t, "dehum():wiener():self_similar{ history = 3 }"), 360); err != nil {
		t.Error(err)
	}
}

func TestECGDelayAndAllocation(t *testing.T) {
	g := builtIn(t, "ecg", "on")
	for _, rate := range append(chainRates["ecg"], 105, 128, 250, 257, 500) {
		run := g.Start(engine.Options{})
		if err := run.Bind(0, engine.Format{Rate: rate}); err != nil {
			t.Fatal(err)
		}
		for _, out := range g.Outputs() {
			if delay := run.Port(out.Port).Delay; delay > 5 {
				t.Errorf("%s is %.2f s late at %g Hz, want at most 5", out.Name, delay, rate)
			}
		}
		if rate == 250 {
			x, _ := simulate(t, sim.Config{Rate: rate, Duration: 60})
			push := func() {
				if err := run.Push(0, x); err != nil {
					t.Fatal(err)
				}
			}
			push()
			if n := testing.AllocsPerRun(3, push); n > 0 {
				t.Errorf("%g allocations a minute in the steady state", n)
			}
		}
		run.Close()
	}
}
