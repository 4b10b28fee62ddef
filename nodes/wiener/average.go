package wiener

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/internal/window"
)

// These are tuned on 17 records of MIT-BIH, and on simulated ST shifts.
const (
	// scatter over √(patch·bandwidth) takes the place of tolerance, since distances scatter by noise
	// in that proportion. The exponent is cubed, so that matches which differ only by noise count
	// alike and the rest hardly at all.
	scatter = 3
	// whiteMemory takes the place of memory under white noise.
	whiteMemory = 0.5
	// Under a random walk a weight falls by e in this many patches. A search by slopes is blind to an
	// ST shift, so only age can tell the patches before it from those after.
	walkPatches = 6
	// A weight falls with age by at most this power of e, so that a rare beat keeps its old matches.
	oldest = 6
	// negligible is the share of the weight so far that makes a match not worth adding.
	negligible = 1e-3
)

// averager is the adaptive counterpart of similar.average.
type averager struct {
	tolerance   float64
	white, walk float64   // the ages at which a weight has fallen by e, in samples
	ones        []float64 // three patches long
}

func newAverager(b *engine.Binding, patches window.Plan) *averager {
	patch, white := patches.Hop+patches.Future, whiteMemory*float64(patches.Past)
	return &averager{
		tolerance: scatter / math.Sqrt(b.Args.Float("patch")*b.Args.Float("bandwidth")),
		white:     white,
		walk:      min(walkPatches*float64(patch), white),
		ones:      slices.Repeat([]float64{1}, 3*patch),
	}
}

// average sets dst to the weighted mean of the matches for the last len(dst) samples of x, each less
// the mean level around it. It returns the share of the noise's variance that is left in dst.
func (a *averager) average(dst, x []float64, matches []match, colour float64) float64 {
	clear(dst)
	if len(matches) == 0 {
		return 0
	}
	var sum, squares, level float64
	n, least := len(dst), matches[0].distance
	lifetime := a.white + colour*(a.walk-a.white)
	for _, m := range matches {
		penalty := min(float64(m.lag)/lifetime, oldest)
		if m.distance > least {
			further := (m.distance/least - 1) / a.tolerance
			penalty += further * further * further
		}
		w := math.Exp(-penalty)
		if w < negligible*sum {
			continue
		}
		from := len(x) - n - m.lag
		floats.AddScaled(dst, w, x[from:from+n])
		// The patch's own mean would take the heart's fundamental with it. The bits of floats.Sum
		// depend on the slice's address, and those of floats.Dot do not.
		around := x[max(0, from-n):min(len(x), from+2*n)]
		level += w * floats.Dot(around, a.ones[:len(around)]) / float64(len(around))
		sum, squares = sum+w, squares+w*w
	}
	floats.AddConst(-level, dst)
	floats.Scale(1/sum, dst)
	return squares / (sum * sum)
}
