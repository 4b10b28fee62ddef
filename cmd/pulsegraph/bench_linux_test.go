package main

import (
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/pulsegraph/pulsegraph/engine/nodetest/need"
)

const (
	benchRate    = 500
	benchSamples = 4_000_000
	benchJob     = "run wavelet --set transform=swt --rate 500 "
)

// bench runs the built program in a folder of its own. That is in memory where possible, so that
// neither side is timed by the disk.
type bench struct {
	*testing.B
	program, dir string
}

func newBench(b *testing.B) bench {
	x := bench{B: b, program: filepath.Join(b.TempDir(), "pulsegraph")}
	if output, err := exec.Command("go", "build", "-o", x.program, ".").CombinedOutput(); err != nil {
		b.Fatalf("%v\n%s", err, output)
	}
	var err error
	if x.dir, err = os.MkdirTemp("/dev/shm", "pulsegraph-"); err != nil {
		x.dir = b.TempDir()
	}
	b.Cleanup(func() { os.RemoveAll(x.dir) })
	return x
}

func (b bench) command(line string) string {
	words := strings.Fields(line)
	cmd := exec.Command(words[0], words[1:]...)
	cmd.Dir = b.dir
	output, err := cmd.CombinedOutput()
	if err != nil {
		b.Fatalf("%s: %v\n%s", line, err, output)
	}
	return string(output)
}

func (b bench) signal(name string, samples int) {
	b.command(fmt.Sprintf("%s run copy simulate:snr=10,rate=%d,duration=%d -o %s", b.program, benchRate, samples/benchRate, name))
}

// best returns the shortest of several runs on some cores, in seconds.
func (b bench) best(runs int, cores, args string) float64 {
	best := math.Inf(1)
	for range runs {
		began := time.Now()
		b.command("taskset -c " + cores + " " + b.program + " " + args)
		best = min(best, time.Since(began).Seconds())
	}
	return best
}

const peerJob = `
import json, os, sys, time, numpy as np, pywt
os.sched_setaffinity(0, {0})
os.chdir(sys.argv[1])
best = float("inf")
for _ in range(3):
    began = time.perf_counter()
    x = np.load("long.npy")
    bands = pywt.swt(x, "sym8", 5, trim_approx=True)
    t = np.median(np.abs(bands[-1])) / 0.6745 * np.sqrt(2 * np.log(len(x)))
    np.save("peer.npy", pywt.iswt(bands[:1] + [pywt.threshold(c, t, "soft") for c in bands[1:]], "sym8"))
    best = min(best, time.perf_counter() - began)
json.dump(best, sys.stdout)
`

// BenchmarkPeerRun times the whole job, from file to file. Our start-up counts, and Python's does not.
func BenchmarkPeerRun(b *testing.B) {
	x := newBench(b)
	x.signal("long.npy", benchSamples)
	var peer float64
	need.Python(b, peerJob, nil, &peer, x.dir)
	ours := math.Inf(1)
	for b.Loop() {
		ours = min(ours, x.best(1, "0", benchJob+"long.npy -o out.npy"))
	}
	b.ReportMetric(1e9*ours/benchSamples, "ns/sample")
	b.ReportMetric(1e9*peer/benchSamples, "peer-ns/sample")
	b.ReportMetric(peer/ours, "x-peer")
}

func BenchmarkTwoCores(b *testing.B) {
	x := newBench(b)
	x.signal("long.npy", benchSamples)
	x.signal("longer.npy", 10*benchSamples)
	x.signal("middle.npy", 4*benchSamples)
	x.command("mkdir folder")
	for i := range 8 {
		x.command(fmt.Sprintf("ln long.npy folder/%d.npy", i))
	}
	for b.Loop() {
		for name, args := range map[string]string{
			"4M": "long.npy -o out.npy", "16M": "middle.npy -o out.npy", "40M": "longer.npy -o out.npy", "folder": "folder -o out/{name}.npy",
		} {
			b.ReportMetric(x.best(7, "0", benchJob+args)/x.best(7, "0,1", benchJob+args), "x-"+name)
		}
	}
}

func BenchmarkStartUp(b *testing.B) {
	x := newBench(b)
	x.signal("small.csv", 10*benchRate)
	for b.Loop() {
		times := make([]float64, 101)
		for i := range times {
			began := time.Now()
			x.command(x.program + " run ecg small.csv -o out.csv")
			times[i] = 1e3 * time.Since(began).Seconds()
		}
		slices.Sort(times)
		b.ReportMetric(times[0], "ms-best")
		b.ReportMetric(times[len(times)/2], "ms-median")
	}
}

// BenchmarkTenTimesTheLength reports ratios of the long run to the short one.
func BenchmarkTenTimesTheLength(b *testing.B) {
	x, timer := newBench(b), need.Program(b, "/usr/bin/time")
	x.signal("short.npy", 650_000)
	x.signal("long.npy", 6_500_000)
	for b.Loop() {
		for _, graph := range []string{"wavelet", "ecg"} {
			var seconds, memory [2]float64
			for i, file := range []string{"short.npy", "long.npy"} {
				args := "run " + graph + " --rate 500 " + file + " -o out.npy"
				seconds[i] = x.best(3, "0", args)
				report := strings.Fields(x.command(timer + " -f %M " + x.program + " " + args))
				memory[i], _ = strconv.ParseFloat(report[len(report)-1], 64) // else the ratio shows NaN
			}
			b.ReportMetric(seconds[1]/seconds[0]/10, graph+"-x-time/sample")
			b.ReportMetric(memory[0]/1024, graph+"-MiB")
			b.ReportMetric(memory[1]/memory[0], graph+"-x-memory")
		}
	}
}
