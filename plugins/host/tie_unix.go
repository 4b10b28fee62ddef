//go:build unix

package host

import (
	"os/exec"
	"syscall"
)

// startTied starts cmd in a process group of its own, and returns a function that kills the group.
func startTied(cmd *exec.Cmd) (kill func(), err error) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	dieWithParent(cmd.SysProcAttr)
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	return func() {
		// Either fails only when there is nothing left to kill. The second is for a plugin that left its group.
		_ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL)
		_ = cmd.Process.Kill()
	}, nil
}
