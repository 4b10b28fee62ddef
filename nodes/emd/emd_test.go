package emd

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

func sampled(n int, f func(i float64) float64) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = f(float64(i))
	}
	return x
}

func tone(n int, period float64) []float64 {
	return sampled(n, func(i float64) float64 { return math.Sin(2*math.Pi*i/period + 1) })
}

func whiteNoise(n int) []float64 {
	random := rand.New(rand.NewPCG(1, 2))
	return sampled(n, func(float64) float64 { return random.NormFloat64() })
}

func everySetting() map[string]*Decomposer {
	return map[string]*Decomposer{
		"fixed": {}, "sd": {Stop: SD}, "s_number": {Stop: SNumber},
		"eemd": {Method: EEMD, Trials: 4}, "ceemdan": {Method: CEEMDAN, Trials: 4},
	}
}

func awkward() map[string][]float64 {
	const n = 1000
	noise := whiteNoise(n)
	return map[string][]float64{
		"zeros":    make([]float64, n),
		"constant": sampled(n, func(float64) float64 { return 3.7 }),
		"ramp":     sampled(n, func(i float64) float64 { return i / 7 }),
		"square":   sampled(n, func(i float64) float64 { return math.Mod(math.Floor(i/25), 2) }),
		"integers": sampled(n, func(i float64) float64 { return math.Round(5*math.Sin(i/20) + noise[int(i)]) }),
		"nyquist":  sampled(n, func(i float64) float64 { return math.Mod(i, 2) }),
		"burst":    slices.Concat(make([]float64, n), noise[:20], make([]float64, n), noise[20:30]),
		"offset":   sampled(n, func(i float64) float64 { return 1e7 + noise[int(i)] }),
		"huge":     sampled(n, func(i float64) float64 { return 1e200 * noise[int(i)] }),
		"tiny":     sampled(n, func(i float64) float64 { return 1e-200 * noise[int(i)] }),
	}
}

// addsUp reports how the parts fail to add up to x within 1e-12 of its peak.
func addsUp(parts [][]float64, x []float64) error {
	if len(parts) > 20 {
		return fmt.Errorf("%d samples gave %d IMFs", len(x), len(parts)-1)
	}
	sum := make([]float64, len(x))
	for _, part := range parts {
		floats.Add(sum, part)
	}
	limit := 1e-12 * peakOf(x)
	for i, v := range x {
		if !(math.Abs(sum[i]-v) <= limit) {
			return fmt.Errorf("sample %d adds up to %g, want %g", i, sum[i], v)
		}
	}
	return nil
}

func TestPartsAddUp(t *testing.T) {
	signals := awkward()
	for n := range 40 {
		signals[fmt.Sprint("noise of ", n)] = whiteNoise(n)
	}
	for setting, d := range everySetting() {
		var parts [][]float64
		for name, x := range signals {
			parts = d.Decompose(parts, x)
			if err := addsUp(parts, x); err != nil {
				t.Errorf("%s, %s: %v", setting, name, err)
			}
		}
	}
}

func TestPartsAddUpForAnySteps(t *testing.T) {
	var d Decomposer
	random := rand.New(rand.NewPCG(3, 4))
	for range 300 {
		var x []float64
		for range random.IntN(40) {
			level := float64(random.IntN(200) - 100)
			x = append(x, slices.Repeat([]float64{level}, 1+random.IntN(1<<random.IntN(10)))...)
		}
		if err := addsUp(d.Decompose(nil, x), x); err != nil {
			t.Fatal(err)
		}
	}
}

// A lead that comes off and on again leaves such a signal.
func TestLongFlatStretchDoesNotSwing(t *testing.T) {
	noise := whiteNoise(60)
	x := slices.Concat(make([]float64, 30000), noise[:30], make([]float64, 100000), noise[30:])
	parts := new(Decomposer).Decompose(nil, x)
	if err := addsUp(parts, x); err != nil {
		t.Error(err)
	}
	for k, part := range parts {
		if times := peakOf(part) / peakOf(x); times > 10 {
			t.Errorf("part %d is %.0f times the size of the signal", k+1, times)
		}
	}
}

func TestNoOscillationIsAllResidue(t *testing.T) {
	for setting, d := range everySetting() {
		for _, name := range []string{"zeros", "constant", "ramp"} {
			if parts := d.Decompose(nil, awkward()[name]); len(parts) != 1 {
				t.Errorf("%s, %s: %d IMFs, want none", setting, name, len(parts)-1)
			}
		}
	}
}

