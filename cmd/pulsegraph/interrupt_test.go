//go:build unix

package main

import (
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

func TestCtrlCAndAClosedPipeLeaveNoHalfWrittenFile(t *testing.T) {
	r := newRig(t)
	const endless = "simulate:duration=0"
	files := func() []os.DirEntry {
		entries, err := os.ReadDir(r.dir)
		r.must(err)
		return entries
	}
	p := r.start("pulsegraph", "run", "emd_new", endless, "-o", "out.npy")
	for began := time.Now(); len(files()) == 0 && time.Since(began) < time.Minute; {
		time.Sleep(10 * time.Millisecond)
	}
	p.signal(syscall.SIGINT)
	if err := p.Wait(); p.ProcessState.ExitCode() != 1 || !strings.Contains(p.log.String(), "interrupted") || len(files()) > 0 {
		t.Errorf("Ctrl-C: %v, %q, leaving %v", err, &p.log, files())
	}

	var log strings.Builder
	cmd := exec.Command("pulsegraph", "run", "ecg", endless, "--events", filepath.Join(r.dir, "events.jsonl"))
	cmd.Stderr = &log
	pipe, err := cmd.StdoutPipe()
	r.must(err)
	r.must(cmd.Start())
	_, err = io.CopyN(io.Discard, pipe, 100)
	r.must(err)
	r.must(pipe.Close())
	if err := cmd.Wait(); cmd.ProcessState.ExitCode() != 1 || !strings.Contains(log.String(), "pipe") || len(files()) > 0 {
		t.Errorf("a closed pipe: %v, %q, leaving %v", err, &log, files())
	}
}
