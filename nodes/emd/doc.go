// Package emd is the Hilbert–Huang transform: empirical mode decomposition, and the instantaneous
// amplitude and frequency of the modes.
//
// The decomposition sifts a signal into intrinsic mode functions (IMFs), fastest first, and a
// residue. One sift subtracts the mean of the cubic splines through the maxima and through the
// minima. The method is Huang's; the ensemble forms, which add noise so that an oscillation that
// comes and goes stays in one IMF, are Wu and Huang's EEMD and Torres's CEEMDAN.
package emd
