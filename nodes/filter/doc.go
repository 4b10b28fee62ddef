// Package filter has the linear filters: gain, Butterworth low-, high- and band-pass, a mains notch,
// and a resampler.
//
// The recursive filters are designed by the bilinear transform and agree with SciPy's butter and
// iirnotch in magnitude, sign and phase. Each starts from the steady state of its first sample, so
// an offset makes no transient.
//
// A zero-phase filter runs forward and then backward, which squares its magnitude response. On a
// stream the backward pass runs a block at a time. It starts as far ahead as the slowest pole needs
// to decay to 1e-4, and that sets the delay.
package filter
