package baseline

import (
	"fmt"
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/internal/window"
	"github.com/pulsegraph/pulsegraph/nodes/wavelet"
)

// approximation removes the coarsest band of a decimated wavelet transform.
type approximation struct {
	wavelet *wavelet.Wavelet
	levels  int
	windows window.Plan
	bands   wavelet.Coefficients
}

func newApproximation(name string, period float64, wait int, rate float64) (remover, error) {
	w, err := wavelet.New(name)
	if err != nil {
		return nil, err
	}
	levels := int(math.Round(math.Log2(period / 2)))
	stride := 1 << levels
	reach := (w.Reach(levels) + stride - 1) / stride * stride
	plan := window.Plan{Hop: stride, Past: reach, Future: reach, Align: stride}
	if wait > 0 && wait < stride+reach {
		if wait < 2*stride {
			return nil, fmt.Errorf(`the wavelet method must wait for more than %.3g s here; give a longer delay, or method = "highpass"`, float64(2*stride)/rate)
		}
		plan.Fade = stride / 4 // windows that are cut short no longer agree where they meet
		plan.Future = wait - stride - plan.Fade
	}
	return &approximation{wavelet: w, levels: levels, windows: plan}, nil
}

func (a *approximation) plan() window.Plan { return a.windows }

func (a *approximation) remove(dst []float64, _ engine.Span, x [][]float64) error {
	// The published filters are rounded, and would let a little of a large offset through.
	for i, v := range x[0] {
		dst[i] = v - x[0][0]
	}
	a.wavelet.DWT(&a.bands, dst, a.levels, wavelet.Symmetric)
	clear(a.bands.Approximation)
	return a.wavelet.InverseDWT(dst, &a.bands, wavelet.Symmetric)
}
