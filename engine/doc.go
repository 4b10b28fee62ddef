// Package engine runs graphs of signal-processing nodes over streams of samples.
//
// A [Registry] holds a [Spec] for each node and method. A [Graph] is compiled from them with no
// data: names, port types and ranges are checked as it is built. A [Run] is one instance of a
// graph. It is bound to its inputs' rates, takes samples in pieces of any size, and can be saved
// and restored at any point.
//
// Every [Node] keeps five promises, which package nodetest checks:
//
//  1. Chunking changes nothing: the output has the same bits however the input is cut.
//  2. It is aligned: output sample i belongs to input sample i, and comes within the declared delay.
//  3. Gaps stay gaps and stay local: NaN in is NaN out at the same place, and nowhere else.
//  4. It can be saved and restored in mid-stream, and then goes on with the same bits.
//  5. It is bounded: memory and time for each sample do not grow with the stream's length.
package engine
