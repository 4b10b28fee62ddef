package main

import (
	"bytes"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/pulsegraph/pulsegraph/engine/nodetest/need"
)

// smallDisk mounts a file system of 48 MiB at disk/, with all but a few taken by disk/ballast.
func (r *rig) smallDisk() {
	dir := filepath.Join(r.dir, "disk")
	r.must(os.Mkdir(dir, 0o700))
	if err := syscall.Mount("tmpfs", dir, "tmpfs", 0, "size=48m"); err != nil {
		need.Lacking(r, "the right to mount a small file system")
	}
	r.Cleanup(func() { r.must(syscall.Unmount(dir, syscall.MNT_DETACH)) })
	r.write("disk/ballast", strings.Repeat("x", 46<<20))
}

const longSignal = "simulate:snr=10,rate=2000,duration=300"

func TestAFullDiskLeavesNoHalfWrittenOutput(t *testing.T) {
	r := newRig(t)
	r.smallDisk()
	for _, name := range []string{"out.csv", "out.npy", "out.edf", "out.hea"} {
		p := r.start("pulsegraph", "run", "copy", "simulate:rate=2000,duration=900", "-o", "disk/"+name)
		if err := p.Wait(); err == nil || !strings.Contains(p.log.String(), "full") {
			t.Errorf("%s: %v: %s", name, err, &p.log)
		}
	}
	if left, err := os.ReadDir(filepath.Join(r.dir, "disk")); err != nil || len(left) != 1 {
		t.Errorf("left behind: %v, %v", left, err)
	}
}

func TestAFullStoreIsReportedAndRecoversWithNothingLost(t *testing.T) {
	r := newRig(t)
	r.smallDisk()
	address, web := freeAddress(t), freeAddress(t)
	r.url = "nats://" + address
	server := r.start("pulsegraph", "serve", "copy", "--nats-listen", address, "--data", "disk/store", "--listen", web)
	r.must(awaitHealthy(web))
	publisher := r.start("pulsegraph", "publish", longSignal, "--bed", "1", "--speed", "0")
	for healthy, began := true, time.Now(); healthy; time.Sleep(100 * time.Millisecond) {
		response, err := http.Get("http://" + web + "/healthz")
		r.must(err)
		response.Body.Close()
		if healthy = response.StatusCode == http.StatusOK; time.Since(began) > time.Minute {
			t.Fatal("the store never filled")
		}
	}
	r.must(os.Remove(filepath.Join(r.dir, "disk", "ballast")))
	r.must(publisher.Wait())
	r.must(r.start("pulsegraph", "tap", "--bed", "1", "--output", "clean", "--from-start", "--until-end", "-o", "tap.npy").Wait())
	r.must(r.start("pulsegraph", "run", "copy", longSignal, "-o", "run.npy").Wait())
	server.signal(syscall.SIGTERM)
	r.must(server.Wait())
	if !bytes.Equal(r.read("tap.npy"), r.read("run.npy")) || !strings.Contains(server.log.String(), "the store is full") {
		t.Error("the samples differ, or the log does not name the cause")
	}
}
