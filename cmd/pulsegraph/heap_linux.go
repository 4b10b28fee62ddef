package main

import (
	"math"
	"runtime"

	"golang.org/x/sys/unix"
)

// preferHugePages asks for huge pages behind the next bytes of the heap, so that a ward which is
// filling up takes far fewer page faults. Go has no setting for it, but its heap keeps the addresses
// of an object that has been freed, and the advice stays with them. No memory is touched.
func preferHugePages(bytes uint64) {
	var system unix.Sysinfo_t
	if unix.Sysinfo(&system) != nil {
		return
	}
	size := int(min(bytes, uint64(system.Totalram)*uint64(system.Unit)/4, math.MaxInt/8)) //nolint:unconvert // it has 32 bits on some processors
	// Go dies when it is refused address space, so see first that there is plenty.
	trial, err := unix.Mmap(-1, 0, 2*size, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANONYMOUS)
	if err != nil || unix.Munmap(trial) != nil {
		return
	}
	_ = unix.Madvise(make([]byte, size), unix.MADV_HUGEPAGE) // a kernel may have none
	runtime.GC()
}
