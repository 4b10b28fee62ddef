// Package quality says, every second, whether an ECG or a PPG can be used, and if not, why.
//
// It knows no unit, so it judges by proportion: a signal is usable when its beats resemble each
// other. An ECG whose beats have stopped, leaving a line far quieter than they were, is usable too:
// that is asystole, and no fault of the signal.
package quality
