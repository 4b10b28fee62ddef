// Package heartbeat finds the beats of an ECG or a PPG as its samples arrive. It serves the nodes
// that report beats and the one that judges a signal.
//
// Both kinds go the same way. The signal is averaged down to between 100 and 200 Hz and smoothed.
// An envelope rises where a beat may be, and each of its peaks is a candidate. A candidate is
// judged a second later, against the beats before it and the candidates after it. Every filter is
// a short symmetric kernel and every test is a ratio, so neither the unit nor an offset matters,
// and the times need no correction for phase.
package heartbeat
