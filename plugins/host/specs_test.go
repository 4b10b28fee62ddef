//go:build unix

package host_test

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"google.golang.org/protobuf/proto"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/nodetest/need"
	"github.com/pulsegraph/pulsegraph/engine/script"
	"github.com/pulsegraph/pulsegraph/nodes"
	"github.com/pulsegraph/pulsegraph/plugins/host"
	"github.com/pulsegraph/pulsegraph/plugins/internal/wire"
)

// mirrored returns a registry of the built-ins, in which those of the given kinds run in a plugin.
func mirrored(t testing.TB, kinds ...engine.Kind) *engine.Registry {
	remote, r := newFolder(t, "mirror").registry(new(engine.Registry), host.Options{}), new(engine.Registry)
	for _, spec := range builtIns() {
		if slices.Contains(kinds, spec.Kind()) {
			var err error
			spec, err = remote.Find(spec.Kind(), spec.Name)
			must(t, err)
		}
		must(t, r.Add(spec))
	}
	return r
}

var (
	methods   = []engine.Kind{engine.KindRule, engine.KindShrink, engine.KindClassifier}
	everyKind = append([]engine.Kind{engine.KindNode}, methods...)
)

func TestSpecsArriveWhole(t *testing.T) {
	t.Parallel()
	r := mirrored(t, everyKind...)
	for _, want := range builtIns() {
		arrived(t, r, want)
	}
}

// arrived returns a plugin's copy of a spec, which must be whole.
func arrived(t *testing.T, r *engine.Registry, want *engine.Spec) *engine.Spec {
	got, err := r.Find(want.Kind(), want.Name)
	must(t, err)
	ignored := cmpopts.IgnoreFields(engine.Spec{}, "Yields", "Retunable", "Screens", "Fingerprint", "Check", "Node", "Rule", "Shrink", "Classifier")
	defaults := cmp.FilterPath(func(p cmp.Path) bool { return p.Last().String() == ".Default" },
		cmp.Comparer(func(a, b any) bool { return proto.Equal(wire.EncodeValue(a), wire.EncodeValue(b)) }))
	if diff := cmp.Diff(want, got, ignored, defaults, cmpopts.EquateEmpty()); diff != "" {
		t.Errorf("%s: %s", want.Name, diff)
	}
	return got
}

func TestMethodsGiveTheBitsOfTheBuiltIns(t *testing.T) {
	t.Parallel()
	chains := []string{`x:dwt():threshold{ rule = "decay", alpha = 3, shrink = "firm", ratio = 4 }:reconstruct()`}
	for _, spec := range builtIns() {
		switch spec.Kind() {
		case engine.KindRule, engine.KindShrink:
			chains = append(chains, fmt.Sprintf(`x:dwt():threshold{ %s = %q }:reconstruct()`, spec.Kind(), spec.Name))
		case engine.KindClassifier:
			chains = append(chains, fmt.Sprintf(`x:dwt():classify{ by = %q }:threshold{ only = "noise" }:reconstruct()`, spec.Name))
		}
	}
	x := pulses(20)
	wantSame(t, mustPlay(t, compile(t, mirrored(t, methods...), chains...), x), mustPlay(t, compile(t, nodes.Registry(), chains...), x))
}

// wholeChains use every type of port, several inputs, methods and the whole recording.
var wholeChains = []string{
	`x:swt():classify():threshold{ shrink = "firm", ratio = 3 }:reconstruct()`,
	`x:emd():threshold{ rule = "energy_model" }:reconstruct()`,
	`x:dwt{ window = "all" }:threshold():reconstruct()`,
	`x:baseline():beats{ kind = "ecg" }:heart_rate()`,
	`x:gain{ factor = 0.9 }:metrics{ reference = x }`,
	`x:resample{ rate = 250 }`,
}

func TestNodesGiveTheBitsOfTheBuiltIns(t *testing.T) {
	t.Parallel()
	x := pulses(30)
	wantSame(t, mustPlay(t, compile(t, mirrored(t, everyKind...), wholeChains...), x), mustPlay(t, compile(t, nodes.Registry(), wholeChains...), x))
}

func TestACheckpointCarriesNodesToAnotherProcess(t *testing.T) {
	t.Parallel()
	x, g := pulses(30), compile(t, mirrored(t, everyKind...), wholeChains...)
	options, got := record(g)
	run := g.Start(options)
	must(t, run.Bind(0, engine.Format{Rate: rate, Unit: "mV"}))
	must(t, run.Push(0, x[:2050]))
	saved, err := run.Save(nil)
	must(t, err)
	run, err = compile(t, mirrored(t, everyKind...), wholeChains...).Restore(saved, options)
	must(t, err)
	must(t, run.Push(0, x[2050:]))
	must(t, run.End(0))
	wantSame(t, got, mustPlay(t, compile(t, nodes.Registry(), wholeChains...), x))
}

