package plot_test

import (
	"encoding/xml"
	"errors"
	"image"
	"image/png"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/pulsegraph/pulsegraph/drivers/plot"
	"github.com/pulsegraph/pulsegraph/drivers/sim"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/script"
	"github.com/pulsegraph/pulsegraph/graphs"
	"github.com/pulsegraph/pulsegraph/nodes"
)

const (
	rate    = 250
	copying = `output("clean", input("x"))`
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func ecg(seconds int) []float64 {
	x, _ := must(sim.New(sim.Config{Rate: rate, SNR: new(20.0)})).Next(seconds * rate)
	return x
}

// drawRun runs a script on x and draws it to path.
func drawRun(path, source string, x []float64, o plot.Options) error {
	g := must(script.Load("test.lua", source, script.Options{Registry: nodes.Registry(), Library: graphs.Library()})).Graph
	picture, err := plot.NewRun(g, o)
	if err != nil {
		return err
	}
	run := g.Start(engine.Options{Watch: picture.Watch})
	if err := errors.Join(run.Bind(0, engine.Format{Rate: rate, Unit: "mV"}), run.Push(0, x), run.End(0)); err != nil {
		return err
	}
	f, err := plot.Create(path)
	if err != nil {
		return err
	}
	return picture.Draw(f)
}

// texts returns what an SVG file says. The file must be well formed.
func texts(t *testing.T, path string) []string {
	t.Helper()
	data := string(must(os.ReadFile(path)))
	if strings.Contains(data, "NaN") || strings.Contains(data, "Inf,") {
		t.Error("the picture has a coordinate that is no number")
	}
	var said []string
	for decoder := xml.NewDecoder(strings.NewReader(data)); ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return said
		} else if err != nil {
			t.Fatal(err)
		}
		if text, ok := token.(xml.CharData); ok && strings.TrimSpace(string(text)) != "" {
			said = append(said, string(text))
		}
	}
}

func says(t *testing.T, path string, want ...string) {
	t.Helper()
	said := texts(t, path)
	for _, text := range want {
		if !slices.Contains(said, text) {
			t.Errorf("the picture lacks %q; it says %q", text, said)
		}
	}
}

func TestShowsEveryKindOfOutput(t *testing.T) {
	const source = `
local clean = require("emd_new")(input("ecg"))
local beats = clean:beats{ kind = "ecg" }
output("clean", clean)
output("beats", beats)
output("heart_rate", beats:heart_rate())
output("quality", clean:quality{ kind = "ecg" })`
	steady := func(imf []float64, _ float64) (amplitude, frequency []float64) {
		return imf, slices.Repeat([]float64{10}, len(imf))
	}
	path := filepath.Join(t.TempDir(), "run.svg")
	if err := drawRun(path, source, ecg(30), plot.Options{From: 10, To: 20, Bands: true, Spectrum: steady}); err != nil {
		t.Fatal(err)
	}
	says(t, path, "ecg", "input, mV, 250 Hz", "clean", "beats: 12", "heart_rate", "ecg unusable", "IMF 3", "residue", "Hilbert spectrum", "19")
}

func TestUserTextStaysText(t *testing.T) {
	const title = `</text><script>alert("$x^2$ & \alpha")</script>`
	path := filepath.Join(t.TempDir(), "run.svg")
	if err := drawRun(path, copying, ecg(1), plot.Options{Title: title, Subtitle: "a\x00b\nc"}); err != nil {
		t.Fatal(err)
	}
	says(t, path, title, "a b c")
}

func TestAwkwardSignals(t *testing.T) {
	nan := math.NaN()
	for _, x := range [][]float64{{1}, {0, 0, 0}, {nan, nan}, {1, nan, 2}, {1e308, -1e308}, {1e-320, 0}, {1e9, 1e9 + 1e-6}} {
		path := filepath.Join(t.TempDir(), "run.svg")
		if err := drawRun(path, copying, x, plot.Options{}); err != nil {
			t.Fatalf("%v: %v", x, err)
		}
		says(t, path, "clean")
	}
}

