// Package feed connects recordings and sensors to the inputs of a graph: it opens them by name,
// chooses a channel for each input, and reads them in step.
package feed
