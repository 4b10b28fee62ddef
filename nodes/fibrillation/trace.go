package fibrillation

import (
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
)

const (
	binRate    = 100 // Hz, by design: mains hum falls at 40 or 50 Hz, where the smoothing removes it
	traceRate  = 50  // Hz, by design: every second bin, which still shows a QRS complex as sharp
	wanderEdge = 0.7 // Hz, tuned: the corner of each of two first-order high-pass filters
	windowSpan = 4   // s, by design: the shortest fibrillation that counts
	hopSpan    = 0.5 // s between two verdicts, by design
	longGap    = 0.5 // s, by design: after a longer gap the baseline is found anew
	stillSpan  = 1.5 // s of one value, by design: no lead on a body is so still

	windowLength = windowSpan * traceRate
	hopLength    = int(hopSpan * traceRate)
	hopBins      = hopSpan * binRate
	windowHops   = int(windowSpan / hopSpan)
)

// A window is the latest signal at traceRate, with no baseline. NaN is a missing sample.
type window [windowLength]float64

// A trace keeps the window of a lead. It averages the samples in bins, smooths those and takes
// away the baseline. Bins and hops sit on the absolute sample index.
type trace struct {
	width float64 // of a bin, in samples

	next   int64      // index of the next sample
	hop    int64      // index of the hop that is being filled
	filled int        // its bins that are complete
	sum    float64    // of the next bin's samples so far
	bins   [4]float64 // the latest, oldest first
	levels [2]float64 // the baselines of the two high-pass filters
	lost   int        // the window's latest samples that are missing
	still  int        // the window's latest samples in which the input has kept one value
	window window
	hops   [windowHops]sums // of the window, oldest first
}

func newTrace(f engine.Format, tempo float64) *trace {
	nan := math.NaN()
	t := &trace{width: f.Rate / (binRate * tempo), next: f.First, sum: nan, bins: [4]float64{nan, nan, nan, nan}, lost: windowLength}
	bin := math.Floor(float64(f.First) / t.width)
	t.hop = int64(math.Floor(bin / hopBins))
	t.filled = int(bin - float64(t.hop*hopBins))
	for i := range t.window {
		t.window[i] = nan
	}
	return t
}

func (t *trace) State(s *engine.State) {
	s.Field("next", &t.next)
	s.Field("hop", &t.hop)
	s.Field("filled", &t.filled)
	s.Field("sum", &t.sum)
	s.Array("bins", &t.bins, 4)
	s.Array("levels", &t.levels, 2)
	s.Field("lost", &t.lost)
	s.Field("still", &t.still)
	s.Array("window", &t.window, 200)
	s.Array("hops", &t.hops, 8)
	if t.filled < 0 || t.filled >= hopBins || math.Abs(t.binEnd()-float64(t.next)) > t.width+1 {
		s.Fail(engine.ErrDamaged)
	}
}

// binEnd returns the place at which the next bin ends, in samples.
func (t *trace) binEnd() float64 { return float64(t.hop*hopBins+int64(t.filled)+1) * t.width }

// push takes the next samples, and calls judge whenever the window has moved on by a hop. A sample
// that straddles bins is shared between them.
func (t *trace) push(x []float64, judge func()) {
	sum, end, now := t.sum, t.binEnd(), float64(t.next)
	for _, v := range x {
		now++
		left := 1.0 // the share of v that no bin has had
		for end <= now {
			t.endBin(sum + (left-(now-end))*v)
			if t.filled == hopBins {
				t.next = int64(now)
				t.endHop(judge)
			}
			sum, left, end = 0, now-end, t.binEnd()
		}
		sum += left * v
	}
	t.sum, t.next = sum, int64(now)
}

// endBin makes a sample of the window from every second bin, by a binomial filter.
func (t *trace) endBin(sum float64) {
	const rounding = 1e-7 // the relative error of a bin's edges after a month of samples
	b := &t.bins
	t.filled++
	if t.filled%2 == 1 {
		b[3] = sum
		return
	}
	t.still++
	if !(math.Abs(sum-b[3])+math.Abs(sum-b[2]) <= rounding*math.Abs(sum)) {
		t.still = 0
	}
	smooth := (b[0] + 4*b[1] + 6*b[2] + 4*b[3] + sum) / (16 * t.width)
	t.window[windowLength-hopLength+t.filled/2-1] = t.highPass(smooth)
	b[0], b[1], b[2] = b[2], b[3], sum
}

func (t *trace) endHop(judge func()) {
	copy(t.hops[:], t.hops[1:])
	t.hops[windowHops-1] = sumsOf(t.window[windowLength-hopLength-1:])
	judge()
	copy(t.window[:], t.window[hopLength:])
	t.hop++
	t.filled = 0
}

// highPass takes the baseline from the next sample. The baseline waits through a short gap.
func (t *trace) highPass(v float64) float64 {
	const (
		pull = 2 * math.Pi * wanderEdge / traceRate
		huge = 1e60 // its fourth power still has room in a sum
	)
	if !(math.Abs(v) < huge) {
		t.lost++
		return math.NaN()
	}
	if t.lost > longGap*traceRate {
		t.levels = [2]float64{v, 0}
	}
	t.lost = 0
	v -= t.levels[0]
	t.levels[0] += pull * v
	v -= t.levels[1]
	t.levels[1] += pull * v
	return v
}

// blind reports whether the lead shows nothing at present: it is missing, or keeps one value.
func (t *trace) blind() bool {
	return t.lost >= hopLength || t.still >= stillSpan*traceRate
}
