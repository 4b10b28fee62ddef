package main

import (
	"os"
	"runtime/debug"
)

// bedBytes is about what a bed of the graph ward adds to the heap, the collector's headroom included.
const bedBytes = 2 << 20

// collectRarely lets the heap grow to three times what is live, unless the user has set GOGC. A
// collection takes a quarter of the cores while it lasts, and a ward's frames queue up behind it.
// A short job then needs none at all.
func collectRarely() {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(200)
	}
}
