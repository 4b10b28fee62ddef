package npy_test

import (
	"fmt"
	"math"
	"os"
	"testing"

	dt "github.com/pulsegraph/pulsegraph/drivers/internal/drivertest"
	"github.com/pulsegraph/pulsegraph/drivers/npy"
	"github.com/pulsegraph/pulsegraph/drivers/recording"
	"github.com/pulsegraph/pulsegraph/engine/nodetest/need"
)

func open(t testing.TB, path string, o recording.Options) *npy.Array {
	t.Helper()
	a, err := npy.Open(path, o)
	dt.Must(t, err)
	return a
}

func TestEqualsNumPy(t *testing.T) {
	const script = `
import itertools, json, platform, sys, numpy as np
types = "f2 f4 f8 i1 i2 i4 i8 u1 u2 u4 u8 b1".split() + ["f16"] * (platform.machine() == "x86_64")
shapes = [(7,), (7, 1), (1, 7), (7, 3), (3, 7), (1, 7, 2)]
cases = list(itertools.product(types, "<>", "CF", shapes)) + [("f8", "<", o, (20000, 2)) for o in "CF"]
random, files = np.random.default_rng(1), {}
for i, (code, endian, order, shape) in enumerate(cases):
    x = random.normal(size=shape) * 10.0 ** random.integers(-7, 4, shape) if code[0] == "f" else random.integers(-2**63, 2**63 - 1, shape)
    x, path = (x > 0 if code == "b1" else x).astype(endian + code, order=order), f"{sys.argv[1]}/{i}.npy"
    with open(path, "wb") as f:
        np.lib.format.write_array(f, x, version=(1 + i % 3, 0))
    x = np.atleast_2d(x.squeeze()).astype(float)
    files[path] = (x.T if x.shape[0] > x.shape[1] else x).tolist()
json.dump(files, sys.stdout)`
	var files map[string][][]float64
	need.Python(t, script, nil, &files, t.TempDir())
	for path, want := range files {
		got := dt.Read(t, open(t, path, recording.Options{}))
		if len(got) != len(want) {
			t.Fatalf("%s: %d channels, want %d", path, len(got), len(want))
		}
		for c := range got {
			dt.Same(t, got[c], want[c], 0)
		}
	}
}

func TestNumPyReadsBack(t *testing.T) {
	x, y := []float64{1, math.NaN(), 0.1}, []float64{4, 5, 6}
	var paths []string
	for _, columns := range [][][]float64{{x}, {x, y}, {nil, nil}} {
		path := t.TempDir() + "/r.npy"
		w, err := npy.Create(path, make([]recording.Channel, len(columns)))
		dt.Must(t, err)
		dt.Write(t, w, columns...)
		for c, got := range dt.Read(t, open(t, path, recording.Options{})) {
			dt.Same(t, got, columns[c], 0)
		}
		paths = append(paths, path)
	}
	var got []string
	need.Python(t, `
import json, sys, numpy
json.dump([f"{x.dtype} {x.shape} {x.tolist()}" for x in map(numpy.load, json.load(sys.stdin))], sys.stdout)`, paths, &got)
	if want := "[float64 (3,) [1.0, nan, 0.1] float64 (3, 2) [[1.0, 4.0], [nan, 5.0], [0.1, 6.0]] float64 (0, 2) []]"; fmt.Sprint(got) != want {
		t.Errorf("NumPy reads %s, want %s", got, want)
	}
}

func file(descr, shape, data string) string {
	header := fmt.Sprintf("{'descr': %s, 'fortran_order': False, 'shape': (%s)}", descr, shape)
	return fmt.Sprintf("\x93NUMPY\x01\x00%c\x00%s%s", len(header), header, data)
}

func save(t *testing.T, content string) string {
	return dt.Folder(t, map[string]string{"r.npy": content}) + "/r.npy"
}

func TestWrongLength(t *testing.T) {
	for _, c := range []struct {
		content, warning string
		last             []float64
	}{
		{file("'<i2'", "3,", "\x01\x00\x02\x00\x03"), "cut short", []float64{1, 2}},
		{file("'|u1'", "3, 2", "\x01\x02\x03\x04\x05"), "cut short", []float64{2, 4}},
		{file("'|u1'", "2, 3", "\x01\x02\x03\x04\x05"), "cut short", []float64{4, 5, math.NaN()}},
		{file("'|u1'", "2L,", "\x01\x02\x03"), "1 extra bytes", []float64{1, 2}},
	} {
		var w dt.Warnings
		got := dt.Read(t, open(t, save(t, c.content), w.Options()))
		dt.Same(t, got[len(got)-1], c.last, 0)
		w.Expect(t, c.warning)
	}
}

func TestRefusals(t *testing.T) {
	for content, want := range map[string]string{
		"1,2,3":                                        "not a .npy file",
		"\x93NUMPY\x02\x00\xff\xff\xff\xff":            "over the limit",
		"\x93NUMPY\x01\x00\x40\x00{":                   "inside its header",
		file("'<f8'", "1000000000000,", ""):            "GiB",
		file("'<f8'", "9223372036854775807, 4096", ""): "GiB",
		file("'<f8'", "1000000, 1000000", ""):          "1000000 channels",
		file("'<f8'", "-1,", ""):                       "length of an axis",
		file("'<f8'", "2, 2, 2", ""):                   "3 dimensions",
		file("'<c16'", "1,", ""):                       "complex",
		file("'|O'", "1,", ""):                         "not numeric",
		file("[('a', '<f8')]", "1,", ""):               "named fields",
	} {
		dt.Refused(t, want, func() error { _, err := npy.Open(save(t, content), recording.Options{}); return err })
	}
}

func FuzzArray(f *testing.F) {
	f.Add([]byte(file("'<f8'", "2,", "0123456789abcdef")))
	f.Add([]byte(file("'>f2'", "2, 3", "0123456789")))
	path := f.TempDir() + "/r.npy"
	f.Fuzz(func(t *testing.T, data []byte) {
		dt.Must(t, os.WriteFile(path, data, 0o600))
		var w dt.Warnings
		if a, err := npy.Open(path, w.Options()); err == nil {
			dt.Exercise(t, a, &w)
		}
	})
}
