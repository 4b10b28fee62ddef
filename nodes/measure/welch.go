package measure

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/floats"

	"github.com/pulsegraph/pulsegraph/engine"
)

// A default segment holds up to cycles periods of the finest detail: the band's low edge, its width,
// or coarsest. Hann's main lobe spans four bins, so that detail is then resolved.
const (
	cycles   = 8
	coarsest = 1.0 // Hz
)

func welchParams() []engine.Param {
	return []engine.Param{
		{Name: "low", Type: engine.ParamNumber, Unit: "Hz", Default: 0, Max: 1e6, Help: "the band has the bins from this frequency on"},
		{Name: "high", Type: engine.ParamNumber, Unit: "Hz", Max: 1e6,
			Help: "and below this one, so that adjoining bands add up; all of them if it is half the rate, or not given"},
		{Name: "segment", Type: engine.ParamNumber, Unit: "s", Min: 0.001, Max: longest,
			Help: "SciPy's nperseg, rounded to samples and cut to the window; the bins are 1/segment apart. " +
				"Unless given it is the window, halved until it is no longer than the longest of 8 s, 8/low and 8/(high − low); " +
				`with window = "all" it is that longest`},
	}
}

func bandPowerSpec() *engine.Spec {
	return windowed(10, &engine.Spec{
		Name: "band_power",
		Help: "Gives the power in a band of frequencies for each window. " +
			"With f, p = scipy.signal.welch(window, rate, nperseg = segment), it is sum(p[(f >= low) & (f < high)]) × f[1]. " +
			"A sine of amplitude A, two bins or more inside the band, gives A²/2.",
		Params: welchParams(),
		Fields: []engine.FieldDoc{
			{Name: "power", Help: "in the signal's unit squared"},
			{Name: "relative", Help: "its share of the power at all frequencies, from 0 to 1; unknown on a flat line"},
		},
		Node: func(b *engine.Binding) (engine.Node, error) {
			w, err := newWelch(b)
			return newWindows(b, w.bandPower), err
		},
	})
}

func spectrumSpec() *engine.Spec {
	return windowed(10, &engine.Spec{
		Name: "spectrum",
		Help: "Gives the power spectral density of each window, as one event for each bin from low to high. " +
			"It is scipy.signal.welch's: Hann segments that overlap by half, each less its mean, and one-sided.",
		Params: welchParams(),
		Fields: []engine.FieldDoc{
			{Name: "frequency", Unit: "Hz", Help: "of the bin"},
			{Name: "density", Help: "in the signal's unit squared for each hertz"},
		},
		Further: []engine.Outlet{{
			Name: "peak", Type: engine.TypeEvents, Help: "one event for each window, on its strongest bin from low to high",
			Fields: append([]engine.FieldDoc{
				{Name: "frequency", Unit: "Hz", Help: "of that bin, not interpolated; unknown on a flat line"},
				{Name: "density", Help: "of that bin"},
				{Name: "power", Help: "the total from low to high, as band_power gives it"},
			}, spanDocs...),
		}},
		Node: func(b *engine.Binding) (engine.Node, error) {
			w, err := newWelch(b)
			return newWindows(b, w.spectrum), err
		},
	})
}

// welch estimates a power spectral density by Welch's method. It keeps only scratch space.
type welch struct {
	rate, low, high float64
	segment         int // samples

	fft          *fourier.FFT // made for the first window, which may be shorter than a segment
	hann, buffer []float64
	energy       float64 // the sum of hann's squares
	coefficients []complex128
	density      []float64
}

func newWelch(b *engine.Binding) (*welch, error) {
	rate := b.In[0].Rate
	w := &welch{rate: rate, low: b.Args.Float("low"), high: rate / 2}
	if b.Args.Has("high") {
		w.high = min(w.high, b.Args.Float("high"))
	}
	if w.low >= w.high {
		return nil, fmt.Errorf("a signal at %g Hz has nothing above %g Hz; give a low below that", rate, rate/2)
	}
	if b.Args.Float("high") > w.high {
		b.Warn(fmt.Sprintf("high is above half the rate, so the band ends at %g Hz", w.high))
	}
	w.segment = b.In[0].Samples(w.segmentSeconds(b.Args))
	if first, end := w.band(); first >= end || w.segment < 2 {
		return nil, fmt.Errorf("the bins are %g Hz apart, too far for the band from %g to %g Hz; give a longer window and segment",
			w.spacing(), w.low, w.high)
	}
	return w, nil
}