// blueHeight returns the height of the output's colour in each column of pixels.
func blueHeight(picture image.Image) []int {
	heights := make([]int, picture.Bounds().Dx())
	for x := range heights {
		for y := range picture.Bounds().Dy() {
			if r, _, b, _ := picture.At(x, y).RGBA(); b > r+0x3000 {
				heights[x]++
			}
		}
	}
	return heights
}

func TestOneSampleShowsInALongRecording(t *testing.T) {
	x := make([]float64, 1_000_000)
	x[len(x)/4] = 1
	dir := t.TempDir()
	for _, name := range []string{"long.png", "long.svg"} {
		if err := drawRun(filepath.Join(dir, name), copying, x, plot.Options{}); err != nil {
			t.Fatal(err)
		}
	}
	if size := must(os.Stat(filepath.Join(dir, "long.svg"))).Size(); size > 1<<20 {
		t.Errorf("the SVG takes %d bytes", size)
	}
	f := must(os.Open(filepath.Join(dir, "long.png")))
	defer f.Close()
	heights := blueHeight(must(png.Decode(f)))
	tallest := slices.Max(heights)
	if at := float64(slices.Index(heights, tallest)) / float64(len(heights)); tallest < 200 || math.Abs(at-0.3) > 0.01 {
		t.Errorf("the spike is %d pixels tall, %.2f of the way across the page", tallest, at)
	}
}

func TestRefusalsLeaveNoFile(t *testing.T) {
	hilbert := func([]float64, float64) (amplitude, frequency []float64) { return nil, nil }
	for _, c := range []struct {
		name string
		x    []float64
		o    plot.Options
		want string
	}{
		{"a.pdf", ecg(1), plot.Options{}, ".png or .svg"},
		{"a.png", ecg(1), plot.Options{From: 5}, "runs from 0 to 1 s"},
		{"a.png", nil, plot.Options{}, "no samples"},
		{"a.png", ecg(1), plot.Options{Bands: true}, "no bands"},
		{"a.png", ecg(1), plot.Options{Spectrum: hilbert}, "no IMFs"},
	} {
		dir := t.TempDir()
		if err := drawRun(filepath.Join(dir, c.name), copying, c.x, c.o); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
		if left := must(os.ReadDir(dir)); len(left) > 0 {
			t.Errorf("%s: left %v", c.want, left)
		}
	}
}

func TestRanking(t *testing.T) {
	r := plot.Ranking{Measure: "SNR out (dB)", Scores: []plot.Score{
		{Graph: "good", Noise: "white", SNR: 5, Mean: 12.5, Spread: 0.25},
		{Graph: "broken", Noise: "white", SNR: 5, Mean: math.NaN(), Spread: math.NaN()},
	}}
	path := filepath.Join(t.TempDir(), "ranks.svg")
	if err := r.Draw(must(plot.Create(path))); err != nil {
		t.Fatal(err)
	}
	says(t, path, "good", "12.50 ± 0.25", "broken", "failed", "5 dB in")

	r.Scores = append(r.Scores, plot.Score{Graph: "good", Noise: "pink", SNR: -4, Mean: 3})
	if err := r.Draw(must(plot.Create(path))); err != nil {
		t.Fatal(err)
	}
	says(t, path, "good", "white noise", "pink noise", "−4", "SNR in (dB)")
}

func TestDrawsSpectraAndShapesAsCurves(t *testing.T) {
	const source = `
local x = input("x")
local spectrum, peak = x:spectrum{ window = 4 }
output("spectrum", spectrum)
output("peak", peak)
output("shape", x:average_shape{ events = x:peaks(), count = 7 })`
	sine := make([]float64, 12*rate)
	for i := range sine {
		sine[i] = math.Sin(2 * math.Pi * 2 * float64(i) / rate)
	}
	path := filepath.Join(t.TempDir(), "run.svg")
	if err := drawRun(path, source, sine, plot.Options{}); err != nil {
		t.Fatal(err)
	}
	says(t, path, "time (s)", "frequency (Hz)", "power density in dB; the mean of 3 windows", "peak at 2 Hz", "peak",
		"time from the event (s)", "the mean around 22 events, ± one standard deviation")

	if err := drawRun(path, source, slices.Repeat([]float64{math.NaN()}, len(sine)), plot.Options{}); err != nil {
		t.Fatal(err)
	}
	says(t, path, "spectrum", "unknown throughout")
}