func TestHalfAnHourInOneCall(t *testing.T) {
	t.Parallel()
	x := pulses(30 * 60)
	const chain = `x:dwt{ window = "all" }:threshold():reconstruct()`
	want := mustPlay(t, compile(t, nodes.Registry(), chain), x)
	for _, kinds := range [][]engine.Kind{methods, everyKind} {
		wantSame(t, mustPlay(t, compile(t, mirrored(t, kinds...), chain), x), want)
	}
}

func TestArgumentsAreCheckedAtCompileTime(t *testing.T) {
	t.Parallel()
	r := mirrored(t, engine.KindNode)
	for chain, want := range map[string]string{
		`x:dwt{ wavelet = "sim8" }`: `did you mean "sym8"?`,
		`x:dwt{ levels = -1 }`:      "out of range",
		`x:dwt():threshold()`:       "threshold: plugin mirror: rule = sqtwolog is outside the plugin",
	} {
		_, err := script.Load("test.lua", `local x = input("x") output("y", `+chain+`:reconstruct())`, script.Options{Registry: r})
		wantText(t, err, want)
	}
}

func TestBadRepliesNameThePlugin(t *testing.T) {
	t.Parallel()
	r := newFolder(t, "liar").registry(nodes.Registry(), host.Options{})
	for chain, want := range map[string]string{
		`x:dwt():threshold{ rule = "short" }:reconstruct()`:    "0 thresholds",
		`x:dwt():threshold{ rule = "nan" }:reconstruct()`:      "threshold NaN",
		`x:dwt():threshold{ rule = "negative" }:reconstruct()`: "threshold -1",
		`x:dwt():threshold{ shrink = "long" }:reconstruct()`:   "5000 values",
		`x:dwt():threshold{ shrink = "nan" }:reconstruct()`:    "returned NaN",
		`x:dwt():threshold{ shrink = "ragged" }:reconstruct()`: "7 bytes",
		`x:dwt():classify{ by = "short" }:reconstruct()`:       "0 labels",
		`x:dwt():classify{ by = "nan" }:reconstruct()`:         `label "maybe"`,

		`x:short()`:                "500 samples behind",
		`x:long()`:                 "4500 samples more",
		`x:nan()`:                  "returned NaN at 0 s",
		`x:inf()`:                  "returned +Inf",
		`x:ragged()`:               "7 bytes",
		`x:events()`:               "other than the signal",
		`x:negative()`:             "delay of -1 s",
		`x:window():reconstruct()`: "does not fit",
		`x:disorder()`:             "in order",

		`(x:further_short())`:               "output second: its output has the wrong length",
		`(x:further_nan())`:                 "output second: it returned NaN at 0 s",
		`(x:further_events())`:              "output second: it returned data other than the signal",
		`(x:further_ragged())`:              "7 bytes",
		`x:further_undeclared()`:            "2 outputs and declared 1",
		`x:beats{ kind = "ecg" }:lagging()`: "samples behind its events",
	} {
		_, err := play(compile(t, r, chain), pulses(10), nil)
		wantText(t, err, "plugin liar", want)
	}
}

// python returns a folder with a plugin that imports the Python example and then runs some code.
func python(t testing.TB, code string) *folder {
	need.Python(t, "import grpc, google.protobuf, numpy; print(0)", nil, new(int))
	f := newFolder(t)
	f.write("snake", fmt.Sprintf(`#!/usr/bin/python3 -B
import sys
sys.path.append(%q)
from numpy_methods import *
print(os.getpid(), file=open(".pids", "a"), flush=True)
%s`, filepath.Join(need.Root(t), "plugins", "examples", "python"), code), 0o700)
	return f
}

const pythonTwins = `
def universal(request):
    w = request.window
    return {"thresholds": [np.median(np.abs(unpack(w.details[0].values))) / 0.6745 * np.sqrt(2 * np.log(w.length))] * len(w.details)}
def soft(request):
    c = unpack(request.values)
    return {"values": pack(np.sign(c) * np.maximum(np.abs(c) - request.threshold, 0))}
serve([{"kind": "rule", "name": "twin"}, {"kind": "shrink", "name": "twin"}], Rule=universal, Shrink=soft)`

func TestPythonMatchesTheBuiltIns(t *testing.T) {
	t.Parallel()
	r := python(t, pythonTwins).registry(nodes.Registry(), host.Options{})
	for window, seconds := range map[string]int{`8`: 30, `"all"`: 30 * 60} {
		bands := `x:dwt{ window = ` + window + ` }`
		out := mustPlay(t, compile(t, r, bands+`:threshold():reconstruct()`,
			bands+`:threshold{ rule = "twin", shrink = "twin" }:reconstruct()`), pulses(seconds))
		near := func(a, b float64) bool { return math.Abs(a-b) <= 1e-12 || math.IsNaN(a) && math.IsNaN(b) }
		if len(out[0].samples) != seconds*rate || !slices.EqualFunc(out[0].samples, out[1].samples, near) {
			t.Errorf("window = %s: Python is further than 1e-12 from the built-in", window)
		}
	}
}
