//go:build !race

package heap

import (
	"bytes"
	"runtime"
	"syscall"
	"testing"
)

func TestAskingTouchesLittleMemory(t *testing.T) {
	peak := func() int64 {
		var usage syscall.Rusage
		if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
			t.Fatal(err)
		}
		return int64(usage.Maxrss) << 10 //nolint:unconvert // it has 32 bits on some processors
	}
	runtime.KeepAlive(bytes.Repeat([]byte{1}, 32<<20))
	runtime.GC() // so that the heap ends in pages that have been used
	before := peak()
	PreferHugePages(1 << 30)
	if grown := peak() - before; grown > 128<<20 {
		t.Errorf("it touched %d MiB", grown>>20)
	}
}
