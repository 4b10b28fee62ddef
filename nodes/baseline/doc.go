// Package baseline removes baseline wander: it estimates the slow part of a signal and subtracts it.
//
// A causal high-pass filter answers every QRS complex with a step, which looks like a shift of the
// ST segment. These methods look ahead instead. Each has a finite reach, so a recording can be cut
// into parts that run side by side.
//
// A baseline is slow, so the linear and the median method work on the means of short blocks, and
// join their estimates with straight lines. Their cost hardly grows with the rate.
package baseline
