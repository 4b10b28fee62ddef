package filter

import (
	"fmt"
	"math"
	"slices"
)

const (
	// A Kaiser window with this β, over this many periods of the lower rate on each side, is flat up
	// to 0.42 of that rate and about 80 dB down from 0.58.
	kaiserBeta = 8
	sincLobes  = 16
	// finestPhases is the most kernels that are tabled for one period of the lower rate.
	finestPhases = 256
	widestRatio  = 10000
)

// resampler reads a signal between its samples, through a windowed sinc.
type resampler struct {
	from, to float64
	half     int       // the kernel covers this many samples on each side of a position
	phases   int       // kernels tabled for each input sample
	table    []float64 // phases + 1 kernels
	padded   []float64
}

func newResampler(from, to float64) (*resampler, error) {
	if ratio := to / from; !(from > 0 && ratio <= widestRatio && ratio*widestRatio >= 1) {
		return nil, fmt.Errorf("%g Hz is not within a factor of %d of %g Hz; resample in two steps", to, widestRatio, from)
	}
	scale := min(to/from, 1)
	r := &resampler{from: from, to: to, half: int(math.Ceil(sincLobes / scale)), phases: 1}
	// A simple ratio meets only a few phases. Any other is interpolated between many.
	for float64(r.phases) < finestPhases*scale && math.Mod(float64(r.phases)*from, to) != 0 {
		r.phases++
	}
	r.table = make([]float64, (r.phases+1)*2*r.half)
	for phase := range r.phases + 1 {
		kernel, sum := r.kernel(phase), 0.0
		for i := range kernel {
			kernel[i] = windowedSinc((float64(i+1-r.half) - float64(phase)/float64(r.phases)) * scale)
			sum += kernel[i]
		}
		for i := range kernel {
			kernel[i] /= sum
		}
	}
	return r, nil
}

func windowedSinc(t float64) float64 {
	inside := 1 - t*t/(sincLobes*sincLobes)
	if inside <= 0 || t != 0 && t == math.Round(t) {
		return 0
	}
	bessel := 1.0
	for k, term := 1.0, 1.0; term > 1e-12*bessel; k++ {
		term *= kaiserBeta * kaiserBeta * inside / (4 * k * k)
		bessel += term
	}
	if t == 0 {
		return bessel
	}
	return bessel * math.Sin(math.Pi*t) / (math.Pi * t)
}

func (r *resampler) kernel(phase int) []float64 {
	return r.table[phase*2*r.half:][:2*r.half]
}

// position returns where an output sample lies among the input's.
func (r *resampler) position(index int64) float64 { return float64(index) * r.from / r.to }

// ceiling returns the first output sample that is not before an input sample.
func (r *resampler) ceiling(input int64) int64 {
	index := int64(float64(input)*r.to/r.from) - 1
	for r.position(index) < float64(input) {
		index++
	}
	return index
}

// at returns an output sample from x, which begins at the input index first. It is missing when
// the input sample at or just before its time is.
func (r *resampler) at(index int64, x []float64, first int64) float64 {
	position := r.position(index)
	whole := math.Floor(position)
	i := int(int64(whole) - first)
	if i+1 >= r.half && i+r.half < len(x) {
		if v := r.weigh(x[i+1-r.half:i+1+r.half], position-whole); !math.IsNaN(v) {
			return v
		}
	}
	if math.IsNaN(x[i]) {
		return math.NaN()
	}
	// Beyond the ends of the stretch, its last samples are held.
	r.padded = slices.Grow(r.padded[:0], 2*r.half)[:2*r.half]
	for _, step := range [...]int{-1, 1} {
		for k, j := r.half-1, i; k >= 0 && k < len(r.padded); k += step {
			r.padded[k] = x[j]
			if j+step >= 0 && j+step < len(x) && !math.IsNaN(x[j+step]) {
				j += step
			}
		}
	}
	return r.weigh(r.padded, position-whole)
}

// weigh returns the value that lies a fraction of a sample after x[r.half-1].
func (r *resampler) weigh(x []float64, fraction float64) float64 {
	level, place := x[r.half-1], float64(fraction*float64(r.phases))
	if nearest := math.Round(place); math.Abs(place-nearest) < 1e-6 {
		return level + dot(r.kernel(int(nearest)), x, level)
	}
	phase := int(place)
	a, b := dot(r.kernel(phase), x, level), dot(r.kernel(phase+1), x, level)
	return level + (a + float64((place-float64(phase))*(b-a)))
}

// dot returns Σ kernel·(x − level), for an even length. A flat line so comes out exactly flat.
func dot(kernel, x []float64, level float64) float64 {
	var even, odd float64
	x = x[:len(kernel)]
	for i := 1; i < len(kernel); i += 2 {
		even += float64(kernel[i-1] * (x[i-1] - level))
		odd += float64(kernel[i] * (x[i] - level))
	}
	return even + odd
}

// Resample appends to dst the signal x at another rate: ⌈len(x)·to/from⌉ samples, the first at the
// time of x[0]. NaN is a missing sample. What lies above half the lower rate is filtered out.
func Resample(dst, x []float64, from, to float64) ([]float64, error) {
	r, err := newResampler(from, to)
	if err != nil {
		return dst, err
	}
	for index := range r.ceiling(int64(len(x))) {
		dst = append(dst, r.at(index, x, 0))
	}
	return dst, nil
}
