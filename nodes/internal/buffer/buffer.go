// Package buffer reuses slices from one window to the next.
package buffer

// Resize gives *p the length n and returns it. It holds whatever it held before, at any length.
//
// Windows differ a little in length, so a slice that must grow gets room to spare. Unlike
// slices.Grow, make leaves new pages untouched, and on a short run page faults are most of the time.
func Resize[T any](p *[]T, n int) []T {
	if old := *p; n > cap(old) {
		*p = make([]T, n+n/2)
		copy(*p, old[:cap(old)])
	}
	*p = (*p)[:n]
	return *p
}
