// Package edf reads EDF, EDF+ and their 24-bit forms BDF and BDF+, and writes EDF+.
//
// Each channel comes at its own rate and in its own unit. A jump between the data records of an
// EDF+D file is a gap. The formats are those of Kemp et al., "A simple format for exchange of
// digitized polygraphic recordings", and Kemp and Olivan, "European data format 'plus' (EDF+)".
package edf
