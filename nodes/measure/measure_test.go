package measure_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/nodetest"
	"github.com/pulsegraph/pulsegraph/engine/nodetest/need"
	"github.com/pulsegraph/pulsegraph/engine/script"
	"github.com/pulsegraph/pulsegraph/nodes"
)

var (
	registry = nodes.Registry()
	nan      = math.NaN()
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// graph compiles an expression of the input x, whose port becomes the output.
func graph(expression string) *engine.Graph {
	source := `local x = input("x") output("out", (` + expression + "))"
	return must(script.Load("test.lua", source, script.Options{Registry: registry})).Graph
}

// table returns the time and some fields of each event that an expression makes of x.
func table(expression string, rate float64, x []float64, fields ...string) (rows [][]float64) {
	for _, e := range must(nodetest.Run(graph(expression), rate, x))["out"].Events {
		row := []float64{e.Time}
		for _, name := range fields {
			row = append(row, e.Number(name))
		}
		rows = append(rows, row)
	}
	return rows
}

func agree(t *testing.T, what string, got, want [][]float64, tolerance float64) {
	t.Helper()
	if len(got) != len(want) || len(want) == 0 {
		t.Fatalf("%s: %d events, want %d and more than none", what, len(got), len(want))
	}
	worst := 0.0
	for i := range want {
		for j, w := range want[i] {
			if math.IsNaN(w) && math.IsNaN(got[i][j]) {
				continue
			}
			worst = max(worst, math.Abs(got[i][j]-w))
			if !(worst <= tolerance) {
				t.Fatalf("%s: event %d is %v, want %v", what, i, got[i], want[i])
			}
		}
	}
	t.Logf("%s: %d events, within %.1g", what, len(got), worst)
}

// noisy returns a sine of amplitude 1 in white noise.
func noisy(seconds, rate, frequency, sigma float64) []float64 {
	random, x := rand.New(rand.NewPCG(1, 2)), make([]float64, int(seconds*rate))
	for i := range x {
		x[i] = math.Sin(2*math.Pi*frequency*float64(i)/rate) + sigma*random.NormFloat64()
	}
	return x
}

// scipy runs a script that has x, rate and the arguments a, and fills rows.
func scipy(t *testing.T, body string, x []float64, rate float64, args any) (rows [][]float64) {
	t.Helper()
	const head = `import json, sys, numpy as np, scipy.signal as sg
x, rate, a = json.load(sys.stdin); x = np.array(x, float); rows = []
`
	need.Python(t, head+body+"\nprint(json.dumps(np.array(rows, float).tolist()))", []any{x, rate, args}, &rows)
	return rows
}

// findPeaks is SciPy's, with a stable sort so that equal peaks have a defined order. Its cases
// follow each other in rows.
const findPeaks = `
sort = np.argsort; np.argsort = lambda v: sort(v, kind="stable")
for case in a:
    at, found = sg.find_peaks(x, **case)
    rows += zip(at / rate, x[at], found.get("prominences", 0 * at))`

func comparePeaks(t *testing.T, name string, x []float64, rate float64) {
	t.Helper()
	type kwargs = map[string]float64
	var got [][]float64
	var cases []kwargs
	for _, c := range []struct {
		lua   string
		scipy kwargs
	}{
		{"", kwargs{}},
		{"height = 0.3, distance = 0.2", kwargs{"height": 0.3, "distance": rate / 5}},
		{"distance = 0.55", kwargs{"distance": math.Ceil(rate * 55 / 100)}},
		{"prominence = 0.5", kwargs{"prominence": 0.5, "wlen": 60 * rate}},
		{"prominence = 0.1, window = 1", kwargs{"prominence": 0.1, "wlen": rate}},
		{`prominence = 0.2, distance = 0.2, window = "all"`, kwargs{"prominence": 0.2, "distance": rate / 5}},
	} {
		cases = append(cases, c.scipy)
		for _, row := range table("x:peaks{"+c.lua+"}", rate, x, "height", "prominence") {
			if c.scipy["prominence"] == 0 {
				row[2] = 0
			}
			got = append(got, row)
		}
	}
	agree(t, name, got, scipy(t, findPeaks, x, rate, cases), 0)
	agree(t, name+" without wlen", table("x:peaks{ prominence = 0.5, distance = 0.2 }", rate, x, "height"),
		columns(scipy(t, findPeaks, x, rate, []kwargs{{"prominence": 0.5, "distance": rate / 5}}), 2), 0)
}

func columns(rows [][]float64, n int) [][]float64 {
	for i := range rows {
		rows[i] = rows[i][:n]
	}
	return rows
}

func TestPeaksEqualSciPy(t *testing.T) {
	comparePeaks(t, "noise", noisy(100, 360, 0, 1), 360)
	comparePeaks(t, "slow sine", noisy(100, 125, 0.1, 0.01), 125)
	steps := noisy(100, 50, 0.7, 0.2)
	for i := range steps {
		steps[i] = math.Round(3*steps[i]) / 3
	}
	comparePeaks(t, "plateaus", steps, 50)
}

func TestPeaksEqualSciPyOnAnECG(t *testing.T) {
	const firstChannel = `import json, sys, numpy as np
b = np.fromfile(sys.argv[1], np.uint8, 3 * 360 * 300).reshape(-1, 3).astype(int)
print(json.dumps(((b[:, 0] + 256 * (b[:, 1] & 15) - 1024) / 200).tolist()))`
	var x []float64
	need.Python(t, firstChannel, nil, &x, need.Data(t, "mitdb/100.dat"))
	comparePeaks(t, "mitdb/100", x, 360)
}

func TestPeaksAndCrossingsByHand(t *testing.T) {
	x := []float64{0, 4, 0, 2, 2, 2, 0, 5, nan, 5, 0, 4, 0}
	agree(t, "peaks", table("x:peaks()", 1, x, "interval"), [][]float64{{1, nan}, {4, 3}, {11, nan}}, 0)
	agree(t, "hysteresis", table("x:crossings{ level = 2, hysteresis = 2 }", 1, x, "rising", "interval"),
		[][]float64{{0.75, 1, nan}, {1.75, 0, 1}, {6.6, 1, 4.85}, {9.8, 0, nan}, {10.75, 1, 0.95}, {11.75, 0, 1}}, 1e-12)

	const source = `output("out", input("x"):peaks{ threshold = input("threshold") })`
	g := must(script.Load("test.lua", source, script.Options{Registry: registry})).Graph
	got := must(nodetest.Run(g, 1, x, []float64{0, 4, 9, 9, 1, 9, 0, 0, 0, 0, 0, nan, 0}))["out"].Events
	if len(got) != 1 || got[0].Time != 4 {
		t.Errorf("above the threshold are %v, want only the plateau", got)
	}
}

func TestNoPeaksAreFoundWhileTheirThresholdIsAbsent(t *testing.T) {
	g := graph(`x:peaks{ threshold = input("threshold", { optional = true }) }`)
	if got := must(nodetest.Run(g, 1, []float64{0, 1, 0}, nil))["out"].Events; len(got) > 0 {
		t.Errorf("got %v", got)
	}
}

func TestPeaksComeOnceDecided(t *testing.T) {
	g := graph("x:peaks{ distance = 0.5 }")
	run := g.Start(engine.Options{})
	if err := errors.Join(run.Bind(0, engine.Format{Rate: 100}), run.Push(0, noisy(10, 100, 1, 0))); err != nil {
		t.Fatal(err)
	}
	if through := run.Port(g.Outputs()[0].Port).Through; through < 9.9 {
		t.Errorf("after 10 s the output is complete through %g s", through)
	}
}

func TestCrossingsAndWindowsAgreeWithSciPy(t *testing.T) {
	const (
		crossings = `
i = np.flatnonzero(np.diff((x > 0.2).astype(int)) == 1)
rows = ((i + (0.2 - x[i]) / (x[i + 1] - x[i])) / rate)[:, None]`
		windows = `
size, hop, segment = (int(s * rate + 0.5) for s in a)
for i in range(0, len(x) - size + 1, hop):
    w, t = x[i:i + size], (i + size - 1) / rate
    f, p = sg.welch(w, rate, nperseg=segment)
    band = (f >= 4) & (f < 20 - 1e-9)
    power = p[band].sum() * f[1]
    rows += `
	)
	for _, rate := range []float64{125, 360} {
		x := noisy(21, rate, 10, 1)
		agree(t, "crossings", table(`x:crossings{ level = 0.2, direction = "rising" }`, rate, x), scipy(t, crossings, x, rate, nil), 1e-9)
		for _, c := range []struct {
			lua, fields, python string
			seconds             [3]float64
		}{
			{"x:stats{ window = 1, hop = 1.6 }", "mean std rms min max median sum count start end",
				"[[t, w.mean(), w.std(), np.sqrt(np.mean(w**2)), w.min(), w.max(), np.median(w), w.sum(), size, i / rate, (i + size) / rate]]",
				[3]float64{1, 1.6, 1}},
			{"x:band_power{ low = 4, high = 20, hop = 2 }", "power relative", "[[t, power, p[band].sum() / p.sum()]]", [3]float64{10, 2, 5}},
			{`x:spectrum{ window = "all" }`, "frequency density", "zip(t + 0 * f, f, p)", [3]float64{21, 21, 8}},
			{"x:spectrum{ window = 4, segment = 1 }", "frequency density", "zip(t + 0 * f, f, p)", [3]float64{4, 4, 1}},
			{"select(2, x:spectrum{ window = 4, low = 4, high = 20 })", "frequency density power",
				"[[t, f[band][p[band].argmax()], p[band].max(), power]]", [3]float64{4, 4, 4}},
		} {
			agree(t, c.lua, table(c.lua, rate, x, strings.Fields(c.fields)...), scipy(t, windows+c.python, x, rate, c.seconds), 1e-9)
		}
	}
}

func TestWindowsOfASineAGapAndAFlatLine(t *testing.T) {
	x := slices.Concat(noisy(8, 100, 10, 0), slices.Repeat([]float64{0.1}, 400))
	x[799] = nan
	agree(t, "band_power", table("x:band_power{ low = 8, high = 12, window = 4, segment = 3 }", 100, x, "power", "relative"),
		[][]float64{{3.99, 0.5, 1}, {7.99, nan, nan}, {11.99, 0, nan}}, 1e-9)
	agree(t, "peak", table("select(2, x:spectrum{ window = 4 })", 100, x, "frequency"), [][]float64{{3.99, 10}, {7.99, nan}, {11.99, nan}}, 0)
	agree(t, "stats", table("x:stats{ window = 4 }", 100, x, "count", "median", "std")[1:], [][]float64{{7.99, 399, nan, nan}, {11.99, 400, 0.1, 0}}, 0)
}

func TestAWholeRecordingIsMeasuredBetweenTheGapsAtItsEnds(t *testing.T) {
	got := table(`x:stats{ window = "all" }`, 1, []float64{nan, nan, 1, 3, nan}, "mean", "start", "end")
	agree(t, "stats", got, [][]float64{{3, 2, 2, 4}}, 0)
}

func TestSaysWhatIsWrong(t *testing.T) {
	for expression, want := range map[string]string{
		"x:stats{ window = 5 }":                                "the recording of 2 s holds no whole window of 5 s",
		"x:log():stats()":                                      "no window of 1 s without a gap",
		`x:log():spectrum{ window = "all" }`:                   "its input has a gap",
		"x:band_power{ low = 60 }":                             "nothing above 50 Hz",
		"x:band_power{ high = 60 }":                            "the band ends at 50 Hz",
		"x:band_power{ low = 0.04, high = 0.15, window = 2 } ": "give a longer window",
	} {
		said := ""
		run := graph(expression).Start(engine.Options{Warn: func(text string) { said += text }})
		said += fmt.Sprint(run.Bind(0, engine.Format{Rate: 100}), run.Push(0, make([]float64, 200)), run.End(0))
		if !strings.Contains(said, want) {
			t.Errorf("%s says %q, want %q", expression, said, want)
		}
	}
}

func TestPromises(t *testing.T) {
	for name, variants := range map[string][]map[string]any{
		"peaks": {nil, {"distance": 0.3, "prominence": 0.2}, {"distance": 0.02, "prominence": 0, "window": 0.02},
			{"height": 1, "prominence": 0.5, "window": "all"}},
		"crossings":  {{"level": 1}, {"level": 0.8, "hysteresis": 0.3, "direction": "falling"}},
		"stats":      {nil, {"hop": 0.3}, {"hop": 2.5}, {"window": "all"}},
		"band_power": {nil, {"low": 1, "high": 5, "window": 2, "hop": 0.7}},
		"spectrum":   {nil, {"window": "all", "low": 1, "high": 9}},
	} {
		for _, given := range variants {
			if err := nodetest.CheckSpec(registry, must(registry.Find(engine.KindNode, name)), given); err != nil {
				t.Errorf("%s %v: %v", name, given, err)
			}
		}
	}
}

func TestFramesAllocateNothing(t *testing.T) {
	x := noisy(10, 100, 1, 0.3)
	for _, expression := range []string{
		"x:peaks{ distance = 0.3, prominence = 0.5, threshold = x:gain{ factor = 0.5 } }", "x:crossings()",
		"x:stats{ hop = 0.2 }", "x:band_power()", "x:spectrum()",
	} {
		run := graph(expression).Start(engine.Options{})
		err := run.Bind(0, engine.Format{Rate: 100})
		pushMinutes := func() {
			for i := 0; i < 30*len(x) && err == nil; i += 25 {
				err = run.Push(0, x[i%len(x):][:25])
			}
		}
		// The mean of several runs is rounded down, so a stray allocation of the runtime does not count.
		if allocations := testing.AllocsPerRun(5, pushMinutes); allocations > 0 || err != nil {
			t.Errorf("%s: %g allocations, and the error %v", expression, allocations, err)
		}
	}
}
