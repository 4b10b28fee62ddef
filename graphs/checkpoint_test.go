package graphs_test

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes"
)

// TestGoldenCheckpointsGoOn holds the promise that a stored checkpoint opens in every later
// release: the restored run has the state and the outputs of one that was never stopped. Where a node
// has changed since, it has come to the checkpoint by another way, and its events need only be alike.
func TestGoldenCheckpointsGoOn(t *testing.T) {
	for _, c := range goldens {
		t.Run(c.name, func(t *testing.T) {
			g := compiled(t, c.path(".lua"))
			unbroken := c.runToCheckpoint(t, g)
			if got := unbroken.activeAlarms(); !slices.Equal(got, c.active) {
				t.Errorf("the alarms %v are active at the checkpoint, want %v", got, c.active)
			}
			clear(unbroken.outputs)
			restored := c.restore(t, g, readOrWrite(t, c.path(".checkpoint"), unbroken.save()))
			compareStates(t, "once restored", restored, unbroken)

			unbroken.goOn()
			restored.goOn()
			compareStates(t, "at the end", restored, unbroken)

			unbroken.endInputs()
			restored.endInputs()
			for i, out := range g.Outputs() {
				if out.Type == engine.TypeEvents && restored.migrated() {
					compareLoosely(t, out.Name, restored.outputs[i].Events, unbroken.outputs[i].Events)
				} else {
					compareOutputs(t, out.Name, &restored.outputs[i], &unbroken.outputs[i])
				}
			}
		})
	}
}

// TestGoldenDumpsStay shows a layout that has moved as a stored value under another name.
func TestGoldenDumpsStay(t *testing.T) {
	unnamed := regexp.MustCompile(`[\s\[{]\? `)
	for _, c := range goldens {
		t.Run(c.name, func(t *testing.T) {
			got := goldenDump(t, &c, compiled(t, c.path(".lua")))
			want := string(readOrWrite(t, c.path(".dump"), []byte(got)))
			if got != want {
				gotLines := strings.Split(got, "\n")
				wantLines := strings.Split(want, "\n")
				i := firstDifference(gotLines, wantLines, func(a, b string) bool { return a == b })
				t.Errorf("%s:%d: got %q, want %q; only if a name alone has changed, delete the dump to have it written anew",
					c.path(".dump"), i+1, around(gotLines, i, 0), around(wantLines, i, 0))
			}
			for _, e := range entriesOf(got) {
				if unnamed.MatchString(e.text) {
					t.Errorf("%s has a field with no name; use State.Field in place of State.Fields", e.name)
				}
			}
		})
	}
}

func TestEveryNodeHasAGoldenAtItsVersion(t *testing.T) {
	type layout struct {
		node    string
		version int
	}
	stored := map[layout]bool{}
	specs := nodes.Registry().Specs()
	for _, c := range goldens {
		g := compiled(t, c.path(".lua"))
		for _, e := range entriesOf(goldenDump(t, &c, g)) {
			if version, err := strconv.Atoi(e.version()); err == nil {
				stored[layout{layoutName(e.name), version}] = true
			}
		}
		for _, step := range g.Steps() {
			if !builtIn(step.Spec.Name) {
				specs = append(specs, step.Spec)
			}
		}
	}
	for _, spec := range specs {
		if spec.Kind() == engine.KindNode && !stored[layout{layoutName(spec.Name), spec.Version}] {
			t.Errorf("no golden checkpoint holds %s at version %d; add a script and a row of goldens", layoutName(spec.Name), spec.Version)
		}
	}
}

func TestEveryGoldenFileIsUsed(t *testing.T) {
	files, err := filepath.Glob("testdata/*.*")
	if err != nil {
		t.Fatal(err)
	}
	for _, file := range files {
		name := strings.TrimSuffix(filepath.Base(file), filepath.Ext(file))
		if !slices.ContainsFunc(goldens, func(c golden) bool { return c.name == name }) {
			t.Errorf("%s has no row in goldens", file)
		}
	}
}

func builtIn(node string) bool {
	_, err := nodes.Registry().Find(engine.KindNode, node)
	return err == nil
}

// layoutName gives one name to all the nodes written in Lua, since they share a layout.
func layoutName(node string) string {
	if builtIn(node) {
		return node
	}
	return "a Lua node"
}

// readOrWrite returns a golden file. It writes one only when there is none, and then fails.
func readOrWrite(t *testing.T, path string, fresh []byte) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		data = fresh
		err = os.WriteFile(path, data, 0o644)
		t.Errorf("%s was missing; check the new one and commit it", path)
	}
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func goldenDump(t *testing.T, c *golden, g *engine.Graph) string {
	t.Helper()
	saved, err := os.ReadFile(c.path(".checkpoint"))
	if err != nil {
		t.Fatal(err)
	}
	return dumpOf(t, g, saved)
}

func dumpOf(t *testing.T, g *engine.Graph, saved []byte) string {
	t.Helper()
	dump, err := g.Dump(saved)
	if err != nil {
		t.Fatal(err)
	}
	return dump
}

// An entry is a top-level field of a dump: the graph's hash, a port, or a node under its own name.
type entry struct{ name, text string }

var entryPattern = regexp.MustCompile(`(?m)^(\w+) .*(?:\n[ }].*)*`)

// versionPattern finds the version of a running node's state in its entry.
var versionPattern = regexp.MustCompile(`alive true,?\s+version (\d+)`)

func entriesOf(dump string) (entries []entry) {
	for _, match := range entryPattern.FindAllStringSubmatch(dump, -1) {
		entries = append(entries, entry{name: match[1], text: match[0]})
	}
	return entries
}