func TestSeparatesTwoTones(t *testing.T) {
	const n, edge = 2000, 200
	tones := [][]float64{tone(n, 21.3), tone(n, 4*21.3)}
	x := floats.AddTo(make([]float64, n), tones[0], tones[1])
	for _, stop := range []Stop{Fixed, SD, SNumber} {
		parts := (&Decomposer{Stop: stop}).Decompose(nil, x)
		for i, want := range tones {
			if r := stat.Correlation(parts[i][edge:n-edge], want[edge:n-edge], nil); !(r > 0.99) {
				t.Errorf("%s: IMF %d correlates with its tone by %.4f", stop, i+1, r)
			}
		}
	}
}

func TestUnitChangesNothing(t *testing.T) {
	for setting, d := range everySetting() {
		for _, name := range []string{"square", "integers"} {
			x := awkward()[name]
			want := d.Decompose(nil, x)
			got := d.Decompose(nil, floats.ScaleTo(make([]float64, len(x)), 1e-6/3, x))
			if len(got) != len(want) {
				t.Fatalf("%s, %s: %d parts, want %d", setting, name, len(got), len(want))
			}
			for k := range got {
				if floats.Scale(3e6, got[k]); !floats.EqualApprox(got[k], want[k], 1e-9) {
					t.Errorf("%s, %s: part %d differs", setting, name, k+1)
				}
			}
		}
	}
}

func TestOffsetGoesToTheResidue(t *testing.T) {
	var d Decomposer
	x := awkward()["integers"]
	want := d.Decompose(nil, x)
	floats.AddConst(1<<15, x)
	got := d.Decompose(nil, x)
	floats.AddConst(-1<<15, got[len(got)-1])
	if !slices.EqualFunc(got, want, func(a, b []float64) bool { return floats.EqualApprox(a, b, 1e-6) }) {
		t.Error("an offset changed the IMFs")
	}
}

func TestStoppingRules(t *testing.T) {
	x := whiteNoise(500)
	first := func(d Decomposer) []float64 { return d.Decompose(nil, x)[0] }
	if !slices.Equal(first(Decomposer{Stop: SD, SD: 1e-12, Sifts: 7}), first(Decomposer{Sifts: 7})) {
		t.Error("SD does not stop at its cap")
	}
	if !slices.Equal(first(Decomposer{Stop: SD, SD: 1}), first(Decomposer{Sifts: 1})) {
		t.Error("SD goes on after a small change")
	}
	var d Decomposer
	imf := first(Decomposer{Stop: SNumber, Sifts: 1000})
	if extrema, zeros := d.envelopes.Scan(imf, 0), crossings(imf); max(extrema-zeros, zeros-extrema) > 1 {
		t.Errorf("the S-number rule left %d extrema and %d zero crossings", extrema, zeros)
	}
	if parts := (&Decomposer{IMFs: 3}).Decompose(nil, x); len(parts) != 4 {
		t.Errorf("3 IMFs came as %d parts", len(parts))
	}
}

// A fast burst makes plain EMD put a slow tone in IMF 1 wherever the burst is absent.
func TestEnsemblesCureModeMixing(t *testing.T) {
	const n = 1200
	slow := tone(n, 60)
	x := sampled(n, func(i float64) float64 {
		return slow[int(i)] + 0.2*math.Sin(i)*math.Exp(-math.Pow((math.Mod(i, 600)-300)/25, 4))
	})
	leak := func(d Decomposer) float64 {
		return math.Abs(floats.Dot(d.Decompose(nil, x)[0], slow)) / floats.Dot(slow, slow)
	}
	if plain := leak(Decomposer{}); plain < 0.3 {
		t.Fatalf("plain EMD leaks only %.2f of the tone, so this tests nothing", plain)
	}
	for _, method := range []Method{EEMD, CEEMDAN} {
		if got := leak(Decomposer{Method: method, Trials: 20}); !(got < 0.02) {
			t.Errorf("%s leaks %.3f of the tone into IMF 1", method, got)
		}
	}
}

func TestEnsemblesFollowTheirSeed(t *testing.T) {
	x := tone(300, 40)
	for _, method := range []Method{EEMD, CEEMDAN} {
		d := Decomposer{Method: method, Trials: 4}
		a, b := d.Decompose(nil, x), d.Decompose(nil, x)
		d.Seed[0]++
		if !slices.EqualFunc(a, b, slices.Equal) || slices.Equal(a[0], d.Decompose(nil, x)[0]) {
			t.Errorf("%s: the seed does not decide the result", method)
		}
	}
}

func TestSteadyStateAllocatesNothing(t *testing.T) {
	x := whiteNoise(300)
	for setting, d := range everySetting() {
		parts := d.Decompose(nil, x)
		if n := testing.AllocsPerRun(4, func() { parts = d.Decompose(parts, x) }); n > 0 {
			t.Errorf("%s: %g allocations", setting, n)
		}
	}
}
