// Package heap tunes Go's memory for the program. It imports next to nothing, so that it is set up
// before the libraries are, which is half of a short job's time.
package heap

import "runtime"

func init() {
	runtime.MemProfileRate = 0 // the NATS server links the profiler in, which turns it on
}
