package baseline_test

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/pulsegraph/pulsegraph/drivers/sim"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/nodetest"
	"github.com/pulsegraph/pulsegraph/engine/nodetest/need"
	"github.com/pulsegraph/pulsegraph/nodes/baseline"
	"github.com/pulsegraph/pulsegraph/nodes/metrics"
)

type args = map[string]any

var settings = map[string]args{
	"highpass":      nil,
	"highpass-0.3s": {"delay": 0.3},
	"median":        {"method": "median"},
	"median-0.3s":   {"method": "median", "delay": 0.3},
	"wavelet":       {"method": "wavelet"},
	"wavelet-3s":    {"method": "wavelet", "delay": 3},
}

func graph(given args) *engine.Graph {
	g := new(engine.Graph)
	in, _ := g.AddInput(engine.Input{Name: "signal", Type: engine.TypeSignal})
	wired := args{"signal": in}
	maps.Copy(wired, given)
	out, err := g.AddNode(new(engine.Registry), baseline.Specs()[0], wired, "")
	if err != nil || g.AddOutput("out", out) != nil {
		panic(err)
	}
	return g
}

func apply(t testing.TB, given args, rate float64, x []float64) []float64 {
	t.Helper()
	out, err := nodetest.Run(graph(given), rate, x)
	if err != nil {
		t.Fatal(err)
	}
	return out["out"].Samples
}

func Example() {
	x := slices.Repeat([]float64{500}, 1000)
	x[500]++
	out, _ := nodetest.Run(graph(args{"method": "median"}), 250, x)
	fmt.Println(out["out"].Samples[498:503])
	// Output: [0 0 1 0 0]
}

func TestPromises(t *testing.T) {
	for name, given := range settings {
		if err := nodetest.CheckSpec(new(engine.Registry), baseline.Specs()[0], given); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
	for _, method := range []string{"highpass", "median"} {
		if err := nodetest.Check(graph(args{"method": method, "delay": 0.1}), 30); err != nil {
			t.Errorf("%s with the shortest wait: %v", method, err)
		}
	}
}

func TestDelaysHoldAtEveryRate(t *testing.T) {
	for name, most := range map[string]float64{"highpass": 2.2, "highpass-0.3s": 0.3, "median": 0.5, "median-0.3s": 0.3, "wavelet-3s": 3} {
		for _, rate := range []float64{30, 100, 125, 360, 500, 2000} {
			g := graph(settings[name])
			run := g.Start(engine.Options{})
			err := run.Bind(0, engine.Format{Rate: rate})
			if delay := run.Port(g.Outputs()[0].Port).Delay; err != nil || delay > most {
				t.Errorf("%s at %g Hz waits %g s (%v)", name, rate, delay, err)
			}
		}
	}
}

// pulseStep returns the most µV by which the level after a 3 mV, 100 ms pulse differs from that
// before it, wherever the pulse falls among the windows.
func pulseStep(t testing.TB, given args, rate float64) (step float64) {
	for at := int(10 * rate); at < int(10.3*rate); at += int(rate / 30) {
		x, end := make([]float64, int(20*rate)), at+int(rate/10)
		floats.AddConst(3000, x[at:end])
		y := apply(t, given, rate, x)
		step = max(step, math.Abs(y[end]-y[at-1]))
	}
	return step
}

func TestAPulseLeavesNoStep(t *testing.T) {
	for _, name := range []string{"highpass", "highpass-0.3s", "median", "median-0.3s"} {
		for _, rate := range []float64{100, 360, 2000} {
			if step := pulseStep(t, settings[name], rate); step > 100 {
				t.Errorf("%s at %g Hz leaves %.0f µV", name, rate, step)
			}
		}
	}
}

func TestMethodsAgreeWithSciPyAndPyWavelets(t *testing.T) {
	s, err := sim.New(sim.Config{Wander: 1})
	if err != nil {
		t.Fatal(err)
	}
	x, _ := s.Next(250 * 40)
	var want map[string][]float64
	need.Python(t, `
import json, sys, numpy, pywt, scipy.signal as s
x = numpy.array(json.load(sys.stdin))
c = pywt.wavedec(x, "sym4", level=8)
print(json.dumps({
    "highpass": list(s.sosfiltfilt(s.butter(3, 0.5, "highpass", fs=250, output="sos"), x)),
    "median": list(x - s.medfilt(s.medfilt(x, 51), 151)),
    "wavelet": list(pywt.waverec([0 * c[0]] + c[1:], "sym4"))}))`, x, &want)
	for name, tolerance := range map[string]float64{"highpass": 0.01, "median": 0.02, "wavelet": 1e-9} {
		got := apply(t, settings[name], 250, x)[2000:8000]
		if rms := floats.Distance(got, want[name][2000:8000], 2) / math.Sqrt(6000); !(rms < tolerance) {
			t.Errorf("%s is off by %g mV RMS", name, rms)
		}
	}
}

// The shift lasts 200 ms of each beat, which a median could take for the baseline.
func TestAnSTShiftSurvives(t *testing.T) {
	for _, bpm := range []float64{50, 72, 120, 180} {
		s, err := sim.New(sim.Config{BPM: bpm, Scenario: []sim.Episode{{What: sim.STShift, Value: 0.2}}})
		if err != nil {
			t.Fatal(err)
		}
		x, _ := s.Next(250 * 30)
		for name, tolerance := range map[string]float64{"highpass": 0.01, "median-0.3s": 0.05} {
			y := apply(t, settings[name], 250, x)
			var st metrics.Accumulator
			for _, b := range s.Beats(25)[4:] {
				before, after := int((b.Time-0.055)*250), int((b.Time+0.08)*250)
				st.Add(y[after]-y[before], x[after]-x[before])
			}
			if off := st.Scores().RMSE; !(off < tolerance) {
				t.Errorf("%s at %g bpm moves ST by %.3f mV", name, bpm, off)
			}
		}
	}
}

func TestAnOffsetChangesNothing(t *testing.T) {
	s, err := sim.New(sim.Config{Wander: 1})
	if err != nil {
		t.Fatal(err)
	}
	x, _ := s.Next(2500)
	raised := slices.Clone(x)
	floats.AddConst(1e6, raised)
	for name, given := range settings {
		if !floats.EqualApprox(apply(t, given, 250, x), apply(t, given, 250, raised), 1e-8) {
			t.Errorf("%s depends on the offset", name)
		}
	}
}

func TestAFrameAllocatesNothing(t *testing.T) {
	x := make([]float64, 2500)
	for name, given := range settings {
		run := graph(given).Start(engine.Options{})
		err := run.Bind(0, engine.Format{Rate: 250})
		for range 10 {
			_ = run.Push(0, x)
		}
		if n := testing.AllocsPerRun(10, func() { _ = run.Push(0, x) }); n != 0 || err != nil {
			t.Errorf("%s: %g allocations, error %v", name, n, err)
		}
	}
}

func TestWhatDoesNotFitTheRateIsRefused(t *testing.T) {
	for want, given := range map[string]args{
		"give at most 7.5 Hz": {"cutoff": 10},
		"too short":           {"delay": 0.05},
		"give a longer delay": {"method": "wavelet", "delay": 1},
	} {
		if _, err := nodetest.Run(graph(given), 30, []float64{0}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: got %v, want %q", given, err, want)
		}
	}
}
