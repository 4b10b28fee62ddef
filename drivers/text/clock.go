package text

import (
	"fmt"
	"math"
)

const (
	maxJump = day // seconds

	// A file may skip this many samples in all, and lostPerRow more for each row that it has.
	maxLost    = 50e6
	lostPerRow = 100
)

// clock follows a time column, and says how many samples are missing before each row.
type clock struct {
	column int
	name   string
	stamps stamps
	pace

	read    float64 // the last stamp from next
	wrapped float64 // what is added to stamps since their counter began again

	last       float64 // the stamp of the last row placed
	hurried    float64 // periods that the short steps before it made up
	drift      float64 // periods that the stamps have gained on the samples
	rows, gaps float64 // samples placed of each kind
}

// next returns the stamp in a cell, or false if it holds something else.
func (k *clock) next(cell []byte) (float64, bool) {
	t, ok := k.stamps.read(cell)
	if math.IsNaN(t) {
		if k.stamps.begun {
			k.read += k.period
			return k.read, ok
		}
		return t, ok
	}
	if back := k.read - (t + k.wrapped); back > k.longest {
		k.wrapped += k.wrap(back)
	}
	k.read = t + k.wrapped
	return k.read, true
}

// wrap returns the span of the clock face or binary counter that explains a step back, or 0.
func (k *clock) wrap(back float64) float64 {
	spans := []float64{math.Exp2(math.Round(math.Log2(back)))}
	if k.stamps.moments {
		if k.stamps.days != nil {
			return 0
		}
		if back > day*3/4 && back < day {
			return day
		}
		spans = []float64{3600, day / 2}
	}
	for _, span := range spans {
		if span >= 256 && span > back && span-back <= k.longest && k.read-k.wrapped+k.stamps.first >= span-k.longest-float64(k.stamps.whole) {
			return span
		}
	}
	return 0
}

// place returns how many samples are missing before the row with stamps[0]. It returns -1 if that
// hangs on rows still to come. rate is in hertz, or 0.
func (k *clock) place(stamps []float64, final bool, rate float64, warn func(kind, message string)) (int, error) {
	if math.IsNaN(stamps[0]) {
		return 0, nil
	}
	step := stamps[0] - k.last
	if k.rows == 0 {
		step = k.period
	}
	lost := 0.0
	switch {
	case step > k.longest:
		after, complete := k.haste(stamps, +1)
		if !complete && !final {
			return -1, nil
		}
		lost = k.lost(step, max(k.hurried, after))
		if rate > 0 && lost/rate > maxJump || !(k.gaps+lost <= maxLost+lostPerRow*k.rows) {
			return 0, fmt.Errorf("column %q jumps ahead by %s, too far for a gap; mend the time, split the file there, or %s",
				k.name, k.span(step, rate), ignoreTime)
		}
		if lost > 0 {
			warn("jumps in time", fmt.Sprintf("column %q jumps ahead by %s: a gap of %.0f samples", k.name, k.span(step, rate), lost))
		}
	case step < -k.longest:
		return 0, fmt.Errorf("column %q runs backward by %s; sort the rows, split the file there, or %s", k.name, k.span(-step, rate), ignoreTime)
	case step < 0:
		warn("steps back in time", fmt.Sprintf("column %q runs backward by %s; the rows are kept in the file's order", k.name, k.span(-step, rate)))
	case step == 0 && !k.repeats:
		warn("repeated times", fmt.Sprintf("column %q repeats a time; both rows are kept", k.name))
	}
	if k.isShort(step) {
		k.hurried += 1 - step/k.period
	} else {
		k.hurried = 0
	}
	k.last, k.rows, k.gaps = stamps[0], k.rows+1, k.gaps+lost

	k.drift += step/k.period - 1 - lost
	allowed := 0.1 // seconds
	if k.uneven {
		allowed = 1
	}
	if step <= k.longest && step > 0 && rate > 0 && math.Abs(k.drift) > max(allowed*rate+k.rows/1000, 2*k.longest/k.period) {
		warn("drifts in time", fmt.Sprintf("column %q has drifted %s from even sampling at %.6g Hz: the rate is not constant",
			k.name, k.span(math.Abs(k.drift)*k.period, rate), rate))
		k.drift = 0
	}
	return int(lost), nil
}

func (k *clock) span(step, rate float64) string {
	if rate == 0 {
		return fmt.Sprintf("%.6g", step)
	}
	return fmt.Sprintf("%.6g s", step/k.period/rate)
}
