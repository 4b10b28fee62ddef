package sim

import "math"

// Beat is one true heartbeat. Times are in seconds.
type Beat struct {
	Time        float64 // of the R wave's peak, or of a paced beat's trough
	Ventricular bool
	Paced       bool

	// The turning points of the beat's pulse on the clean waveform, to half a millisecond. They are
	// NaN for an ECG, and where the waveform has none, as when the next pulse comes early.
	Onset, Peak, Notch, DiastolicPeak float64
}

// Beats returns the beats whose R waves lie between time 0 and until. The last pulses may fall
// after it. A test signal has none, nor have flutter and fibrillation of the ventricles.
func (s *Simulator) Beats(until float64) []Beat {
	if s.shape != nil {
		return nil
	}
	var beats []Beat
	nan := math.NaN()
	for r := newRhythm(&s.config); r.due < until+lead; {
		if c := r.next(); c.conducted && c.time >= 0 {
			beats = append(beats, Beat{c.time, c.ventricular, c.paced, nan, nan, nan, nan})
		}
	}
	h := heart{rhythm: newRhythm(&s.config)}
	for i := range beats {
		b := &beats[i]
		if b.Time >= until {
			return beats[:i]
		}
		if s.config.Kind != "ecg" {
			end := b.Time + 60/slowestBPM
			if i+1 < len(beats) {
				end = min(end, beats[i+1].Time)
			}
			b.findLandmarks(&h, b.Time+pulseDelay, end+pulseDelay)
		}
	}
	return beats
}

// findLandmarks walks along the pulse between two times. Its turning points alternate, beginning
// with a minimum.
func (b *Beat) findLandmarks(h *heart, from, to float64) {
	const rate = 2000
	first := int64(math.Ceil(from * rate))
	x := make([]float64, int64(to*rate)-first)
	h.render(x, first, rate)
	i, direction := 0, -1.0
	for _, mark := range []*float64{&b.Onset, &b.Peak, &b.Notch, &b.DiastolicPeak} {
		for i+1 < len(x) && direction*(x[i+1]-x[i]) >= 0 {
			i++
		}
		if i+1 >= len(x) {
			return
		}
		*mark, direction = float64(first+int64(i))/rate, -direction
	}
}
