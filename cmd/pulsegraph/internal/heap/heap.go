// Package heap tunes Go's memory for the program. It imports next to nothing, so that it is set up
// before the libraries are, which is half of a short job's time.
package heap

import "runtime"

// shortJob is enough bytes for the libraries, a graph and its buffers.
const shortJob = 16 << 20

func init() {
	runtime.MemProfileRate = 0 // the NATS server links the profiler in, which turns it on
	PreferHugePages(shortJob)
}
