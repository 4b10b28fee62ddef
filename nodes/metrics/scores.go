package metrics

import (
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
)

// Scores compare a signal with a reference r. The error e is their difference, its mean included.
// A score that the samples do not define is NaN. The ratios in dB are +Inf for a perfect match.
type Scores struct {
	Samples     int64   // the pairs that were scored
	SNR         float64 // dB: the variance of r over MSE, so an offset in r earns nothing
	SNRWithMean float64 // dB: Σr² / Σe²
	PSNR        float64 // dB: the largest r² over MSE
	MSE         float64 // the mean of e²
	RMSE        float64 // its root
	MAE         float64 // the mean of |e|
	PRD         float64 // per cent: 100·√(Σe² / Σr²)
	Correlation float64 // Pearson's
}

// Score compares x with a reference of the same length. It leaves out pairs with a NaN.
func Score(x, reference []float64) Scores {
	if len(x) != len(reference) {
		panic("metrics: the lengths differ")
	}
	var a Accumulator
	for i, v := range x {
		a.Add(v, reference[i])
	}
	return a.Scores()
}

// Gain returns the dB by which cleaned is nearer to the reference than noisy is. It leaves out
// the samples that any of the three lacks. They have one length.
func Gain(cleaned, noisy, reference []float64) float64 {
	if len(cleaned) != len(reference) || len(noisy) != len(reference) {
		panic("metrics: the lengths differ")
	}
	var t tally
	for i, v := range cleaned {
		if !math.IsNaN(v + noisy[i]) {
			t.add(v, reference[i], noisy[i])
		}
	}
	return t.gain()
}

// Accumulator scores a stream in constant memory. The zero value is ready.
type Accumulator struct {
	n                 int64
	meanX, meanR      float64
	xx, rr, xr        float64 // sums of products about the means, kept by Welford's method
	squared, absolute float64 // sums of the error
	peak              float64
}

// storedAccumulator keeps the layout out of the exported type's methods.
type storedAccumulator Accumulator

func (a *storedAccumulator) State(s *engine.State) {
	s.Field("n", &a.n)
	s.Field("mean_x", &a.meanX)
	s.Field("mean_r", &a.meanR)
	s.Field("xx", &a.xx)
	s.Field("rr", &a.rr)
	s.Field("xr", &a.xr)
	s.Field("squared", &a.squared)
	s.Field("absolute", &a.absolute)
	s.Field("peak", &a.peak)
}

// Add takes one sample and its reference, unless either is NaN.
func (a *Accumulator) Add(x, reference float64) {
	e := x - reference
	if math.IsNaN(e) {
		return
	}
	a.n++
	dx, dr, weight := x-a.meanX, reference-a.meanR, 1/float64(a.n)
	a.meanX += dx * weight
	a.meanR += dr * weight
	a.xx += dx * (x - a.meanX)
	a.rr += dr * (reference - a.meanR)
	a.xr += dx * (reference - a.meanR)
	a.squared += e * e
	a.absolute += math.Abs(e)
	a.peak = max(a.peak, math.Abs(reference))
}

// Scores returns the scores of all that has been added.
func (a *Accumulator) Scores() Scores {
	n := float64(a.n)
	energy, mse := a.rr+n*a.meanR*a.meanR, a.squared/n
	return Scores{
		Samples:     a.n,
		SNR:         decibels(a.rr, a.squared),
		SNRWithMean: decibels(energy, a.squared),
		PSNR:        decibels(a.peak*a.peak, mse),
		MSE:         mse,
		RMSE:        math.Sqrt(mse),
		MAE:         a.absolute / n,
		PRD:         100 * math.Sqrt(a.squared/energy),
		Correlation: max(-1, min(1, a.xr/(math.Sqrt(a.xx)*math.Sqrt(a.rr)))),
	}
}

func decibels(power, over float64) float64 { return 10 * math.Log10(power/over) }

// tally holds the three comparisons among a cleaned signal, the truth and the noisy input.
type tally struct{ after, before, againstNoisy Accumulator }

func (t *tally) State(s *engine.State) {
	s.Field("after", (*storedAccumulator)(&t.after))
	s.Field("before", (*storedAccumulator)(&t.before))
	s.Field("against_noisy", (*storedAccumulator)(&t.againstNoisy))
}

func (t *tally) add(cleaned, reference, noisy float64) {
	t.after.Add(cleaned, reference)
	t.before.Add(noisy, reference)
	t.againstNoisy.Add(cleaned, noisy)
}

func (t *tally) gain() float64 { return decibels(t.before.Scores().MSE, t.after.Scores().MSE) }
