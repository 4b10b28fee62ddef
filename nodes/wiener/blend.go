package wiener

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/internal/buffer"
	"github.com/pulsegraph/pulsegraph/nodes/internal/window"
	"github.com/pulsegraph/pulsegraph/nodes/wavelet"
)

// These were fitted together by least squares, on 17 records of MIT-BIH and 17 PPG records of the 2015
// Challenge under white and muscle noise, and rounded. A tilt is the factor by which a value
// changes with each octave down from half the bandwidth.
const (
	// A departure from the prediction is what exceeds this many times the power of the noise, taken
	// over one independent coefficient on each side.
	briefDeparture = 2.8
	// The weights of a departure in the band itself and in the next coarser one, where it shows better.
	ownDeparture, coarserDeparture = 0.6, 0.22
	// variabilityTilt is the tilt of variability, which the fine bands have more of.
	variabilityTilt = 0.78
	// The weights of the noise that comes through from the signal, and of that from the prediction.
	signalNoise, predictionNoise = 0.58, 1.15
	// blendSigmas is the threshold of the pilot, in standard deviations of the noise so weighted.
	blendSigmas = 5
	// The last step overrates the noise in the fine bands, where the pilot has most false alarms.
	overrating, overratingTilt, mostOverrating = 1.4, 0.5, 30
	// nearbyPower is the weight of the pilot's power around a coefficient, which fills its zero crossings.
	nearbyPower = 0.5
	// The last step reaches this many bands below the measured ones. Slower bands are nearly all signal.
	shrunkLevels = 3
)

// blender is the adaptive counterpart of filter.denoiseFrom. Apart from motion it holds only scratch space.
type blender struct {
	*filter
	span   float64 // half the rate, in multiples of the bandwidth
	motion motion
	detail restorer

	remainder, predicted wavelet.Coefficients
	excess, left         [][]float64 // powers by level and coefficient: of departures, and of the noise after weigh
	sums                 []float64
}

func newBlender(f *filter, b *engine.Binding, plan window.Plan) (*blender, error) {
	format := &b.In[0]
	detail, err := newRestorer(min(f.meter.measured+1, f.levels))
	blender := &blender{
		filter: f, span: format.Rate / 2 / b.Args.Float("bandwidth"), detail: detail,
		excess: make([][]float64, f.levels), left: make([][]float64, f.levels),
	}
	if b.Args.Flag("motion") && f.meter.measured < f.levels {
		patch := b.Args.Float("patch") * format.Rate
		blender.motion = motion{windows: int(math.Ceil(motionPatches * patch / float64(plan.Hop))), variance: make([]float64, f.levels)}
	}
	return blender, err
}

// blend sets dst to the signal in x, given a prediction whose own noise has share times the variance
// of that in x. It weighs the two against each other, and then shrinks at the noise level that is left.
func (f *blender) blend(dst, x, prediction, share []float64) error {
	if !f.lay(len(x)) {
		copy(dst, x)
		return nil
	}
	f.main.SWT(&f.remainder, floats.SubTo(dst, x, prediction), f.levels)
	f.main.SWT(&f.predicted, prediction, f.levels)
	f.meter.measure(f.variance, &f.remainder, &f.remainder, f.main.lags, f.grid)
	power := f.power(&f.predicted, 0, f.levels)
	if f.motion.windows > 0 {
		f.addMotion(power)
	}
	for level := range f.levels {
		f.findDepartures(level)
	}
	for level := range f.levels {
		f.weigh(level, share)
	}
	if err := f.main.InverseSWT(dst, &f.remainder); err != nil {
		return err
	}
	floats.Add(dst, prediction)
	if err := f.shrinkLeft(dst); err != nil {
		return err
	}
	if f.span < leastSpan {
		return nil
	}
	return f.detail.restore(dst, x, power*f.span)
}

// octave returns how many octaves the middle of a band lies below half the bandwidth.
func (f *blender) octave(level int) float64 { return float64(level) - 0.5 - math.Log2(f.span) }

