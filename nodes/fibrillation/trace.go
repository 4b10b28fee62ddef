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
	hopBins      = int64(hopSpan * binRate)
)

// A window is the latest signal at traceRate, with no baseline. NaN is a missing sample.
type window [windowLength]float64

// A trace keeps the window of a lead. It averages the samples in bins, smooths those and takes
// away the baseline. Bins and hops sit on the absolute sample index.
type trace struct {
	width float64 // of a bin, in samples

	next   int64      // index of the next sample
	bin    int64      // index of the bin that is being filled
	sum    float64    // of its samples so far
	bins   [4]float64 // the latest, oldest first
	levels [2]float64 // the baselines of the two high-pass filters
	lost   int        // the window's latest samples that are missing
	still  int        // the latest bins that have one value
	window window
}

func newTrace(f engine.Format, tempo float64) *trace {
	t := &trace{width: f.Rate / (binRate * tempo), next: f.First, sum: math.NaN(), lost: windowLength}
	t.bin = int64(math.Floor(float64(f.First) / t.width))
	for i := range t.bins {
		t.bins[i] = math.NaN()
	}
	for i := range t.window {
		t.window[i] = math.NaN()
	}
	return t
}

func (t *trace) State(s *engine.State) {
	s.Field("next", &t.next)
	s.Field("bin", &t.bin)
	s.Field("sum", &t.sum)
	s.Array("bins", &t.bins, 4)
	s.Array("levels", &t.levels, 2)
	s.Field("lost", &t.lost)
	s.Field("still", &t.still)
	s.Array("window", &t.window, 200)
}

// push takes the next samples, and calls hop whenever the window has moved on by one. A sample
// that straddles two bins is shared between them.
func (t *trace) push(x []float64, hop func()) {
	sum, end := t.sum, float64(t.bin+1)*t.width
	for _, v := range x {
		t.next++
		now, left := float64(t.next), 1.0 // left is the share of v that no bin has had
		for end <= now {
			t.endBin(sum + (left-(now-end))*v)
			sum, left = 0, now-end
			end = float64(t.bin+1) * t.width
			if t.bin%hopBins == 0 {
				hop()
				copy(t.window[:], t.window[hopLength:])
			}
		}
		sum += left * v
	}
	t.sum = sum
}

func (t *trace) endBin(sum float64) {
	const rounding = 1e-7 // the relative error of a bin's edges after a month of samples
	b := &t.bins
	t.still++
	if !(math.Abs(sum-b[3]) <= rounding*math.Abs(sum)) {
		t.still = 0
	}
	if t.bin&1 == 1 {
		smooth := (b[0] + 4*b[1] + 6*b[2] + 4*b[3] + sum) / (16 * t.width)
		place := int((t.bin%hopBins + hopBins) % hopBins / 2)
		t.window[windowLength-hopLength+place] = t.highPass(smooth)
	}
	b[0], b[1], b[2], b[3] = b[1], b[2], b[3], sum
	t.bin++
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
	return t.lost >= hopLength || t.still >= stillSpan*binRate
}
