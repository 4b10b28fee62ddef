package rhythm

import (
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
)

// Differences between the logarithms of intervals, and so about fractions of an interval. By design they
// span what jitter, breathing and ectopic beats give.
const (
	fine   = 0.02
	middle = 0.06
	coarse = 0.2
)

// Counts of intervals, tuned.
const (
	remembered = 20 // among which the like of a new one is sought
	warmUp     = 4  // before the first that is measured
	fewest     = 12 // for a decision that is sure
	enough     = 20 // for any decision: 24 s at 50 bpm
)

// Log-odds of fibrillation, tuned. The last two were set with all of the fibrillation database in view.
const (
	sure   = 3
	begins = 1
	ends   = -4
)

// memories are the time constants of the running means, in intervals, tuned.
var memories = [...]int{8, 32}

const (
	measures = 15
	features = len(memories)*measures + 1
)

// evidence sums up how unpredictable the intervals between conducted beats are.
type evidence struct {
	count     int                 // of intervals, up to where the means have settled
	intervals [remembered]float64 // their logarithms, newest first
	means     [features - 1]float64

	fibrillating, decided bool
}

func (e *evidence) State(s *engine.State) {
	s.Field("count", &e.count)
	s.Array("intervals", &e.intervals, 20)
	s.Array("means", &e.means, 30)
	s.Field("fibrillating", &e.fibrillating)
	s.Field("decided", &e.decided)
}

// add takes the logarithm of the next interval, and whether a ventricular beat came just before it.
func (e *evidence) add(interval float64, afterEctopic bool) {
	copy(e.intervals[1:], e.intervals[:])
	e.intervals[0] = interval
	e.count = min(e.count+1, warmUp+memories[len(memories)-1])
	if e.count <= warmUp {
		return
	}
	latest := measure(e.intervals[:min(e.count, remembered)])
	if afterEctopic {
		latest[measures-1] = 1
	}
	for i, memory := range memories {
		means, weight := e.means[i*measures:], 1/float64(min(e.count-warmUp, memory))
		for k, v := range latest {
			means[k] += weight * (v - means[k])
		}
	}
}

// features returns the network's input: the means, and how new they are.
func (e *evidence) features() (f [features]float64) {
	copy(f[:], e.means[:])
	f[features-1] = fewest / float64(e.count)
	return f
}

// decide brings the decision up to date. It has hysteresis, so that it does not flicker.
func (e *evidence) decide() (fibrillating, decided bool) {
	if e.count < fewest {
		return false, false
	}
	f := e.features()
	odds := model.logOdds(&f)
	switch {
	case e.fibrillating:
		e.fibrillating = odds > ends
	case e.decided:
		e.fibrillating = odds > begins
	case e.count >= enough || math.Abs(odds) > sure:
		e.fibrillating = odds > 0
		e.decided = true
	}
	return e.fibrillating, e.decided
}

// measure says in several ways how well x[0] follows from the intervals before it. Each is bounded, so
// that one wild interval counts for little.
func measure(x []float64) [measures]float64 {
	step, before, third := x[0]-x[1], x[1]-x[2], x[2]-x[3]
	alike, nearest, forecast := recurrence(x)
	return [...]float64{
		// The change from the last interval, which is small at most beats of any other rhythm.
		size(step, fine),
		size(step, coarse),
		size(max(math.Abs(step), math.Abs(before)), fine),
		size(min(math.Abs(step), math.Abs(before), math.Abs(third)), fine),
		// Cycles of two, three and four beats.
		size(x[0]-x[2], middle),
		size(x[0]-x[3], middle),
		size(x[0]-x[4], middle),
		// Smooth swings, as with breathing.
		size(step-before, middle),
		signed(step, middle) * signed(before, middle),
		signed(step, middle) * signed(third, middle),
		// An early beat and then a pause.
		size(max(0, min(step, -before)), coarse),
		// Intervals that recur, singly and in sequence.
		alike,
		size(nearest, fine),
		size(forecast, middle),
		// The last is for add to set: a ventricular beat unsettles the intervals after it.
		0,
	}
}

// recurrence returns the share of the earlier intervals that are like x[0], the distance to the earlier
// pair that is most like the latest, and the error of forecasting x[0] by what came after the pair most
// like the one before it.
func recurrence(x []float64) (alike, nearest, forecast float64) {
	nearest = math.Inf(1)
	closest := math.Inf(1)
	earlier := len(x) - 3
	for i := 1; i <= earlier; i++ {
		d0, d1, d2 := math.Abs(x[0]-x[i]), math.Abs(x[1]-x[i+1]), math.Abs(x[2]-x[i+2])
		alike += 1 - size(d0*d0, fine*fine)
		nearest = min(nearest, d0+d1)
		if d1+d2 < closest {
			closest = d1 + d2
			forecast = d0
		}
	}
	return alike / float64(earlier), nearest, forecast
}

// signed maps d to between -1 and 1, and scale to a half.
func signed(d, scale float64) float64 { return d / (math.Abs(d) + scale) }

func size(d, scale float64) float64 { return math.Abs(signed(d, scale)) }
