package tone

import "math"

// largest is the size from which a sample counts as missing, so that no power overflows.
const largest = 1e60

// residual is a stretch of signal from which sinusoids have been taken.
type residual struct {
	first   int64     // the index of its first sample
	samples []float64 // with their gaps
	filled  []float64 // the same with the gaps bridged, as of the last call of fill
}

// fill bridges the gaps with straight lines, and returns how many samples are present.
func (r *residual) fill() (count int) {
	r.filled = append(r.filled[:0], r.samples...)
	x, last := r.filled, -1
	for i, v := range x {
		if !present(v) {
			continue
		}
		for j := last + 1; j < i; j++ {
			x[j] = v
			if last >= 0 {
				x[j] += (x[last] - v) * float64(i-j) / float64(i-last)
			}
		}
		last = i
		count++
	}
	for j := last + 1; j < len(x); j++ {
		x[j] = 0
		if last >= 0 {
			x[j] = x[last]
		}
	}
	return count
}

func present(v float64) bool { return math.Abs(v) < largest }
