// Package arithmetic has the nodes whose output sample depends on that sample of the inputs alone.
// A result that is undefined or overflows is a gap, never an infinity.
package arithmetic
