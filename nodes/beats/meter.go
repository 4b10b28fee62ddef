package beats

import (
	"math"
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/internal/heartbeat"
)

// Times in seconds.
const (
	rateWindow = 5 // of beats behind a rate
	staleAfter = 4 // with no beat, after which there is no rate
)

// The reasons for an unknown rate that are the meter's own.
const (
	noBeats     = "no_beats"
	tooFewBeats = string(heartbeat.TooFew)
)

// meter turns the latest beats into a rate.
type meter struct {
	intervals []float64 // between trusted beats
	last      float64   // time of the latest beat
	trusted   bool      // the latest beat is

	doubt    string  // why not
	taken    float64 // time of the latest beat whose interval counts
	previous float64 // the interval of the latest beat
}

func (m *meter) State(s *engine.State) {
	s.Field("intervals", &m.intervals)
	s.Field("last", &m.last)
	s.Field("trusted", &m.trusted)
	if s.Version() < 1 {
		m.taken = m.last
		return
	}
	s.Field("doubt", &m.doubt)
	s.Field("taken", &m.taken)
	s.Field("previous", &m.previous)
}

// add takes the next beat. The intervals before a short gap or artefact still count after it.
func (m *meter) add(beat *engine.Event) {
	if beat.Time-m.taken > staleAfter {
		m.intervals = m.intervals[:0]
	}
	interval, trusted := beat.Number("interval"), beat.Number("trusted") != 0
	if trusted && !m.trusted && len(m.intervals) == 0 && m.doubt != string(heartbeat.Artefact) {
		// Trust comes a beat or two into a clean signal, and the intervals that earned it count.
		if agree(m.previous, interval) {
			m.take(beat.Time, m.previous)
			m.take(beat.Time, interval)
		} else if math.IsNaN(m.previous) {
			m.take(beat.Time, interval)
		}
	} else if trusted && m.trusted {
		m.take(beat.Time, interval)
	}
	m.last = beat.Time
	m.trusted = trusted
	m.doubt = beat.Text("doubt")
	m.previous = interval
}

func (m *meter) take(now, interval float64) {
	const fewest, most = 3, 32
	if interval > 0 && interval <= staleAfter {
		m.intervals = append(m.intervals, interval)
		m.taken = now
	}
	for len(m.intervals) > most || len(m.intervals) > fewest && sum(m.intervals)-m.intervals[0]/2 > rateWindow {
		m.intervals = slices.Delete(m.intervals, 0, 1)
	}
}

func (m *meter) reset() { *m = meter{intervals: m.intervals[:0], last: math.Inf(-1)} }

// rate returns the beats a minute at a time from at least some intervals, or NaN and the reason.
// The longest and the shortest interval are left out, so that one missed or false beat does not show.
func (m *meter) rate(now float64, fewest int) (bpm float64, reason string) {
	const trimFrom = 4 // intervals
	intervals := m.wholeCycles()
	n, total := len(intervals), sum(intervals)
	switch {
	case now-m.last > staleAfter:
		return math.NaN(), noBeats
	case !m.trusted && m.doubt != "":
		return math.NaN(), m.doubt
	case !m.trusted:
		return math.NaN(), string(heartbeat.Unalike)
	case n < fewest:
		return math.NaN(), tooFewBeats
	case n >= trimFrom:
		n -= 2
		total = total - slices.Min(intervals) - slices.Max(intervals)
	}
	return 60 * float64(n) / total, ""
}

// wholeCycles returns the intervals, less the oldest if they are short and long by turns and it has no partner.
func (m *meter) wholeCycles() []float64 {
	x, n := m.intervals, len(m.intervals)
	if n >= 3 && n%2 == 1 && agree(x[n-1], x[n-3]) && !agree(x[n-1], x[n-2]) && agree(x[0], x[n-1]) {
		return x[1:]
	}
	return x
}

func agree(interval, other float64) bool {
	const tolerance = 0.2 // by design: beyond sinus arrhythmia
	return math.Abs(interval/other-1) < tolerance
}
