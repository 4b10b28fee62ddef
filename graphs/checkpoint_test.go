package graphs_test

import (
	"encoding/binary"
	"hash/crc32"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes"
)

// A golden checkpoint NAME.checkpoint was saved from NAME.lua after savedAt seconds of goldenRate.
const (
	goldenRate = 100
	savedAt    = 9.37
)

// TestGoldenCheckpointsGoOn holds the promise that a stored checkpoint opens in every later
// release. It writes a checkpoint only for a script that has none.
func TestGoldenCheckpointsGoOn(t *testing.T) {
	scripts, _ := filepath.Glob("testdata/*.lua")
	covered := map[string]bool{}
	for _, script := range scripts {
		g, path := compiled(t, script), strings.TrimSuffix(script, ".lua")+".checkpoint"
		for _, s := range g.Steps() {
			covered[s.Spec.Name] = true
		}
		const at = int(savedAt * goldenRate)
		var resumed [2][]engine.Frame // by an unbroken run, and by the restored one
		options := func(which int) engine.Options {
			resumed[which] = make([]engine.Frame, len(g.Outputs()))
			return engine.Options{Output: func(i int, _ *engine.Format, f *engine.Frame) error {
				resumed[which][i].Samples = append(resumed[which][i].Samples, f.Samples...)
				resumed[which][i].Events = append(resumed[which][i].Events, f.Events...)
				return nil
			}}
		}
		unbroken, signals := bound(t, g, goldenRate, 40, options(0))
		push := func(run *engine.Run, from, to int) {
			for i := range len(signals) {
				if err := run.Push(i, signals[i][from:to]); err != nil {
					t.Fatal(err)
				}
			}
		}
		push(unbroken, 0, at)
		clear(resumed[0])
		saved, err := os.ReadFile(path)
		if os.IsNotExist(err) {
			if saved, err = unbroken.Save(nil); err == nil {
				t.Errorf("wrote %s: %v", path, os.WriteFile(path, saved, 0o644))
			}
		}
		restored, err := g.Restore(saved, options(1))
		if err != nil {
			t.Fatalf("%s: %v; raise the node's Spec.Version and go on reading the old layout", path, err)
		}
		push(unbroken, at, 40*goldenRate)
		push(restored, at, 40*goldenRate)
		for i, out := range g.Outputs() {
			want, got := &resumed[0][i], &resumed[1][i]
			near := func(a, b float64) bool { return math.Abs(a-b) < 1e-6 } // another processor saved it
			if !slices.EqualFunc(got.Samples, want.Samples, near) ||
				!slices.EqualFunc(got.Events, want.Events, func(a, b engine.Event) bool { return near(a.Time, b.Time) }) {
				t.Errorf("%s: %s goes on differently", path, out.Name)
			}
		}
	}
	for _, spec := range nodes.Registry().Specs() {
		if spec.Kind() == engine.KindNode && !covered[spec.Name] {
			t.Errorf("no golden checkpoint holds the node %s", spec.Name)
		}
	}
}

func FuzzRestore(f *testing.F) {
	g := compiled(f, "testdata/every_node.lua")
	run, signals := bound(f, g, goldenRate, 0.05, engine.Options{})
	if err := run.Push(0, signals[0]); err != nil {
		f.Fatal(err)
	}
	saved, err := run.Save(nil)
	if err != nil {
		f.Fatal(err)
	}
	f.Add(saved[:len(saved)-crc32.Size])
	f.Fuzz(func(t *testing.T, data []byte) { // with a good checksum, which would otherwise stop everything
		data = binary.LittleEndian.AppendUint32(slices.Clip(data), crc32.Checksum(data, crc32.MakeTable(crc32.Castagnoli)))
		if run, err := g.Restore(data, engine.Options{}); err == nil {
			if _, err := run.Save(nil); err != nil {
				t.Errorf("it was restored, and cannot be saved: %v", err)
			}
		}
	})
}
