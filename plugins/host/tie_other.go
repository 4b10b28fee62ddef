//go:build unix && !linux

package host

import "syscall"

// dieWithParent has no means here. The plugin exits when its standard input closes.
func dieWithParent(*syscall.SysProcAttr) {}
