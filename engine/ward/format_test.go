package ward_test

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/ward"
)

// goldenFrames were written by hand from docs/frames.md. A sensor's JSON is read and never written.
var goldenFrames = []struct {
	text    string
	want    ward.Frame
	written bool
}{
	{
		"01 03 01 02 02000000 0000000000406f40 dc05000000000000 00ca9a3b00000000 0700000000000000 72 6d56 000000000000f03f 00000000000004c0",
		ward.Frame{Run: "r", Rate: 250, Unit: "mV", Index: 1500, Samples: []float64{1, -2.5}, End: true, Time: time.Unix(1, 0), Position: 7, Part: 2}, true,
	},
	{
		"01 04 00 00 00000000 0000000000406f40 0000000000000000 0000000000000000 0000000000000000 0000803f 0000c07f",
		ward.Frame{Rate: 250, Samples: []float64{1, nan}}, false,
	},
	{
		`{"version":1,"position":7,"part":0,"time":"2026-01-05T10:00:00Z","events":[{"time":1.5,"bpm":null,"usable":true,"name":"\"é\""}],"end":true}`,
		ward.Frame{Position: 7, End: true, Time: time.Date(2026, 1, 5, 10, 0, 0, 0, time.UTC), Events: []engine.Event{
			{Time: 1.5, Fields: []engine.Field{engine.Number("bpm", nan), engine.Flag("usable", true), engine.Text("name", `"é"`)}},
		}}, true,
	},
	{
		`{"rate":250,"index":1500.0,"run":3,"unit":"mV","time":"2026-01-05T11:00:06+01:00","samples":[0.12, 1e-3 ,null],"battery":80}`,
		ward.Frame{Run: "3", Rate: 250, Unit: "mV", Index: 1500, Samples: []float64{0.12, 0.001, nan}, Time: time.Date(2026, 1, 5, 10, 0, 6, 0, time.UTC)}, false,
	},
}

func goldenBytes(text string) []byte {
	if data, err := hex.DecodeString(strings.ReplaceAll(text, " ", "")); err == nil {
		return data
	}
	return []byte(text)
}

func TestGoldenFrames(t *testing.T) {
	h := harness{T: t}
	for _, golden := range goldenFrames {
		var got ward.Frame
		h.must(got.Decode(goldenBytes(golden.text)))
		if h.equal(got, golden.want); golden.written {
			h.equal(golden.want.Append(nil), goldenBytes(golden.text))
		}
	}
}

// TestAGoldenStoreGoesOn starts a worker on what release 1 stored: a deployment, and the checkpoint
// of a bed that was stopped in mid-stream with a setting of its own.
func TestAGoldenStoreGoesOn(t *testing.T) {
	h := newHarness(t)
	x := wave(1000)
	read := func(name string) []byte {
		data, err := os.ReadFile("testdata/" + name)
		h.must(err)
		return data
	}
	var d ward.Deployment
	h.must(json.Unmarshal(read("deployment.v1.json"), &d))
	for subject, name := range map[string]string{"state.bed.1": "bed.v1", "graph.id." + d.ID(): "deployment.v1.json", "graph.current": "current.v1.json"} {
		_, err := h.log.Append(t.Context(), subject, read(name), ward.Guard{})
		h.must(err)
	}
	for range 6 { // stand-ins for the entries that the checkpoint has taken, so that only it can supply them
		h.send("1.x", "taken")
	}
	h.serve(new(ward.Worker), denoising)
	h.stream("1.x", x, 500, 1000)
	got, want := h.runs("1.y")[0], h.offline(strings.Replace(denoising, `"k", 1`, `"k", 2`, 1), x)
	if len(got) <= 500 || h.count(ward.Faults)+h.count(ward.Refused) > 0 {
		t.Fatalf("%d samples came, with %v", len(got), h.counts)
	}
	for i, v := range got {
		if d := v - want[len(want)-len(got)+i]; !(d*d < 1e-18) {
			t.Fatalf("sample %d is off by %g", i, d)
		}
	}
}

func FuzzFrame(f *testing.F) {
	for _, golden := range goldenFrames {
		f.Add(goldenBytes(golden.text))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var first, second ward.Frame
		if first.Decode(data) != nil {
			return
		}
		once := first.Append(nil)
		if err := second.Decode(once); err != nil || !bytes.Equal(second.Append(nil), once) {
			t.Errorf("%q was read, and its own encoding %q does not read back: %v", data, once, err)
		}
	})
}

func FuzzRecord(f *testing.F) {
	data, err := os.ReadFile("testdata/bed.v1")
	if err != nil {
		f.Fatal(err)
	}
	f.Add(data)
	f.Fuzz(func(t *testing.T, data []byte) {
		if ward.DecodeRecord(data) == nil && ward.DecodeRecord(data[:len(data)-1]) == nil {
			t.Error("a record that was cut short opens too")
		}
	})
}
