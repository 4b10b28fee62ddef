package wavelet

import (
	"compress/gzip"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/pulsegraph/pulsegraph/engine/nodetest/need"
	"github.com/pulsegraph/pulsegraph/nodes/internal/simd"
)

// noise returns samples in [−1, 1) that are the same on every processor.
func noise(n int) []float64 {
	source := rand.NewPCG(1, uint64(n))
	x := make([]float64, n)
	for i := range x {
		x[i] = float64(int64(source.Uint64())>>11) / (1 << 52)
	}
	return x
}

func named(t testing.TB, name string) *Wavelet {
	t.Helper()
	w, err := New(name)
	if err != nil {
		t.Fatal(err)
	}
	return w
}

// distance returns the largest difference, which is +Inf for unlike lengths or a NaN.
func distance(a, b []float64) float64 {
	if len(a) != len(b) || slices.ContainsFunc(a, math.IsNaN) {
		return math.Inf(1)
	}
	var d float64
	for i := range a {
		d = max(d, math.Abs(a[i]-b[i]))
	}
	return d
}

func (c *Coefficients) all() [][]float64 { return append(slices.Clone(c.Details), c.Approximation) }

func TestNames(t *testing.T) {
	if n := len(Names()); n != 75 {
		t.Errorf("there are %d wavelets, want 75", n)
	}
	for _, name := range []string{"", "sym1", "db21", "rbio", "rbio2.3"} {
		if _, err := New(name); err == nil || !strings.Contains(err.Error(), "unknown wavelet") {
			t.Errorf("New(%q): %v", name, err)
		}
	}
}

func TestMATLAB(t *testing.T) {
	file, err := os.Open(need.Data(t, "matlab_dwt.jsonl.gz"))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	text, err := gzip.NewReader(file)
	if err != nil {
		t.Fatal(err)
	}
	cases := 0
	for lines := json.NewDecoder(text); lines.More(); cases++ {
		var want struct {
			Wavelet, Mode                string
			Input, Approximation, Detail []float64
		}
		if err := lines.Decode(&want); err != nil {
			t.Fatal(err)
		}
		mode, err := ParseMode(want.Mode)
		if err != nil {
			t.Fatal(err)
		}
		var c Coefficients
		named(t, want.Wavelet).DWT(&c, want.Input, 1, mode)
		for i, band := range [][]float64{want.Detail, want.Approximation} {
			got := c.all()[i]
			if len(got) != len(band) {
				t.Fatalf("%s %s: %d coefficients, want %d", want.Wavelet, mode, len(got), len(band))
			}
			var squares float64
			for k := range band {
				squares += (got[k] - band[k]) * (got[k] - band[k])
			}
			if rms := math.Sqrt(squares / float64(len(band))); !(rms < 5e-5) { // MATLAB's filters are rounded
				t.Errorf("%s %s, %d samples: RMS error %g", want.Wavelet, mode, len(want.Input), rms)
			}
		}
	}
	if cases != 888 {
		t.Errorf("read %d cases, want 888", cases)
	}
}

func TestDWTAgainstPyWavelets(t *testing.T) {
	type job struct {
		Wavelet, Mode string
		X             []float64
	}
	var jobs []job
	for i, name := range Names() {
		for m, mode := range modeNames {
			jobs = append(jobs, job{name, mode, noise([]int{5, 12, 33, 64, 211, 230}[(i+m)%6])})
		}
	}
	var results []struct {
		Bands     [][]float64
		Smooth    []float64
		MaxLevels int
	}
	need.Python(t, `
import json, sys, pywt
out = []
for j in json.load(sys.stdin):
    w, mode, x = j["Wavelet"], j["Mode"], j["X"]
    c = pywt.wavedec(x, w, mode, 2)
    smooth = pywt.waverec([c[0], c[1] / 2, c[2] * 0], w, mode)[:len(x)]
    out.append({"Bands": [b.tolist() for b in c[::-1]], "Smooth": smooth.tolist(), "MaxLevels": pywt.dwt_max_level(len(x), w)})
print(json.dumps(out))`, jobs, &results)

	var c Coefficients
	for i, j := range jobs {
		w, want := named(t, j.Wavelet), results[i]
		mode, _ := ParseMode(j.Mode)
		w.DWT(&c, j.X, 2, mode)
		for b, band := range c.all() {
			if d := distance(band, want.Bands[b]); d > 2e-10 {
				t.Errorf("%s %s, %d samples: band %d is off by %g", j.Wavelet, mode, len(j.X), b+1, d)
			}
		}
		clear(c.Details[0])
		for k := range c.Details[1] {
			c.Details[1][k] /= 2
		}
		y := make([]float64, len(j.X))
		if err := w.InverseDWT(y, &c, mode); err != nil || distance(y, want.Smooth) > 2e-10 {
			t.Errorf("%s %s, %d samples: the inverse is off by %g (%v)", j.Wavelet, mode, len(y), distance(y, want.Smooth), err)
		}
		if got := w.MaxLevels(len(y)); got != want.MaxLevels {
			t.Errorf("%s: MaxLevels(%d) = %d, want %d", j.Wavelet, len(y), got, want.MaxLevels)
		}
	}
}

