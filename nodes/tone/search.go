package tone

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pulsegraph/pulsegraph/nodes/internal/buffer"
	"github.com/pulsegraph/pulsegraph/nodes/internal/order"
)

const (
	// mostTones is how many are removed at once.
	mostTones = 6
	// closestHertz is the least distance between two tones. By design: it is what a search resolves.
	closestHertz = 1
	// fewestPhasors is how many it takes to tell a steady tone from a beat. By design.
	fewestPhasors = 5
	// faintest is the least amplitude of a tone, relative to the range of the rest of the signal. By
	// design: a fainter one does no harm, and is not worth its cost.
	faintest = 0.005
	// steadyRatio is the least power of a tone, relative to the median error of its phasors. Under
	// heartHertz, where the heart is strong, it is heartRatio. Tuned on the simulator and the recordings.
	steadyRatio, heartRatio, heartHertz = 3, 5, 20
)

// candidate is a sinusoid that has been fitted to a whole search window.
type candidate struct {
	sinusoid
	power  float64   // the mean of its envelope's
	faint  float64   // the least power that it needed
	usual  float64   // the median of misses
	misses []float64 // the squared errors of its phasors, oldest first
}

// searcher finds tones in a window of signal. It holds scratch space.
type searcher struct {
	spectrum spectrum // gated, of the residual
	plain    spectrum // not gated, of the window as it came
	step     int      // samples between phasors

	residual   residual
	candidates []candidate // backed by store
	store      [mostTones]candidate
	times      []float64
	phasors    []complex128
	selector   order.Selector
}

// search returns the tones in s.residual, other than those tracked, and takes them out of it. They must
// be steadier by the factor caution than is otherwise asked. The result is valid until the next call.
func (s *searcher) search(known tracks, caution float64) []candidate {
	r := &s.residual
	s.candidates = s.store[:0]
	if r.fill() < len(r.samples)/2 {
		return nil
	}
	for len(known)+len(s.candidates) < mostTones && s.pursue(known) {
	}
	// A tooth of a comb can pass while its neighbours are out. Each that is put back gives the next away.
	for len(s.candidates) > 0 {
		for i := range 2 * len(s.candidates) {
			s.refit(&s.candidates[i%len(s.candidates)])
		}
		if !s.putBackDoubtful(caution) {
			break
		}
	}
	return s.candidates
}

// nextLine returns the frequency of the residual's strongest line that is worth a fit, or 0.
func (s *searcher) nextLine(known tracks) float64 {
	s.spectrum.measure(s.residual.filled, true)
	measured := len(s.candidates) > 0
	return s.spectrum.strongestLine(func(f float64) bool {
		taken := slices.ContainsFunc(s.candidates, func(c candidate) bool { return math.Abs(c.frequency-f) < closestHertz })
		if taken || known.distance(f, nil) < closestHertz {
			return false
		}
		if !measured { // most searches never get here
			s.plain.measure(s.residual.filled, false)
			measured = true
		}
		return !s.plain.isTooth(f)
	})
}

// pursue takes the next line out of the residual as a new candidate, if there is one.
func (s *searcher) pursue(known tracks) bool {
	frequency := s.nextLine(known)
	if frequency == 0 || s.spectrum.powerAt(frequency) < s.faintestPower() {
		return false
	}
	s.candidates = s.store[:len(s.candidates)+1]
	c := &s.candidates[len(s.candidates)-1]
	c.sinusoid = newSinusoid(s.spectrum.rate, frequency, s.residual.first+int64(len(s.residual.samples)/2))
	s.refit(c)
	s.refit(c)
	return true
}

func (s *searcher) faintestPower() float64 {
	least := faintest * (floats.Max(s.residual.filled) - floats.Min(s.residual.filled))
	return least * least
}

// refit improves a candidate that has been taken out of the residual.
func (s *searcher) refit(c *candidate) {
	r := &s.residual
	s.times, s.phasors = s.times[:0], s.phasors[:0]
	for at := c.reach + (len(r.samples)-1-2*c.reach)%s.step; at >= c.reach && at+c.reach < len(r.samples); at += s.step {
		if z, ok := c.probe(r, r.first+int64(at)); ok {
			s.times = append(s.times, c.time(r.first+int64(at)))
			s.phasors = append(s.phasors, z)
		}
	}
	c.addTo(r.samples, r.first, 1)
	s.fit(c)
	c.retune(1)
	c.addTo(r.samples, r.first, -1)
	r.fill()
}

// fit gives a candidate the envelope of the phasors, by reweighted least squares. Each has the variance
// of its own last error, or of the median error if that is more, so that beats count for little.
func (s *searcher) fit(c *candidate) {
	s.assess(c)
	size := max(c.power, c.usual)
	if len(s.phasors) < fewestPhasors || size == 0 {
		c.envelope, c.power = envelope{}, 0
		return
	}
	for range 2 {
		c.envelope = c.blank(size)
		for k, z := range s.phasors {
			c.observe(s.times[k], z, max(c.misses[k], c.usual, finest*size))
		}
		s.assess(c)
	}
}

// assess compares a candidate's envelope with the phasors.
func (s *searcher) assess(c *candidate) {
	c.power = 0
	for k := range buffer.Resize(&c.misses, len(s.phasors)) {
		z := c.at(s.times[k])
		c.misses[k] = power(s.phasors[k] - z)
		c.power += power(z) / float64(len(s.phasors))
	}
	c.usual = s.selector.Median(c.misses)
}

// putBackDoubtful returns to the residual the candidates that may be the heart's, or noise. It reports
// whether there were any.
func (s *searcher) putBackDoubtful(caution float64) bool {
	r := &s.residual
	s.spectrum.measure(r.filled, true)
	faint, kept := s.faintestPower(), 0
	for i := range s.candidates {
		c := &s.candidates[i]
		c.faint = faint
		if c.power > faint && c.frequency >= s.spectrum.lowest-slackHertz && c.steady(caution) && c.power > dominance*s.spectrum.rival(c.frequency) {
			s.candidates[kept], *c = *c, s.candidates[kept]
			kept++
			continue
		}
		c.addTo(r.samples, r.first, 1)
	}
	r.fill()
	doubtful := len(s.candidates) - kept
	s.candidates = s.candidates[:kept]
	return doubtful > 0
}

// steady reports whether most phasors lie near the envelope.
func (c *candidate) steady(caution float64) bool {
	if c.frequency < heartHertz {
		return c.power > caution*heartRatio*c.usual
	}
	return c.power > caution*steadyRatio*c.usual
}
