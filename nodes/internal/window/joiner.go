package window

import "github.com/pulsegraph/pulsegraph/engine"

// Joiner turns windows back into a signal, cross-fading where neighbours meet. Whatever no window
// covers becomes a gap. The zero value is ready.
type Joiner struct {
	tail []float64 // the last window's share of the next fade, which begins at the output's end
}

// State lists what the joiner holds.
func (j *Joiner) State(s *engine.State) {
	s.Field("tail", &j.tail)
}

// Add appends to out what a window settles. y has a value for each sample of the span.
func (j *Joiner) Add(out *engine.Frame, span engine.Span, y []float64) {
	coreFrom, coreTo := span.Core()
	fade := int64(span.Fade)
	j.Fill(out, coreFrom-int64(min(span.Fade, span.Before)))
	at, to := out.Next(), coreTo
	if span.After > 0 {
		to -= fade
	}
	if at >= span.Index+int64(span.Length) {
		return
	}
	y = y[at-span.Index:]
	j.tail = j.tail[:min(len(j.tail), len(y))]
	blended := out.Grow(len(j.tail))
	for i, old := range j.tail {
		// Smoothstep has no corner at either end, and needs nothing that differs between processors.
		u := (float64(at-coreFrom+fade) + float64(i) + 0.5) / float64(2*fade)
		blended[i] = old + float64(float64(u*u*(3-float64(2*u)))*(y[i]-old))
	}
	settled := max(int(to-at), len(j.tail))
	copy(out.Grow(settled-len(j.tail)), y[len(j.tail):])
	j.tail = append(j.tail[:0], y[settled:max(settled, int(coreTo-at)+min(span.Fade, span.After))]...)
}

// Fill completes out up to an index before which no further window will contribute.
func (j *Joiner) Fill(out *engine.Frame, complete int64) {
	if missing := int(complete - out.Next()); missing > 0 {
		// A tail is left over only when the window that should have met it was lost to a fault.
		n := min(missing, len(j.tail))
		out.Samples = append(out.Samples, j.tail[:n]...)
		j.tail = j.tail[:0]
		out.Gap(missing - n)
	}
}