// PyWavelets' SWT is periodic, so it is given the signal with mirrored margins.
func TestSWTAgainstPyWavelets(t *testing.T) {
	const levels = 3
	x := noise(56)
	var results []struct {
		Bands  [][]float64
		Smooth []float64
	}
	need.Python(t, `
import json, sys, numpy as np, pywt
job, out, pad = json.load(sys.stdin), [], 512
x = job["X"]
for name in job["Names"]:
    taps = pywt.Wavelet(name).dec_len
    c = pywt.swt(np.pad(x, pad, "symmetric"), name, 3, trim_approx=True)
    bands = [b[pad - (2**j - 1) * taps // 2:][:len(x) + (2**j - 1) * (taps - 1)].tolist() for b, j in zip(c[::-1], (1, 2, 3, 3))]
    out.append({"Bands": bands, "Smooth": pywt.iswt(c[:-1] + [c[-1] * 0], name)[pad:-pad].tolist()})
print(json.dumps(out))`, map[string]any{"X": x, "Names": Names()}, &results)

	var c Coefficients
	for i, name := range Names() {
		w := named(t, name)
		w.SWT(&c, x, levels)
		for b, band := range c.all() {
			if d := distance(band, results[i].Bands[b]); d > 2e-10 {
				t.Errorf("%s: band %d is off by %g", name, b+1, d)
			}
		}
		clear(c.Details[0])
		y := make([]float64, len(x))
		if err := w.InverseSWT(y, &c); err != nil || distance(y, results[i].Smooth) > 2e-10 {
			t.Errorf("%s: the inverse is off by %g (%v)", name, distance(y, results[i].Smooth), err)
		}
	}
}

func TestRoundTrip(t *testing.T) {
	const tolerance = 2e-14
	var c Coefficients
	check := func(w *Wavelet, n, levels int) {
		x, y := noise(n), make([]float64, n)
		for mode := range Mode(len(modeNames)) {
			w.DWT(&c, x, levels, mode)
			if err := w.InverseDWT(y, &c, mode); err != nil || distance(y, x) > tolerance {
				t.Fatalf("DWT %s %s, %d samples, %d levels: off by %g (%v)", w.name, mode, n, levels, distance(y, x), err)
			}
			clear(y)
		}
		w.SWT(&c, x, levels)
		if err := w.InverseSWT(y, &c); err != nil || distance(y, x) > tolerance {
			t.Fatalf("SWT %s, %d samples, %d levels: off by %g (%v)", w.name, n, levels, distance(y, x), err)
		}
	}
	for _, name := range Names() {
		w := named(t, name)
		for n := range 71 {
			check(w, n, n%3+1)
		}
		check(w, 9, 0)
		check(w, 1001, 5)
	}
	check(named(t, "sym8"), 88373, 8)
}

func TestSWTDoesNotWrap(t *testing.T) {
	x := make([]float64, 1001)
	x[len(x)-1] = 1
	var c Coefficients
	named(t, "sym8").SWT(&c, x, 4)
	for b, band := range c.all() {
		if distance(band[:500], make([]float64, 500)) != 0 {
			t.Errorf("the last sample shows at the start of band %d", b+1)
		}
	}
}

func TestLagCentresAnImpulse(t *testing.T) {
	const at = 500
	x := make([]float64, 2*at)
	x[at] = 1
	var c Coefficients
	for _, name := range []string{"haar", "db4", "sym8", "coif2", "bior2.2", "rbio3.5"} {
		w := named(t, name)
		w.SWT(&c, x, 4)
		for j, band := range c.Details {
			var energy, moment float64
			for i, v := range band {
				energy, moment = energy+v*v, moment+v*v*float64(i)
			}
			if off := moment/energy - float64(at+w.Lags(4)[j]); math.Abs(off) > 0.51 {
				t.Errorf("%s: band %d is %.2f samples off", name, j+1, off)
			}
		}
	}
}

func TestInverseRefusesWrongLengths(t *testing.T) {
	w, x := named(t, "db2"), noise(40)
	var c Coefficients
	w.DWT(&c, x, 2, Symmetric)
	if err := w.InverseSWT(x, &c); err == nil || !strings.Contains(err.Error(), "band 1 has 21 values, but 40 samples need 43") {
		t.Errorf("InverseSWT of a DWT: %v", err)
	}
	c.Approximation = nil
	if err := w.InverseDWT(x, &c, Symmetric); err == nil || !strings.Contains(err.Error(), "approximation has 0 values") {
		t.Errorf("InverseDWT with no approximation: %v", err)
	}
}

func TestReuseAllocatesNothing(t *testing.T) {
	w, x, y := named(t, "sym8"), noise(1001), make([]float64, 1001)
	var c Coefficients
	allocations := testing.AllocsPerRun(3, func() {
		w.DWT(&c, x, 5, Symmetric)
		if err := w.InverseDWT(y, &c, Symmetric); err != nil {
			t.Fatal(err)
		}
		w.SWT(&c, x, 4)
		if err := w.InverseSWT(y, &c); err != nil {
			t.Fatal(err)
		}
	})
	if allocations > 0 {
		t.Errorf("%g allocations", allocations)
	}
}

// The hash is the same on every architecture and at every level of vector instructions.
func TestGoldenBits(t *testing.T) {
	const want = "6fcb20ab4205df7269a2c6d25100a7c0f9e8b5cd70d560975768d17e71accf79"
	defer func(level simd.Level) { simd.Use = level }(simd.Use)
	for _, simd.Use = range simd.Levels() {
		var bits []byte
		var c Coefficients
		x, y := noise(301), make([]float64, 301)
		record := func(err error) {
			if err != nil {
				t.Fatal(err)
			}
			for _, v := range slices.Concat(append(c.all(), y)...) {
				bits = binary.LittleEndian.AppendUint64(bits, math.Float64bits(v))
			}
		}
		for i, name := range Names() {
			w, mode := named(t, name), Mode(i%len(modeNames))
			w.DWT(&c, x, 3, mode)
			record(w.InverseDWT(y, &c, mode))
			w.SWT(&c, x, 3)
			record(w.InverseSWT(y, &c))
		}
		if got := fmt.Sprintf("%x", sha256.Sum256(bits)); got != want {
			t.Errorf("%s: the hash is %s, want %s", simd.Use, got, want)
		}
	}
}
