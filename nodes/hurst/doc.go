// Package hurst tells noise from signal by the Hurst exponent, which measures how a series
// remembers its past. It is 0.5 for independent samples, less for a series that keeps turning
// back, and more for one that follows trends.
package hurst
