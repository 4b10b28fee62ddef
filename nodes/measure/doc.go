// Package measure turns a signal into events: its peaks, its crossings of a level, and the
// statistics, band power or spectrum of each window.
//
// Peaks and spectra follow scipy.signal's find_peaks and welch. Nothing is measured across a gap.
package measure
