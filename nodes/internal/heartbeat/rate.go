package heartbeat

import (
	"math"
	"slices"
)

// Times in seconds.
const (
	rateWindow = 5 // of beats behind a rate
	staleAfter = 4 // with no beat, after which there is no rate
)

// Meter turns the latest beats into a rate.
type Meter struct {
	beats []metered
}

type metered struct{ time, interval, likeness float64 }

// Add takes the next beat. A NaN interval starts afresh, and a NaN likeness counts as a good one.
func (m *Meter) Add(time, interval, likeness float64) {
	const fewest, most = 3, 32
	if !(interval > 0 && interval < staleAfter) {
		m.Reset()
		return
	}
	m.beats = append(m.beats, metered{time, interval, likeness})
	for len(m.beats) > most || len(m.beats) > fewest && m.beats[0].time-m.beats[0].interval/2 < time-rateWindow {
		m.beats = slices.Delete(m.beats, 0, 1)
	}
}

// Reset forgets all beats.
func (m *Meter) Reset() { m.beats = m.beats[:0] }

// Rate returns the beats a minute at a time. It is NaN when the beats are too few, too old, or too
// unlike each other to be a heart's.
func (m *Meter) Rate(now float64) float64 {
	n := len(m.beats)
	if n < 2 || now-m.beats[n-1].time > staleAfter {
		return math.NaN()
	}
	sum, shortest, longest, unlike := 0.0, math.Inf(1), 0.0, 0
	for _, b := range m.beats {
		sum, shortest, longest = sum+b.interval, min(shortest, b.interval), max(longest, b.interval)
		if b.likeness < Alike {
			unlike++
		}
	}
	if sum < 2 || 3*unlike > n {
		return math.NaN()
	}
	if n >= 5 {
		sum, n = sum-shortest-longest, n-2
	}
	return 60 * float64(n) / sum
}

// Alike is the likeness from which a beat is taken to repeat an earlier one.
const Alike = 0.85
