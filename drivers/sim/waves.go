package sim

import "math"

const (
	// pulseDelay is the time in seconds from an R wave to the start of its pulse.
	pulseDelay = 0.2
	// lead is the most seconds by which a wave begins before its pacemaker fires.
	lead = 1.2

	spikeLead   = 0.08  // seconds from a pacing spike to its beat's trough
	spikeFlank  = 0.002 // seconds
	spikeHeight = 2.5   // mV
	fWaveRate   = 6.5   // hertz
	fWaveSwing  = 0.08  // mV from peak to peak
)

// wave is a hump that rises for some seconds, holds its height, and falls to exactly 0.
type wave struct {
	top, rise, hold, fall float64 // the top is where the rise ends
	height                float64
}

func (w *wave) start() float64 { return w.top - w.rise }
func (w *wave) end() float64   { return w.top + w.hold + w.fall }

// at returns the wave's value. Each flank is (1−u²)³, which is near a Gaussian and far cheaper.
func (w *wave) at(t float64) float64 {
	u := max(t-w.top-w.hold, 0) / w.fall
	if t < w.top {
		u = (w.top - t) / w.rise
	}
	v := max(1-u*u, 0)
	return w.height * v * v * v
}

// waves appends the waves of one cycle to dst.
func (c *Config) waves(dst []wave, beat cycle) []wave {
	if c.Kind == "ecg" {
		return ecgWaves(arrhythmiaWaves(dst, beat, c.Rate), beat, c.TWave)
	}
	if !beat.conducted {
		return dst
	}
	// Ejection shortens with the interval, but hardly lengthens at rates below 75 bpm.
	l := min(beat.period, 0.8*math.Pow(beat.period/0.8, 0.3))
	t, a := beat.time+pulseDelay, beat.size*beat.stroke
	if beat.ventricular {
		a *= 0.55
	}
	runOff := 1.5*beat.period - 0.3*l
	if c.Kind == "ppg" {
		return append(dst,
			wave{t + 0.19*l, 0.19 * l, 0, 0.36 * l, 0.9 * a}, // systolic
			wave{t + 0.56*l, 0.2 * l, 0, 0.32 * l, 0.32 * a}, // diastolic
			wave{t + 0.3*l, 0.3 * l, 0, runOff, 0.3 * a})
	}
	return append(dst,
		wave{t + 0.14*l, 0.14 * l, 0, 0.26 * l, 0.95 * a}, // percussion
		wave{t + 0.3*l, 0.16 * l, 0, 0.16 * l, 0.22 * a},  // tidal
		wave{t + 0.52*l, 0.13 * l, 0, 0.26 * l, 0.2 * a},  // dicrotic
		wave{t + 0.3*l, 0.3 * l, 0, runOff, 0.22 * a})
}

func ecgWaves(dst []wave, beat cycle, tWave float64) []wave {
	// PR and QT follow the root of the interval, as in Bazett's formula. The QRS complex narrows less.
	k := math.Sqrt(min(beat.period, 1.5))
	q := math.Sqrt(min(k, 1))
	if beat.sustained {
		q = 1
	}
	t, a := beat.time, beat.size
	if beat.atrial {
		dst = append(dst, wave{t - 0.17*k, 0.065 * k, 0, 0.065 * k, 0.15 * a})
	}
	switch {
	case beat.ventricular:
		dst = append(dst,
			wave{t, 0.08 * q, 0, 0.07 * q, 1.5 * a},
			wave{t + 0.08*q, 0.06 * q, 0, 0.07 * q, -0.5 * a},
			wave{t + 0.3*k, 0.17 * k, 0, 0.13 * k, -0.55 * a})
	case beat.conducted && beat.paced:
		dst = append(dst,
			wave{t, 0.08, 0, 0.11, -1.3 * a},
			wave{t + 0.32*k, 0.18 * k, 0, 0.13 * k, 0.45 * a})
	case beat.conducted:
		dst = append(dst,
			wave{t - 0.028*q, 0.02 * q, 0, 0.02 * q, -0.12 * a},
			wave{t, 0.03 * q, 0, 0.03 * q, 1.2 * a},
			wave{t + 0.028*q, 0.022 * q, 0, 0.025 * q, -0.28 * a},
			wave{t + 0.28*k, 0.15 * k, 0, 0.1 * k, tWave * a})
		if beat.st != 0 {
			dst = append(dst, wave{t + 0.045*q, 0.035 * q, 0.22*k - 0.045*q, 0.16 * k, beat.st})
		}
	}
	return dst
}

// arrhythmiaWaves appends what an ECG shows of a cycle beside its P wave, QRS complex and T wave.
func arrhythmiaWaves(dst []wave, beat cycle, rate float64) []wave {
	if beat.paced {
		flank := max(spikeFlank, 1/rate) // so that it cannot fall between two samples
		dst = append(dst, wave{beat.time - spikeLead, flank, 0, flank, spikeHeight})
	}
	if beat.swing != 0 {
		dst = oscillation(dst, beat.time, beat.period, beat.swing)
	}
	for n := math.Ceil(beat.time * fWaveRate); n < (beat.time+beat.fWaves)*fWaveRate; n++ {
		// Two slow tones keep the f waves from repeating.
		dst = oscillation(dst, (n+0.3*math.Sin(0.9*n))/fWaveRate, 1/fWaveRate, fWaveSwing*(1+0.4*math.Sin(0.37*n)))
	}
	return dst
}

// oscillation appends a crest at time t and the trough after it. A row of them is nearly a sine.
func oscillation(dst []wave, t, period, swing float64) []wave {
	flank := period / 2
	return append(dst, wave{t, flank, 0, flank, swing / 2}, wave{t + flank, flank, 0, flank, -swing / 2})
}

// heart is the waveform of a Config, as a function of a time that never goes back.
type heart struct {
	rhythm *rhythm
	waves  []wave // those that have not ended, in the order of their cycles
}

// span makes h.waves hold every wave that is not 0 between two times.
func (h *heart) span(from, to float64) {
	for h.rhythm.due < to+lead {
		h.waves = h.rhythm.config.waves(h.waves, h.rhythm.next())
	}
	kept := h.waves[:0]
	for _, w := range h.waves {
		if w.end() > from {
			kept = append(kept, w)
		}
	}
	h.waves = kept
}

// render fills dst with the samples from an index on.
func (h *heart) render(dst []float64, first int64, rate float64) {
	clear(dst)
	next := first + int64(len(dst))
	h.span(float64(first-1)/rate, float64(next)/rate)
	step := 1 / rate
	for i := range h.waves {
		w := &h.waves[i]
		for n, end := max(first, int64(w.start()*rate)), min(next, int64(w.end()*rate)+1); n < end; n++ {
			dst[n-first] += w.at(float64(n) * step)
		}
	}
}
