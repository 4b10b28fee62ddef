//go:build !race

package heap

import (
	"math"
	"runtime"
	"syscall"
)

// piece is the most bytes to allocate at once. Go leaves a new object untouched unless it begins on
// a page that has been used, and then clears all of it.
const piece = 8 << 20

// declined reports whether the user has told Go to use no huge pages. Importing strings would put
// this package behind sixty others.
func declined() bool {
	const setting = "disablethp=1"
	for text, _ := syscall.Getenv("GODEBUG"); len(text) >= len(setting); text = text[1:] {
		if text[:len(setting)] == setting {
			return true
		}
	}
	return false
}

// PreferHugePages asks for huge pages behind the next bytes of the heap, so that filling them takes
// far fewer page faults. Go has no setting for it, but its heap keeps the addresses of objects
// that have been freed, and the advice stays with them.
func PreferHugePages(bytes uint64) {
	var system syscall.Sysinfo_t
	if declined() || syscall.Sysinfo(&system) != nil {
		return
	}
	size := int(min(bytes, uint64(system.Totalram)*uint64(system.Unit)/4, math.MaxInt/8)) //nolint:unconvert // it has 32 bits on some processors
	// Go dies when it is refused address space, so see first that there is plenty.
	trial, err := syscall.Mmap(-1, 0, 2*size, syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_PRIVATE|syscall.MAP_ANONYMOUS)
	if err != nil || syscall.Munmap(trial) != nil {
		return
	}
	pieces := make([][]byte, size/piece)
	for i := range pieces {
		pieces[i] = make([]byte, piece)
		_ = syscall.Madvise(pieces[i], syscall.MADV_HUGEPAGE) // a kernel may have none
	}
	clear(pieces)
	runtime.GC()
}
