// Package tone finds steady narrow-band interference, such as mains or railway hum, and subtracts it.
//
// A search takes the spectrum of the last two seconds with the beats gated out. It fits a sinusoid to
// each line that stands out, and keeps those that are steady, go on between the beats and are no tooth
// of a comb. A bank of Kalman filters then tracks each tone's size and phase, from phasors measured
// ten times a second. Phasors that a beat has disturbed count for little, so that, unlike a notch, the
// node does not ring after a QRS complex.
package tone
