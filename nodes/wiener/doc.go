// Package wiener has the denoisers of the recommended chains: the nodes wiener, self_similar and
// dehum.
//
// The Wiener step scales each coefficient of a stationary wavelet transform by S/(S+N), the share
// of its power that is signal. N is measured in each band from moment to moment, and S comes from a
// first, rough estimate by hard thresholding (Ghael, Sayeed and Baraniuk).
//
// The self-similar step uses what no wavelet rule does: heartbeats repeat. It predicts each patch
// of the signal as a weighted mean of the most similar earlier patches, as non-local means does for
// images (Buades, Coll and Morel). The prediction is trusted only where it differs from the signal
// by no more than noise would, so an odd beat or a change of shape comes through.
//
// Its adaptive form, which the chains use, also asks what kind of noise it has. It matches patches by
// their slopes under slow noise, puts back faint detail that rises above a white floor, and can count
// a lasting remainder as electrode motion. The plain form keeps its numbers, so that a stored run of
// it goes on as if it had never stopped.
package wiener
