// Package early tunes the runtime before the libraries set themselves up. It runs among the first
// because it imports next to nothing.
package early

import "runtime"

func init() {
	// The NATS server links the profiler in, and so every command would sample its allocations.
	runtime.MemProfileRate = 0
}
