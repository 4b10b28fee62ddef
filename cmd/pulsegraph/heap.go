package main

import (
	"os"
	"runtime/debug"
)

// bedBytes is about what a bed of the graph ward adds to the heap, the collector's headroom included.
const bedBytes = 2 << 20

// collectRarely lets the heap grow to four times what is live, unless the user has set GOGC. A
// collection takes a quarter of the cores while it lasts, and frames queue up behind it.
func collectRarely() {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(300)
	}
}