// wordPattern passes over commas and line breaks, which follow the widths of a dump's numbers.
var wordPattern = regexp.MustCompile(`[\[\]{}()]|[^\s,\[\]{}()]+`)

// compareStates sees two pointers swapped under their names, which the stored dump cannot: the
// restored run saves the values as they were stored, and the unbroken one saves them crossed. A node
// that was stored under an older version may lack some of its state, and so may the
// ports and the nodes of events behind it: only their outputs count.
func compareStates(t *testing.T, when string, restored, unbroken *goldenRun) {
	t.Helper()
	got := entriesOf(dumpOf(t, restored.graph, restored.save()))
	want := entriesOf(dumpOf(t, unbroken.graph, unbroken.save()))
	if len(got) != len(want) {
		t.Fatalf("%s, the state has %d entries, want %d", when, len(got), len(want))
	}
	const context = 4 // words on each side of a difference
	stored := entriesOf(goldenDump(t, restored.golden, restored.graph))
	migrated := restored.migrated()
	for i := range want {
		if stored[i].version() != want[i].version() || migrated && !takesSamples(want[i].name) {
			continue
		}
		gotWords := wordPattern.FindAllString(got[i].text, -1)
		wantWords := wordPattern.FindAllString(want[i].text, -1)
		if k := firstDifference(gotWords, wantWords, sameWord); k >= 0 {
			t.Errorf("%s, %s has the state %q, want %q", when, want[i].name, around(gotWords, k, context), around(wantWords, k, context))
		}
	}
}

func (e entry) version() string {
	if match := versionPattern.FindStringSubmatch(e.text); match != nil {
		return match[1]
	}
	return ""
}

// migrated reports whether the golden holds a built-in node at an older version than today's.
func (r *goldenRun) migrated() bool {
	return slices.ContainsFunc(entriesOf(goldenDump(r.t, r.golden, r.graph)), func(e entry) bool {
		spec, err := nodes.Registry().Find(engine.KindNode, e.name)
		return err == nil && e.version() != "" && e.version() != strconv.Itoa(spec.Version)
	})
}

func takesSamples(node string) bool {
	spec, err := nodes.Registry().Find(engine.KindNode, node)
	return err == nil && spec.Inputs[0].Type != engine.TypeEvents
}

// compareLoosely demands the same changes of alarms at about the same times, and of other events about
// as many, of which the last are about equal.
func compareLoosely(t *testing.T, name string, got, want []engine.Event) {
	t.Helper()
	const seconds, events, share = 2.5, 3, 0.05
	alike := func(a, b engine.Event) bool {
		return math.Abs(a.Time-b.Time) <= seconds && slices.EqualFunc(a.Fields, b.Fields, func(f, g engine.Field) bool {
			return f.Text == g.Text && (near(f.Number, g.Number) || math.Abs(f.Number-g.Number) <= share*max(1, math.Abs(g.Number)))
		})
	}
	if len(want) > 0 && !want[0].IsAlarm() && len(got) > 0 && max(len(got)-len(want), len(want)-len(got)) <= events {
		got, want = got[len(got)-1:], want[len(want)-1:]
	}
	if i := firstDifference(got, want, alike); i >= 0 {
		t.Errorf("%s: after the checkpoint it gives %v, want about %v", name, around(got, i, 0), around(want, i, 0))
	}
}

// sameWord gives a tolerance to floats alone, which a dump spells with a point or an exponent.
func sameWord(a, b string) bool {
	if a == b {
		return true
	}
	x, errA := strconv.ParseFloat(a, 64)
	y, errB := strconv.ParseFloat(b, 64)
	return errA == nil && errB == nil && strings.ContainsAny(a, ".e") && near(x, y)
}

func compareOutputs(t *testing.T, name string, got, want *engine.Frame) {
	t.Helper()
	if i := firstDifference(got.Samples, want.Samples, near); i >= 0 {
		t.Errorf("%s: sample %d after the checkpoint is %v, want %v", name, i, around(got.Samples, i, 0), around(want.Samples, i, 0))
	}
	if i := firstDifference(got.Events, want.Events, sameEvent); i >= 0 {
		t.Errorf("%s: event %d after the checkpoint is %v, want %v", name, i, around(got.Events, i, 0), around(want.Events, i, 0))
	}
}

func sameEvent(a, b engine.Event) bool {
	return near(a.Time, b.Time) && slices.EqualFunc(a.Fields, b.Fields, func(f, g engine.Field) bool {
		return f.Name == g.Name && f.Kind == g.Kind && f.Text == g.Text && near(f.Number, g.Number)
	})
}

// near allows for a checkpoint that another kind of processor saved.
func near(a, b float64) bool {
	const tolerance = 1e-6 // absolute, and relative above 1
	if math.IsNaN(a) || math.IsNaN(b) {
		return math.IsNaN(a) && math.IsNaN(b)
	}
	return a == b || math.Abs(a-b) < tolerance*max(1, min(math.Abs(a), math.Abs(b)))
}

// firstDifference returns -1 when there is none.
func firstDifference[T any](a, b []T, same func(T, T) bool) int {
	for i := range max(len(a), len(b)) {
		if i == len(a) || i == len(b) || !same(a[i], b[i]) {
			return i
		}
	}
	return -1
}

// around returns the item at i and up to reach on each side, as far as there are any.
func around[T any](items []T, i, reach int) []T {
	return items[max(0, i-reach):min(len(items), i+reach+1)]
}

func FuzzRestore(f *testing.F) {
	g := compiled(f, "testdata/every_node.lua")
	run, signals := bound(f, g, 100, 0.05, engine.Options{})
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
