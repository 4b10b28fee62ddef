package mend_test

import (
	"math"
	"slices"
	"testing"

	"github.com/pulsegraph/pulsegraph/engine"
)

// pulse is a pacing spike.
type pulse struct {
	shape           string
	height, seconds float64
}

// at returns its value at a time after its start.
func (p pulse) at(t float64) float64 {
	on := step(t < p.seconds)
	switch p.shape {
	case "biphasic":
		return p.height * (1.6*step(t < p.seconds/2) - 0.6*on)
	case "tailed":
		return p.height * (on - 0.1*(1-on)*math.Exp((p.seconds-t)/0.02))
	}
	return p.height * on
}

// before returns the times that precede each beat but the first.
func before(beats []float64, seconds float64) []float64 {
	return mapped(beats[1:], func(_ int, t float64) float64 { return t - seconds })
}

func pace(x []float64, rate float64, times []float64, p pulse) []float64 {
	y := slices.Clone(x)
	for _, t := range times {
		after := y[int(t*rate):]
		for i := range min(len(after), int(0.15*rate)) {
			after[i] += p.at(float64(i) / rate)
		}
	}
	return y
}

// ring adds spikes of 2 mV as they are after interpolation from 125 to 250 Hz.
func ring(x, times []float64) []float64 {
	y := slices.Clone(x)
	for _, t := range times {
		at := int(t * 250)
		y[at] += 2
		for i := 1; i < 12; i += 2 {
			u := math.Pi * float64(i) / 2
			lobe := 2 * math.Sin(u) / u * math.Cos(u/12)
			y[at-i] += lobe
			y[at+i] += lobe
		}
	}
	return y
}

func TestPacingSpikes(t *testing.T) {
	for _, rate := range []float64{125, 250, 360, 500, 2000} {
		x, beats := noisy(t, "ecg", rate)
		for _, p := range []pulse{{"square", 0.5, 0.0005}, {"square", 5, 0.002}, {"square", -2, 0.008}, {"biphasic", 3, 0.004}, {"tailed", 5, 0.002}} {
			got := apply(t, "despike()", rate, pace(x, rate, before(beats, 0.24), p))
			count := len(beats) - 1
			if e := worst(got.y, x); e > 0.07 || len(got.spikes) != count || got.count("pacing") != float64(count-4) {
				t.Fatalf("%v at %g Hz: %g mV is left; %d spikes of %d, %g of them pacing", p, rate, e, len(got.spikes), count, got.count("pacing"))
			}
			if last := got.spikes[count-1]; !last.Flag("pacing") || math.Abs(last.Number("size")/p.height-1) > 0.15 {
				t.Errorf("%v at %g Hz gives %v", p, rate, last)
			}
		}
	}
}

func TestTwoChambersAndLostSamples(t *testing.T) {
	x, beats := noisy(t, "ecg", 250)
	for i := 5; i < len(x); i += 12 {
		x[i] = math.NaN()
	}
	p := pulse{"square", 2, 0.008}
	got := apply(t, "despike()", 250, pace(pace(x, 250, before(beats, 0.2), p), 250, before(beats, 0.05), p))
	if e := worst(got.y, x); e > 0.07 || got.count("pacing") < 30 {
		t.Errorf("%g mV is left, and %g spikes are pacing", e, got.count("pacing"))
	}
}

func TestSpikesThatRing(t *testing.T) {
	x, beats := noisy(t, "ecg", 250)
	got := apply(t, "despike()", 250, ring(x, before(beats, 0.24)))
	if e := worst(got.y, x); e > 0.25 || len(got.spikes) != len(beats)-1 {
		t.Errorf("%g mV is left, after %d spikes of %d", e, len(got.spikes), len(beats)-1)
	}
}

func TestWildSamples(t *testing.T) {
	for _, rate := range []float64{100, 250, 1000} {
		x, beats := noisy(t, "ecg", rate)
		x = counts(x, 200, 2048)
		places := []float64{0, 1.1, 3.7, 4.05, beats[7], beats[9] - 0.012, 13.3, 17}
		for _, wild := range [][]float64{{0}, {4095}, {0, 0, 0}, {-1e9, 1e12}} {
			y := slices.Clone(x)
			for _, at := range places {
				copy(y[int(at*rate):], wild)
			}
			got := apply(t, "despike()", rate, y)
			if e := worst(got.y, x); e > 260 || got.count("spike") != float64(len(places)) {
				t.Errorf("%v at %g Hz: %g counts are left, and %g spikes noted", wild, rate, e, got.count("spike"))
			}
		}
	}
}

func TestAMouseKeepsItsRWaves(t *testing.T) {
	for _, c := range []struct {
		rate  float64
		calls string
		from  float64 // seconds
	}{{1000, "despike()", 0}, {2000, "despike()", 0}, {500, "despike{ width = 0.001 }", 0}, {500, "despike()", 2}} {
		x := mapped(make([]float64, int(10*c.rate)), func(i int, _ float64) float64 {
			ms := 1000*math.Mod(float64(i)/c.rate, 60.0/550) - 50
			return math.Exp(-ms*ms/4.5) - 0.2*math.Exp(-(ms-4)*(ms-4)/4) + 0.01*math.Sin(float64(i*i))
		})
		late := func(e engine.Event) bool { return e.Time >= c.from }
		if got := apply(t, c.calls, c.rate, x); slices.ContainsFunc(got.spikes, late) {
			t.Errorf("%s at %g Hz removes %d", c.calls, c.rate, len(got.spikes))
		}
	}
}
