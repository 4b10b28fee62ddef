// Package bands has the nodes that take any decomposition, whether by wavelets, by empirical modes
// or by a plugin: classify labels its bands, keep chooses among them, and reconstruct turns them
// back into a signal.
package bands
