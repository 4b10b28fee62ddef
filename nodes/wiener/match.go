package wiener

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/pulsegraph/pulsegraph/nodes/internal/buffer"
	"github.com/pulsegraph/pulsegraph/nodes/internal/slide"
)

// match is an earlier patch that resembles the present one.
type match struct {
	lag      int // samples back
	distance float64
}

// matcher finds earlier patches. It searches a guide: the signal, low-passed and decimated, which
// is quick to search at any rate and less misled by noise.
type matcher struct {
	lowPass []float64
	step    int // samples for each value of the guide
	nearest int // the least lag, in values of the guide

	whitens   bool    // whether the search allows for the noise's colour
	roughness float64 // of white noise in the guide: the power of its steps over its own
	colour    float64 // of the noise in the latest search

	// guide[i] is made from the samples that begin at index (first+i)·step. It is only a cache.
	guide []float64
	first int64

	whitened, distances []float64
	best                []match // its capacity is the number of matches wanted
}

const (
	// shortestPeriod is that of the fastest heart, in seconds. A nearer patch would share its noise.
	shortestPeriod = 0.2
	// guideRate is the guide's least rate, in multiples of the bandwidth.
	guideRate = 2.5
	// shortestPatch is the fewest values of the guide that have a shape to match.
	shortestPatch = 4
	// The noise's colour is judged on this many patches of the past, which hold a beat of a slow heart.
	colourReach = 6
	// Noise with at least this share of white noise's roughness counts as white, and with at most
	// this share as a random walk. Both are tuned on MIT-BIH with white noise and electrode motion.
	roughAsWhite, roughAsWalk = 0.6, 0.3
)

func newMatcher(rate, bandwidth float64, matches int) matcher {
	m := matcher{
		lowPass: hann(max(1, int(math.Round(rate/bandwidth))-1)),
		step:    max(1, int(rate/(guideRate*bandwidth))),
		best:    make([]match, 0, matches),
	}
	m.nearest = max(2, int(shortestPeriod*rate)/m.step)
	shifted := m.lowPass[min(m.step, len(m.lowPass)):]
	m.roughness = 2 - 2*floats.Dot(shifted, m.lowPass[:len(shifted)])/floats.Dot(m.lowPass, m.lowPass)
	return m
}

// hann returns the n values of a Hann window that lie between its zeros.
func hann(n int) []float64 {
	w := make([]float64, n)
	for i := range w {
		s := math.Sin(math.Pi * float64(i+1) / float64(n+1))
		w[i] = s * s
	}
	return w
}

// find returns the patches of x that best match x[at:], nearest in shape first. index is the
// absolute index of x[0].
func (m *matcher) find(x []float64, index int64, at int) []match {
	m.best = m.best[:0]
	from, guide := m.extend(x, index)
	now := int(m.position(index+int64(at)) - from)
	if now <= m.nearest || now+shortestPatch > len(guide) {
		return nil
	}
	if m.whitens {
		m.colour = m.measureColour(guide, now)
		guide = m.whiten(guide, m.colour)
		now-- // the whitened guide lacks the first value
	}
	d := buffer.Resize(&m.distances, now-m.nearest+2)
	slide.Distances(d, guide, guide[now:])
	worst := math.Inf(1)
	// A match may begin up to one and a half steps before its place in the guide, so it stops short of x[0].
	for i := len(d) - 2; i > 1; i-- {
		if !(d[i] < worst && d[i] <= d[i-1] && d[i] < d[i+1]) {
			continue
		}
		// A parabola through the minimum places it to the sample.
		slope, curve := (d[i+1]-d[i-1])/2, (d[i+1]+d[i-1])/2-d[i]
		shift := math.Round(-slope / (2 * curve) * float64(m.step))
		u := shift / float64(m.step)
		if distance := d[i] + u*(slope+u*curve); distance < worst {
			worst = m.keep(match{(now-i)*m.step - int(shift), max(distance, 0)})
		}
	}
	return m.best
}

// measureColour returns how far the noise in guide[now:] is from white, 0, toward a random walk, 1. It
// takes as the noise what the best recent match leaves over.
func (m *matcher) measureColour(guide []float64, now int) float64 {
	patch := guide[now:]
	from := max(0, now-m.nearest-colourReach*len(patch))
	d := buffer.Resize(&m.distances, now-m.nearest-from+1)
	slide.Distances(d, guide[from:], patch)
	best := floats.MinIdx(d)
	earlier, steps := guide[from+best:], 0.0
	for i := 1; i < len(patch); i++ {
		step := (patch[i] - patch[i-1]) - (earlier[i] - earlier[i-1])
		steps += step * step
	}
	roughness := steps / (d[best] * m.roughness)
	if !(roughness > 0 && roughness < roughAsWhite) {
		return 0
	}
	return min(1, (roughAsWhite-roughness)/(roughAsWhite-roughAsWalk))
}

// whiten takes from each value of the guide a share of the one before. Under slow noise patches are
// then matched by their slopes; otherwise the best matches would be those with the same artefact.
func (m *matcher) whiten(guide []float64, share float64) []float64 {
	n := len(guide) - 1
	return floats.AddScaledTo(buffer.Resize(&m.whitened, n), guide[1:], -share, guide[:n])
}

// keep ranks a match among the best, and returns the distance that the next must beat.
func (m *matcher) keep(found match) float64 {
	m.best = m.best[:min(len(m.best)+1, cap(m.best))]
	i := len(m.best) - 1
	for ; i > 0 && m.best[i-1].distance > found.distance; i-- {
		m.best[i] = m.best[i-1]
	}
	m.best[i] = found
	if len(m.best) < cap(m.best) {
		return math.Inf(1)
	}
	return m.best[len(m.best)-1].distance
}

// position returns the first value of the guide that is made from no sample before index.
func (m *matcher) position(index int64) int64 {
	p := index / int64(m.step)
	if p*int64(m.step) < index {
		p++
	}
	return p
}

// extend brings the cache up to date, and returns the guide to x with the position of its start.
func (m *matcher) extend(x []float64, index int64) (int64, []float64) {
	from := m.position(index)
	switch stale := from - m.first; {
	case stale < 0 || stale > int64(len(m.guide)):
		m.guide, m.first = m.guide[:0], from
	case stale > int64(len(m.guide)/4):
		m.guide, m.first = append(m.guide[:0], m.guide[stale:]...), from
	}
	at := int((m.first+int64(len(m.guide)))*int64(m.step) - index)
	for ; at+len(m.lowPass) <= len(x); at += m.step {
		m.guide = append(m.guide, floats.Dot(m.lowPass, x[at:at+len(m.lowPass)]))
	}
	return from, m.guide[from-m.first:]
}
