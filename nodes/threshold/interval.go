package threshold

import (
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
)

// byLobes turns a shrink function into its interval form (Kopsinis and McLaughlin): each lobe
// between two zero crossings is scaled whole, by what shrink does to its extremum. An IMF passes
// through zero even where it is all signal, so shrinking its samples one by one would notch it.
func byLobes(shrink engine.Shrink) engine.Shrink {
	var extrema, shrunk []float64
	var ends []int
	return func(dst, src []float64, t float64) error {
		extrema, ends = extrema[:0], ends[:0]
		extremum := 0.0
		for i, v := range src {
			if v < 0 && extremum > 0 || v > 0 && extremum < 0 {
				extrema, ends, extremum = append(extrema, extremum), append(ends, i), v
			} else if math.Abs(v) > math.Abs(extremum) {
				extremum = v
			}
		}
		if extremum == 0 {
			copy(dst, src)
			return nil
		}
		extrema, ends = append(extrema, extremum), append(ends, len(src))
		shrunk = append(shrunk[:0], extrema...)
		if err := shrink(shrunk, extrema, t); err != nil {
			return err
		}
		i := 0
		for lobe, end := range ends {
			for gain := shrunk[lobe] / extrema[lobe]; i < end; i++ {
				dst[i] = gain * src[i]
			}
		}
		return nil
	}
}
