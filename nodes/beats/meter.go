package beats

import (
	"math"
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
)

// Times in seconds.
const (
	rateWindow = 5 // of beats behind a rate
	staleAfter = 4 // with no beat, after which there is no rate
)

// meter turns the latest beats into a rate.
type meter struct {
	intervals []float64
	last      float64 // time of the latest beat
	trusted   bool
}

func (m *meter) State(s *engine.State) {
	s.Field("intervals", &m.intervals)
	s.Field("last", &m.last)
	s.Field("trusted", &m.trusted)
}

// add takes the next beat. The intervals before a short gap still count after it.
func (m *meter) add(time, interval float64, trusted bool) {
	const fewest, most = 3, 32
	if time-m.last > staleAfter {
		m.reset()
	}
	if m.last, m.trusted = time, trusted; interval > 0 && interval <= staleAfter {
		m.intervals = append(m.intervals, interval)
	}
	for len(m.intervals) > most || len(m.intervals) > fewest && sum(m.intervals)-m.intervals[0]/2 > rateWindow {
		m.intervals = slices.Delete(m.intervals, 0, 1)
	}
}

func (m *meter) reset() { m.intervals = m.intervals[:0] }

// rate returns the beats a minute at a time, or NaN. The longest and the shortest interval are left
// out, so that one missed or false beat does not show.
func (m *meter) rate(now float64) float64 {
	n, total := len(m.intervals), sum(m.intervals)
	if n < 2 || !m.trusted || now-m.last > staleAfter {
		return math.NaN()
	}
	if n >= 5 {
		n, total = n-2, total-slices.Min(m.intervals)-slices.Max(m.intervals)
	}
	return 60 * float64(n) / total
}
