package heartbeat

import (
	"math"
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
)

// The beats that are judged together, tuned.
const (
	trustWindow    = 5 // seconds
	minWindowBeats = 3 // kept even when they are older than that
	maxWindowBeats = 24
	minTrustSpan   = 1.5 // seconds, below which they are brief
)

// trust judges whether a heart made the beats of the last few seconds.
type trust struct {
	beats      []beatFeatures
	noiseShare float64 // of the recent past, in which they did not look like a heart's
	trusted    bool
	likeness   float64 // the median of the beats when they were last trusted
}

func (t *trust) State(s *engine.State) {
	s.Field("beats", &t.beats)
	s.Field("noise_share", &t.noiseShare)
	s.Field("trusted", &t.trusted)
	if s.Version() >= 1 {
		s.Field("likeness", &t.likeness)
	}
}

// beatFeatures is what trust needs to know of one beat.
type beatFeatures struct{ time, interval, likeness, height, contrast float64 }

func (b *beatFeatures) State(s *engine.State) {
	s.Field("time", &b.time)
	s.Field("interval", &b.interval)
	s.Field("likeness", &b.likeness)
	s.Field("height", &b.height)
	s.Field("contrast", &b.contrast)
}

// beatStats sums up the beats of the last few seconds.
type beatStats struct {
	brief          bool    // they are too few for a rhythm, and the jitters say nothing
	period         float64 // the mean interval, in seconds
	likeness       float64 // the median likeness
	intervalJitter float64 // the mean change from one interval to the next, as a fraction of the period
	heightJitter   float64 // the median change from one height to the next, likewise
	contrast       float64 // the median of a QRS complex over its background, or of a pulse's steepest rise over its steepest fall
}

// reset keeps the share of noise, which a pause does not disprove.
func (t *trust) reset() {
	t.beats = t.beats[:0]
	t.trusted = false
}

// update takes the next beat. Noise looks like a heart now and then, so after much of it a few good
// seconds are not enough to be trusted, unless they are flawless.
func (t *trust) update(kind *Kind, mimic, halved bool, b beatFeatures) {
	// Tuned.
	const (
		memory        = 12    // seconds: the time constant of noiseShare
		cleanLikeness = 0.995 // the correlation above which it decays faster
		cleanSpeedup  = 4     // times
	)
	t.add(b)
	if !t.trusted && !mimic && !halved {
		t.startAfresh(kind)
	}
	stats := summarise(t.beats)
	plausible := !mimic && kind.plausible(stats)
	step := b.interval / memory
	switch {
	case stats.brief && !plausible:
		return
	case !plausible:
		t.noiseShare += step * (1 - t.noiseShare)
	case stats.likeness > cleanLikeness:
		t.noiseShare -= min(cleanSpeedup*step, 1) * t.noiseShare
	default:
		t.noiseShare -= step * t.noiseShare
	}
	t.trusted = plausible && t.noiseShare < kind.maxNoiseShare
	if t.trusted {
		t.likeness = stats.likeness
	}
}

// startAfresh forgets what came before the latest beats, if they are flawless.
func (t *trust) startAfresh(kind *Kind) {
	// Tuned.
	const (
		minLikeness = 0.97 // of each
		maxJitter   = 0.15 // of their intervals and of their heights
	)
	for first := len(t.beats) - 1; first >= 0 && t.beats[first].likeness > minLikeness; first-- {
		stats := summarise(t.beats[first:])
		if stats.brief {
			continue
		}
		if kind.plausible(stats) && max(stats.intervalJitter, stats.heightJitter) < maxJitter {
			t.beats = slices.Delete(t.beats, 0, first)
			t.noiseShare = 0
		}
		return
	}
}

// span returns the seconds that the beats cover.
func (t *trust) span() (seconds float64) {
	for _, b := range t.beats {
		seconds += b.interval
	}
	return seconds
}

// add puts a beat into the window, and drops those that have left it.
func (t *trust) add(b beatFeatures) {
	t.beats = append(t.beats, b)
	for len(t.beats) > minWindowBeats {
		expired := t.beats[0].time < b.time-trustWindow
		if !expired && len(t.beats) <= maxWindowBeats {
			break
		}
		t.beats = slices.Delete(t.beats, 0, 1)
	}
}

// summarise needs at least one beat.
func summarise(beats []beatFeatures) beatStats {
	const (
		minBeats  = 2 // by design: a change needs two
		trimBeats = 8 // from which the largest change of interval is left out; tuned
	)
	var likeness, contrast, heightChanges [maxWindowBeats]float64
	var span, totalHeight, totalChange, largestChange float64
	for i, b := range beats {
		likeness[i] = b.likeness
		contrast[i] = b.contrast
		span += b.interval
		totalHeight += b.height
		if i > 0 {
			change := math.Abs(b.interval - beats[i-1].interval)
			totalChange += change
			largestChange = max(largestChange, change)
			heightChanges[i-1] = math.Abs(b.height - beats[i-1].height)
		}
	}
	n := len(beats)
	if n < minBeats || span < minTrustSpan {
		return beatStats{brief: true, likeness: median(likeness[:n]), contrast: median(contrast[:n])}
	}
	period := span / float64(n)
	changes := float64(n - 1)
	if n >= trimBeats { // a step in the rate is no irregularity
		totalChange -= largestChange
		changes--
	}
	return beatStats{
		period:         period,
		likeness:       median(likeness[:n]),
		intervalJitter: totalChange / changes / period,
		heightJitter:   median(heightChanges[:n-1]) * float64(n) / totalHeight,
		contrast:       median(contrast[:n]),
	}
}

// median reorders x.
func median(x []float64) float64 {
	slices.Sort(x)
	return (x[len(x)/2] + x[(len(x)-1)/2]) / 2
}
