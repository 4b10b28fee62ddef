// Package wfdb reads and writes PhysioNet's WFDB records: a text header (.hea), signal files and
// annotation files.
//
// It reads every storage format, skewed signals, signals at different rates and multi-segment
// records. Samples are in physical units, and an invalid sample is NaN. A header can name only
// files in its own folder or below it.
package wfdb
