// Package threshold removes noise from a decomposition: a rule chooses a threshold for each band,
// and a shrink function applies it. Any rule goes with any shrink function and any decomposition.
//
// The shrink functions share one shape. They zero what is smaller than the threshold t, and return
// their input when t is 0. dst and src have one length and may be the same slice.
package threshold
