// Package adaptive has the adaptive noise canceller, which removes from a signal what a linear filter
// of some references can predict, such as motion in a PPG from an accelerometer. The filter learns
// by normalised least mean squares (NLMS) or by recursive least squares (RLS).
//
// It learns from each input less its running mean. So an offset such as gravity does not slow it,
// and the signal keeps its own.
package adaptive
