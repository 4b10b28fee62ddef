// Package sliding has the nodes that slide a window along a signal: a derivative, moving statistics,
// FIR and Savitzky–Golay filters, and a delay.
//
// A centred window of n samples has n/2 of them before its own sample and (n−1)/2 after, rounded
// down, as in SciPy's uniform_filter1d, NumPy's convolve and pandas' rolling. A window never spans a
// gap. At the end of a stretch the filters repeat its last sample, and the derivative and the
// statistics use the samples that there are. A result that overflows is a gap.
package sliding
