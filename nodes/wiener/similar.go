package wiener

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/internal/buffer"
	"github.com/pulsegraph/pulsegraph/nodes/internal/window"
)

const (
	// overlap is how many patches cover each sample.
	overlap = 4
	// A match's weight falls by a factor of e for being this many times the best match's distance
	// further off. Noise sets that distance, so the weights need no estimate of it.
	tolerance = 0.6
	// It also falls by e for this share of the history in age, so that a lasting change, such as an
	// ST shift, takes over within a few beats even when it is as small as the noise.
	memory = 0.4
)

// The signals that pass from the prediction to the Wiener step.
const (
	noisy = iota
	predicted
	noiseShare
	stages
)

// similar is the node self_similar. It predicts the signal from its past, a patch at a time, and
// hands both to the Wiener step.
type similar struct {
	cutter  window.Cutter
	matcher matcher
	taper   []float64
	wiener  engine.Node

	// These take the place of average and of filter.denoiseFrom when the node is adaptive.
	averager *averager
	blender  *blender

	// Sums over the patches that reach beyond the last core, each tapered.
	prediction, share, weight []float64

	frames [stages]engine.Frame
	mean   []float64
}

func newSimilar(b *engine.Binding) (engine.Node, error) {
	f, plan, err := bindFilter(b)
	if err != nil {
		return nil, err
	}
	format := &b.In[0]
	hop := format.Samples(b.Args.Float("patch") / float64(overlap))
	s := &similar{
		cutter:  window.Cutter{Plan: window.Plan{Hop: hop, Past: format.Samples(b.Args.Float("history")), Future: (overlap - 1) * hop}},
		matcher: newMatcher(format.Rate, b.Args.Float("bandwidth"), b.Args.Int("matches")),
		taper:   hann(overlap * hop),
	}
	if b.Args.Flag("adaptive") {
		s.matcher.whitens, s.averager = true, newAverager(b, s.cutter.Plan)
		if s.blender, err = newBlender(f, b, plan); err != nil {
			return nil, err
		}
	}
	s.wiener = window.Map(b, plan, func(dst []float64, span engine.Span, x [][]float64) error {
		if s.blender == nil {
			return f.denoiseFrom(dst, x[noisy], x[predicted], x[noiseShare])
		}
		if span.Before == 0 { // the first window after a gap
			s.blender.motion.forget()
		}
		return s.blender.blend(dst, x[noisy], x[predicted], x[noiseShare])
	})
	if s.blender != nil {
		b.Lookback += float64(s.blender.motion.windows*plan.Hop) / format.Rate
	}
	delay, lookback := b.Delay, b.Lookback
	s.cutter.Plan.Declare(b)
	b.Delay += delay
	b.Lookback += lookback + float64(overlap*hop)/format.Rate
	return s, nil
}

func (s *similar) State(state *engine.State) {
	state.Field("cutter", &s.cutter)
	state.Field("wiener", s.wiener)
	state.Field("prediction", &s.prediction)
	state.Field("share", &s.share)
	state.Field("weight", &s.weight)
	state.Field("index", &s.frames[noisy].Index)
	if s.blender != nil {
		state.Field("motion", &s.blender.motion.recent)
	}
}

func (s *similar) Process(in []engine.Frame, out *engine.Frame) error {
	if len(s.weight) == 0 {
		s.frames[noisy].Index = in[0].Index
		for _, sum := range s.sums() {
			*sum = make([]float64, len(s.taper))
		}
	}
	for i := range s.frames {
		s.frames[i] = engine.Frame{Index: s.frames[noisy].Index, Samples: s.frames[i].Samples[:0], Status: in[0].Status}
	}
	if err := s.cutter.Feed(in, s.predict); err != nil {
		return err
	}
	s.skipTo(s.cutter.Complete())
	err := s.wiener.Process(s.frames[:], out)
	s.frames[noisy].Index = s.frames[noisy].Next()
	return err
}

func (s *similar) sums() [3]*[]float64 { return [...]*[]float64{&s.prediction, &s.share, &s.weight} }

// skipTo passes on a gap up to an index.
func (s *similar) skipTo(index int64) {
	for i := range s.frames {
		s.frames[i].Gap(int(index - s.frames[i].Next()))
	}
}

// predict adds the patch that begins with a window's core, and passes on the core, which no later
// patch reaches.
func (s *similar) predict(span engine.Span, in [][]float64) error {
	x, at := in[0], span.Before
	mean := buffer.Resize(&s.mean, len(x)-at)
	matches := s.matcher.find(x, span.Index, at)
	var share float64
	if s.averager != nil {
		share = s.averager.average(mean, x, matches, s.matcher.colour)
	} else {
		share = s.average(mean, x, matches)
	}
	for i, v := range mean {
		s.prediction[i] += s.taper[i] * v
		s.share[i] += s.taper[i] * share
		s.weight[i] += s.taper[i]
	}

	n := len(mean) - span.After
	s.skipTo(span.Index + int64(at))
	copy(s.frames[noisy].Grow(n), x[at:])
	floats.DivTo(s.frames[predicted].Grow(n), s.prediction[:n], s.weight[:n])
	floats.DivTo(s.frames[noiseShare].Grow(n), s.share[:n], s.weight[:n])
	for _, sum := range s.sums() {
		clear((*sum)[copy(*sum, (*sum)[n:]):])
	}
	return nil
}

// average sets dst to the weighted mean of the matches for the last len(dst) samples of x, less its
// own mean level. It returns the share of the noise's variance that is left in it.
func (s *similar) average(dst, x []float64, matches []match) float64 {
	clear(dst)
	if len(matches) == 0 {
		return 0
	}
	var sum, squares float64
	for _, m := range matches {
		penalty := float64(m.lag) / (memory * float64(s.cutter.Plan.Past))
		if least := matches[0].distance; m.distance > least {
			penalty += (m.distance/least - 1) / tolerance
		}
		w := math.Exp(-penalty)
		floats.AddScaled(dst, w, x[len(x)-len(dst)-m.lag:len(x)-m.lag])
		sum, squares = sum+w, squares+w*w
	}
	level := 0.0
	for _, v := range dst {
		level += v
	}
	floats.AddConst(-level/float64(len(dst)), dst)
	floats.Scale(1/sum, dst)
	return squares / (sum * sum)
}
