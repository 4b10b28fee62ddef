// Package npy reads and writes NumPy's .npy files.
//
// It reads arrays of one or two dimensions, of any real numeric type, order and byte order, and
// takes the longer axis for time. It writes float64. The format holds no rate, names or units.
package npy
