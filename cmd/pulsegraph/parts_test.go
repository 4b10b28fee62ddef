package main

import (
	"bytes"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/pulsegraph/pulsegraph/drivers/files"
	"github.com/pulsegraph/pulsegraph/drivers/recording"
)

// Its outputs have different delays, so a part has some of each that it cannot write yet.
const twoDelays = `local x = input("signal")
output("slow", x:swt{ levels = 3, window = 2 }:threshold():reconstruct())
output("fast", x:dwt{ levels = 2, window = 0.5 }:threshold():reconstruct())
output("raw", x)`

func TestCoresChangeNoBit(t *testing.T) {
	const shortestPart = 1 << 16 // of drivers/batch
	const samples = 3*shortestPart + 1234
	dir, random := t.TempDir(), rand.New(rand.NewPCG(1, 2))
	columns := [][]float64{make([]float64, samples), make([]float64, samples)}
	for i := range samples {
		columns[0][i], columns[1][i] = 1, math.Sin(float64(i)/9)+random.NormFloat64()
	}
	for _, seam := range []int{shortestPart, samples / 3, samples / 2, samples - 5} {
		columns[1][seam-40], columns[1][seam+1] = math.NaN(), math.NaN()
	}
	channels := []recording.Channel{{Name: "signal0", Rate: 100}, {Name: "signal1", Rate: 100}}
	for _, name := range []string{"in.npy", "in.csv"} {
		w, err := files.Create(filepath.Join(dir, name), channels, time.Time{})
		must(t, err)
		if _, places := w.(interface {
			WriteAt([][]float64, int64) error
		}); places != (name == "in.npy") {
			t.Errorf("%s: written in any order: %v", name, places)
		}
		must(t, w.Write(columns))
		must(t, w.Commit())
	}
	must(t, os.WriteFile(filepath.Join(dir, "graph.lua"), []byte(twoDelays), 0o600))

	run := func(input, cores string) []byte {
		cmd := exec.Command("pulsegraph", "run", "graph.lua", input, "--rate", "100", "--channel", "signal1", "-o", "out.npy")
		cmd.Dir, cmd.Env = dir, append(os.Environ(), "GOMAXPROCS="+cores)
		if output, err := cmd.CombinedOutput(); err != nil {
			t.Fatalf("%v\n%s", err, output)
		}
		result, err := os.ReadFile(filepath.Join(dir, "out.npy"))
		must(t, err)
		return result
	}
	want := run("in.npy", "1")
	if len(want) != 128+3*8*samples {
		t.Fatalf("the output has %d bytes", len(want))
	}
	for _, input := range []string{"in.npy", "in.csv"} {
		for _, cores := range []string{"2", "3"} {
			if !bytes.Equal(run(input, cores), want) {
				t.Errorf("%s on %s cores differs from one core", input, cores)
			}
		}
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
