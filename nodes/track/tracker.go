package track

import (
	"math"
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
)

// The reasons for which a rate is unknown.
const (
	reasonStarting = "starting"
	reasonGap      = "gap"
	reasonFlat     = "flat"
	reasonMotion   = "motion"
	reasonNoise    = "noise"
)

// reading is the fields of one event.
type reading struct {
	bpm, confidence, motion float64
	reason                  string
}

func unknown(reason string) reading {
	return reading{bpm: math.NaN(), motion: math.NaN(), reason: reason}
}

// tracker joins the steps of the method.
type tracker struct {
	channels   [ppgs + axes]*channel // nil for an absent input
	cancellers [ppgs]canceller
	effort     effort
	forward    forward
	presence   presence

	motion motion
	mixer  mixer
}

func (t *tracker) State(s *engine.State) {
	for _, c := range t.channels {
		if c != nil {
			s.Field("channel", c)
		}
	}
	s.Array("cancellers", &t.cancellers, 3)
	s.Field("effort", &t.effort)
	s.Field("forward", &t.forward)
	s.Field("presence", &t.presence)
}

// measure moves on by a second, to the window that ends before a slot.
func (t *tracker) measure(end int64) reading {
	t.readMotion(end)
	change := t.effort.change(t.motion.amplitude)
	t.forward.predict(change)
	used := t.mixPPGs(end, change)

	var rest, removed spectrum
	t.mixer.transform(&rest, &t.mixer.rest)
	t.mixer.transform(&removed, &t.mixer.removed)
	if slices.Max(rest.band()) == 0 {
		t.presence.add(0, 0, t.motion.moving())
		if used > 0 || slices.ContainsFunc(t.channels[:ppgs], (*channel).isFlat) {
			return unknown(reasonFlat)
		}
		return unknown(reasonGap)
	}
	return t.follow(&rest, &removed)
}

func (t *tracker) readMotion(end int64) {
	var kept [axes][keptSlots]float64
	for i, c := range t.channels[ppgs:] {
		if c != nil {
			c.read(kept[i][:], end)
		}
	}
	t.motion.set(&kept)
}

// mixPPGs gives the mixer each PPG that has more than half of the window, and returns their count.
func (t *tracker) mixPPGs(end int64, effort float64) (used int) {
	t.mixer.reset()
	for i, c := range t.channels[:ppgs] {
		if c == nil {
			continue
		}
		var y window
		c.read(y[:], end)
		t.cancellers[i].forget(effort)
		if len(t.mixer.withoutGaps(&y)) > windowSlots/2 {
			t.mixer.add(&y, &t.cancellers[i], &t.motion)
			used++
		}
	}
	return used
}

// follow finds the rate in a window's spectra, and judges whether it is that of a pulse.
func (t *tracker) follow(rest, removed *spectrum) reading {
	explained := sum(removed.band()) / (sum(removed.band()) + sum(rest.band()))
	moving, exertion := t.motion.moving(), 0.0
	if moving {
		exertion = explained
	}
	t.forward.update(rest, removed, exertion)
	bin, probability := t.forward.estimate()
	score := salience(rest, removed, int(math.Round(bin)))
	t.presence.add(score, explained, moving)

	r := unknown(reasonNoise)
	if t.presence.found {
		r = reading{bpm: bin * binWidth, confidence: probability * clarity(score), motion: math.NaN()}
	} else if explained > onlyMotion {
		r.reason = reasonMotion
	}
	if t.motion.amplitude > 0 {
		r.motion = explained
	}
	return r
}
