// Package track follows a heart rate through motion, where single pulses cannot be told apart.
//
// Each second it takes the last 8 s of each PPG, subtracts what a least-squares filter of the
// acceleration explains, and adds up the rests. The spectrum of that sum is the likelihood of each
// rate, for the forward filter of a hidden Markov model in which the rate drifts slowly. A
// cumulative sum of how far the chosen line stands above its surroundings decides whether there is
// a pulse at all.
package track
