//go:build !linux || race

package heap

// PreferHugePages does nothing here. The race detector would give all those bytes a shadow.
func PreferHugePages(uint64) {}
