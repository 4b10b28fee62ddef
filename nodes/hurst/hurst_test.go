package hurst

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/pulsegraph/pulsegraph/engine"
)

func white(r *rand.Rand, n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = r.NormFloat64()
	}
	return x
}

func differences(x []float64) []float64 {
	return floats.SubTo(make([]float64, len(x)-1), x[1:], x[:len(x)-1])
}

func ExampleRescaledRange() {
	ramp := floats.Span(make([]float64, 1024), 0, 1)
	fmt.Printf("%.2f\n", RescaledRange(ramp))
	// Output: 1.00
}

func TestBiasOnWhiteNoise(t *testing.T) {
	const draws = 400
	r := rand.New(rand.NewPCG(1, 2))
	for _, n := range []int{64, 512} {
		var plain, corrected float64
		for range draws {
			x := white(r, n)
			plain += RescaledRange(x) / draws
			corrected += AnisLloyd(x) / draws
		}
		if plain < 0.55 || plain > 0.65 || math.Abs(corrected-0.5) > 0.02 {
			t.Errorf("%d samples: plain %.3f, want about 0.6; corrected %.3f, want 0.5", n, plain, corrected)
		}
	}
}

func TestNoExponent(t *testing.T) {
	for _, x := range [][]float64{nil, white(rand.New(rand.NewPCG(1, 2)), 31), slices.Repeat([]float64{0.1}, 100)} {
		if h := RescaledRange(x); !math.IsNaN(h) {
			t.Errorf("%d samples: got %g, want NaN", len(x), h)
		}
	}
}

func TestNoiseIsTheLeadingRun(t *testing.T) {
	const n, s = engine.LabelNoise, engine.LabelSignal
	x := white(rand.New(rand.NewPCG(3, 4)), 4096)
	jittery, wandering := differences(x), floats.CumSum(make([]float64, len(x)), x)
	for _, c := range []struct {
		bands [][]float64
		want  []string
	}{
		{[][]float64{jittery, jittery, wandering, jittery}, []string{n, n, s, s}},
		{[][]float64{wandering, wandering}, []string{n, s}},
		{[][]float64{nil, nil}, []string{n, s}},
	} {
		for _, corrected := range []bool{false, true} {
			w := engine.Bands{Transform: "dwt"}
			for _, values := range c.bands {
				w.Details = append(w.Details, engine.Band{Values: values})
			}
			if err := newClassifier(engine.Args{"corrected": corrected})(&w); err != nil {
				t.Fatal(err)
			}
			if !slices.EqualFunc(w.Details, c.want, func(b engine.Band, label string) bool { return b.Label == label }) {
				t.Errorf("corrected = %t: the labels are not %v", corrected, c.want)
			}
		}
	}
}
