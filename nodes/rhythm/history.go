package rhythm

import (
	"math"
	"math/bits"

	"github.com/pulsegraph/pulsegraph/engine"
)

// Differences between the logarithms of intervals, by design.
const (
	premature = 0.12 // by which an early beat's interval is under the one before
	rebound   = 0.22 // and under the one after, which breathing seldom reaches in one beat
	pauseFrom = 0.4  // by which a pause is over the intervals on both sides
	recurs    = 0.07 // within which an interval of a strict pattern repeats
)

// marks has a bit for each of the latest beats. The lowest is the newest.
type marks uint32

func (m *marks) push(set bool) {
	*m <<= 1
	if set {
		*m |= 1
	}
}

// count returns how many of the latest n beats are marked.
func (m marks) count(n int) int { return bits.OnesCount32(uint32(m & (1<<n - 1))) }

// isEvery reports whether exactly one beat in each cycle is marked, over the latest n beats.
func (m marks) isEvery(cycle, n int) bool {
	return m.count(cycle) == 1 && (m^m>>cycle).count(n-cycle) == 0
}

// history is what is kept of the latest beats.
type history struct {
	beats     int         // how many there have been, up to longRun
	intervals [12]float64 // their logarithms, newest first; NaN where one is unknown

	doubtful, ventricular, supraventricular, paced marks
	short, pause                                   marks // by timing, which shows only at the next beat
}

func (h *history) State(s *engine.State) {
	s.Field("beats", &h.beats)
	s.Array("intervals", &h.intervals, 12)
	s.Field("doubtful", &h.doubtful)
	s.Field("ventricular", &h.ventricular)
	s.Field("supraventricular", &h.supraventricular)
	s.Field("paced", &h.paced)
	s.Field("short", &h.short)
	s.Field("pause", &h.pause)
}

// add takes the logarithm of a beat's interval, and its class.
func (h *history) add(interval float64, class string) {
	h.beats = min(h.beats+1, longRun)
	x := &h.intervals
	copy(x[1:], x[:])
	x[0] = interval
	h.ventricular.push(class == "ventricular")
	h.supraventricular.push(class == "supraventricular")
	h.paced.push(class == "paced")

	fall, rise := x[2]-x[1], x[0]-x[1]
	h.short.push(fall > premature && rise > rebound)
	h.pause.push(-fall > pauseFrom && -rise > pauseFrom)
}

// early marks the ectopic beats, from the last but one back.
func (h *history) early() marks { return h.short | (h.ventricular|h.supraventricular)>>1 }

// upsets marks each run of early beats once, and each pause that no early beat explains.
func (h *history) upsets() marks {
	early := h.early()
	return (early | h.pause) &^ (early >> 1)
}

// pattern returns bigeminy, trigeminy or "". A strict one is more than fibrillation makes by chance:
// its early beats are ventricular, or its intervals repeat.
func (h *history) pattern() (name string, strict bool) {
	for _, p := range [...]struct {
		name         string
		cycle, beats int
	}{{bigeminy, 2, 6}, {trigeminy, 3, 8}} { // three cycles or nearly, by the usual definition
		if h.ventricular.isEvery(p.cycle, p.beats) {
			return p.name, true
		}
		if h.early().isEvery(p.cycle, p.beats) {
			return p.name, h.repeats(p.cycle, p.beats)
		}
	}
	return "", false
}

// repeats reports whether the latest n intervals are each like the one a cycle before.
func (h *history) repeats(cycle, n int) bool {
	for i := range n {
		if !(math.Abs(h.intervals[i]-h.intervals[i+cycle]) < recurs) {
			return false
		}
	}
	return true
}
