// Package noise adds seeded or recorded noise at a stated signal-to-noise ratio, so that denoisers
// can be scored against a known truth.
//
// The ratio is one of variances: the signal's mean is left out, and the noise has none. [Add] meets
// it exactly over a whole slice. The node cannot see the future, so it follows a running estimate.
package noise
