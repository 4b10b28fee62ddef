// Package batch runs a graph from start to end: [Run] on recordings, as the command pulsegraph run
// does and with the same bits, and [Process] on slices in memory.
package batch
