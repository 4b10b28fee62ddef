// Package wavelet has the decimated and the stationary wavelet transform, and the nodes dwt and
// swt.
//
// The wavelets are haar, db1 to db20, sym2 to sym20, coif1 to coif5, and 15 each of bior and rbio.
// Names, signs, scales and the ways to extend a signal's ends are those of PyWavelets. Both
// transforms take a signal of any length, and give the same bits on every processor.
package wavelet
