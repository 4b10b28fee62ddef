// Package heartbeat finds the beats of an ECG or a PPG as its samples arrive. It serves the nodes
// that report beats and the one that judges a signal.
//
// Both kinds go the same way. The signal is averaged down to between 100 and 200 Hz and smoothed.
// An envelope rises where a beat may be, and each of its peaks is a candidate. A candidate is
// judged a second later, against the beats before it and the candidates after it. Every filter is
// a short symmetric kernel and every test is a ratio, so neither the unit nor an offset matters,
// and the times need no correction for phase.
//
// # Constants
//
// Only the form of the QT limit is published (Bazett); no value here has a paper as its source. A
// constant marked "tuned" was chosen with the recordings in view that docs/beats.md and
// docs/chains.md score: MIT-BIH Arrhythmia, Noise Stress Test, Challenge 2015, uci_cuffless,
// spc2015 and PPG-BP, and the simulator's signals. Which of them decided which constant is not
// recorded. One marked "by design" follows from the supported rates or from the arithmetic.
package heartbeat