// power returns the window's mean power in a range of bands.
func (f *blender) power(c *wavelet.Coefficients, from, to int) (sum float64) {
	for level := from; level < to; level++ {
		sum += math.Ldexp(meanSquare(f.main.inside(c, level, f.grid.samples)), -level-1)
	}
	return sum
}

// findDepartures sets the excess of one band of the remainder: the power that noise does not explain.
func (f *blender) findDepartures(level int) {
	excess := f.localPower(&f.excess[level], f.remainder.Details[level], 2<<level)
	for b, noise := range f.variance[level] {
		from, to := f.grid.cover(b, f.main.lags[level], len(excess))
		for i := from; i < to; i++ {
			v := excess[i] - briefDeparture*noise
			excess[i] = (v + math.Abs(v)) / 2 // at least 0, with no branch
		}
	}
}

// weigh scales one band of the remainder by the part of it that is the prediction's fault, and sets
// the variance of the noise that the corrected prediction is left with.
func (f *blender) weigh(level int, shares []float64) {
	band, predicted, lag := f.remainder.Details[level], f.predicted.Details[level], f.main.lags[level]
	next := min(level+1, f.levels-1)
	excess, coarser := f.excess[level], f.excess[next][f.main.lags[next]-lag:]
	left := buffer.Resize(&f.left[level], len(band))
	varies := variability * math.Pow(variabilityTilt, f.octave(level))
	for b, both := range f.variance[level] {
		share := shares[(f.grid.edge(b)+f.grid.edge(b+1))/2]
		own := both / (1 + share)
		fromSignal, fromPrediction := signalNoise*own, predictionNoise*share*own
		from, to := f.grid.cover(b, lag, len(band))
		for i := from; i < to; i++ {
			fault := ownDeparture*excess[i] + coarserDeparture*coarser[i] + varies*predicted[i]*predicted[i] + fromPrediction
			g := gain(fault, own)
			band[i] *= g
			left[i] = g*g*fromSignal + (1-g)*(1-g)*fromPrediction
		}
	}
}

// shrinkLeft is filter.shrink for the noise that weigh has left, whose level differs from one
// coefficient to the next.
func (f *blender) shrinkLeft(x []float64) error {
	levels := min(f.meter.measured+shrunkLevels, f.levels)
	f.main.SWT(&f.c, x, levels)
	f.pilot.SWT(&f.guess, x, levels)
	for level, band := range f.guess.Details {
		left, shift := f.left[level], f.main.lags[level]-f.pilot.lags[level]
		for i, c := range band {
			if c*c < blendSigmas*blendSigmas*left[min(max(i+shift, 0), len(left)-1)] {
				band[i] = 0
			}
		}
	}
	if err := f.pilot.InverseSWT(x, &f.guess); err != nil {
		return err
	}
	f.main.SWT(&f.guess, x, levels)
	for level, band := range f.c.Details {
		guess := f.guess.Details[level]
		nearby := f.localPower(&f.excess[level], guess, 1<<level)
		over := min(overrating*math.Pow(overratingTilt, f.octave(level)), mostOverrating)
		for i, noise := range f.left[level] {
			band[i] *= gain(guess[i]*guess[i]+nearbyPower*nearby[i], over*noise)
		}
	}
	return f.main.InverseSWT(x, &f.c)
}

// localPower sets dst to the mean square of x within reach of each value, and returns it.
func (f *blender) localPower(dst *[]float64, x []float64, reach int) []float64 {
	width := 2*reach + 1
	sums, total, scale := buffer.Resize(&f.sums, len(x)+width), 0.0, 1/float64(width)
	clear(sums[:reach+1])
	for i, v := range x {
		total += scale * v * v
		sums[reach+1+i] = total
	}
	for i := reach + 1 + len(x); i < len(sums); i++ {
		sums[i] = total
	}
	return floats.SubTo(buffer.Resize(dst, len(x)), sums[width:], sums[:len(x)])
}

func meanSquare(x []float64) float64 { return floats.Dot(x, x) / float64(len(x)) }
