// Package edf reads EDF, EDF+ and their 24-bit forms BDF and BDF+, and writes EDF+.
//
// Each channel comes at its own rate and in its own unit. A jump between the data records of an
// EDF+D file is a gap.
package edf