func (w *welch) segmentSeconds(a engine.Args) float64 {
	seconds := a.Float("window")
	if a.Has("segment") {
		return min(seconds, a.Float("segment"))
	}
	finest := min(coarsest, w.high-w.low)
	if w.low > 0 {
		finest = min(finest, w.low)
	}
	if math.IsInf(seconds, 1) {
		return min(cycles/finest, longest)
	}
	for seconds > cycles/finest {
		seconds /= 2 // so that the segments cover the whole window
	}
	return seconds
}

// spacing returns the hertz between bins.
func (w *welch) spacing() float64 { return w.rate / float64(w.segment) }

// frequency returns that of a bin.
func (w *welch) frequency(bin int) float64 { return float64(bin) * w.rate / float64(w.segment) }

// band returns the first bin of the band, and the one after its last.
func (w *welch) band() (first, end int) {
	first = int(ceil(w.low / w.spacing()))
	if w.high == w.rate/2 {
		return first, w.segment/2 + 1
	}
	return first, int(ceil(w.high / w.spacing()))
}

func (w *welch) prepare(samples int) {
	w.segment = min(w.segment, samples)
	w.fft = fourier.NewFFT(w.segment)
	w.hann = make([]float64, w.segment)
	for i := range w.hann {
		w.hann[i] = 0.5 - 0.5*math.Cos(2*math.Pi*float64(i)/float64(w.segment))
		w.energy += w.hann[i] * w.hann[i]
	}
	w.buffer = make([]float64, w.segment)
	w.density = make([]float64, w.segment/2+1)
}

// estimate fills w.density from x, and returns the power in the band.
func (w *welch) estimate(x []float64) float64 {
	if w.fft == nil {
		w.prepare(len(x))
	}
	clear(w.density)
	segments := 0.0
	for rest := x; len(rest) >= w.segment; rest = rest[w.segment-w.segment/2:] {
		centre := mean(rest[:w.segment])
		for i, weight := range w.hann {
			w.buffer[i] = (rest[i] - centre) * weight
		}
		w.coefficients = w.fft.Coefficients(w.coefficients, w.buffer)
		for bin, c := range w.coefficients {
			w.density[bin] += real(c)*real(c) + imag(c)*imag(c)
		}
		segments++
	}
	scale := 1 / (segments * w.rate * w.energy)
	if floats.HasNaN(x) { // even in the tail that no segment covers
		scale = math.NaN()
	}
	for bin := range w.density {
		w.density[bin] *= scale
		if bin > 0 && 2*bin < w.segment { // it stands for its negative frequency too
			w.density[bin] *= 2
		}
	}
	first, end := w.band()
	if first >= end {
		return math.NaN()
	}
	return w.integral(w.density[first:end])
}

// integral sums in order, since the bits of floats.Sum follow the slice's address.
func (w *welch) integral(density []float64) float64 {
	sum := 0.0
	for _, d := range density {
		sum += d
	}
	return sum * w.spacing()
}

func (w *welch) bandPower(win window, out *engine.Frame) {
	power := w.estimate(win.samples)
	out.Emit(win.time, number("power", power), number("relative", power/w.integral(w.density)), win.start, win.end)
}

func (w *welch) spectrum(win window, out *engine.Frame) {
	power := w.estimate(win.samples)
	first, end := w.band()
	for bin := first; bin < end; bin++ {
		out.Emit(win.time, number("frequency", w.frequency(bin)), number("density", w.density[bin]), win.start, win.end)
	}
	frequency, density := math.NaN(), power // which is 0 or unknown where there is no peak
	if power > 0 {
		bin := first + floats.MaxIdx(w.density[first:end])
		frequency, density = w.frequency(bin), w.density[bin]
	}
	out.Further[0].Emit(win.time, number("frequency", frequency), number("density", density), number("power", power), win.start, win.end)
}
