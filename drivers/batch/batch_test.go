package batch_test

import (
	"context"
	"errors"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/pulsegraph/pulsegraph/drivers/batch"
	"github.com/pulsegraph/pulsegraph/drivers/feed"
	"github.com/pulsegraph/pulsegraph/drivers/files"
	dt "github.com/pulsegraph/pulsegraph/drivers/internal/drivertest"
	"github.com/pulsegraph/pulsegraph/drivers/recording"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/script"
	"github.com/pulsegraph/pulsegraph/graphs"
	"github.com/pulsegraph/pulsegraph/nodes"
)

func compile(t *testing.T, source string, sources ...*engine.Spec) *engine.Graph {
	r := nodes.Registry()
	dt.Must(t, r.Add(sources...))
	p, err := script.Load("test.lua", source, script.Options{Registry: r, Library: graphs.Library()})
	dt.Must(t, err)
	return p.Graph
}

func TestSlicesGiveTheBitsOfFiles(t *testing.T) {
	dir := t.TempDir()
	raw, clean := filepath.Join(dir, "raw.csv"), filepath.Join(dir, "clean.csv")
	job := batch.Job{Recordings: []string{"simulate:snr=10,duration=100"}, Output: raw}
	dt.Must(t, batch.Run(t.Context(), compile(t, `output("ecg", input("x"))`), job))
	g := compile(t, `output("clean", require("ecg")(input("ecg")))`)
	dt.Must(t, batch.Run(t.Context(), g, batch.Job{Recordings: []string{raw}, Output: clean}))
	x, channel, err := files.ReadAll(raw, "")
	dt.Must(t, err)
	want, _, err := files.ReadAll(clean, "")
	dt.Must(t, err)
	untouched := slices.Clone(x)
	got, err := batch.Process(t.Context(), g, map[string]batch.Series{"ecg": {Rate: channel.Rate, Samples: x}}, nil)
	dt.Must(t, err)
	if len(want) != 25000 || !slices.Equal(got["clean"].Samples, want) || slices.Equal(want, x) || !slices.Equal(x, untouched) {
		t.Error("the samples differ from the file's, or the input was changed")
	}
}

func TestProcessTakesEventsAndSeveralRates(t *testing.T) {
	g := compile(t, `output("a", input("a") * 2) output("b", input("b") * 3) output("c", input("c", { optional = true }) * 4)
		output("e", input("e", { type = "events" }):merge())`)
	cuff := engine.Event{Time: 0.5, Fields: []engine.Field{engine.Number("systolic", 120)}}
	inputs := map[string]batch.Series{
		"a": {Rate: 2, Unit: "mV", Samples: []float64{1, math.Inf(1)}}, "b": {Rate: 1, Samples: []float64{5}}, "e": {Events: []engine.Event{cuff}},
	}
	got, err := batch.Process(t.Context(), g, inputs, nil)
	dt.Must(t, err)
	a := got["a"]
	if a.Rate != 2 || a.Unit != "mV" || a.Samples[0] != 2 || !math.IsNaN(a.Samples[1]) || got["b"].Samples[0] != 15 ||
		got["e"].Events[0].Number("systolic") != 120 || len(got) != 3 {
		t.Errorf("got %+v", got)
	}
}

func TestProcessRefusals(t *testing.T) {
	g := compile(t, `output("y", input("ecg"))`)
	for want, inputs := range map[string]map[string]batch.Series{
		"needs the input ecg": nil,
		`did you mean "ecg"`:  {"ekg": {Rate: 1}},
		"a rate of 0 Hz":      {"ecg": {Samples: []float64{1}}},
		"takes signal":        {"ecg": {Rate: 1, Events: make([]engine.Event, 1)}},
	} {
		dt.Refused(t, want, func() error { _, err := batch.Process(t.Context(), g, inputs, nil); return err })
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := batch.Process(ctx, g, map[string]batch.Series{"ecg": {Rate: 1}}, nil); !errors.Is(err, context.Canceled) {
		t.Errorf("after the context's end: %v", err)
	}
	if err := batch.Run(t.Context(), g, batch.Job{}); !errors.Is(err, recording.ErrUsage) {
		t.Errorf("with no recording: %v", err)
	}
}

func TestASourceWithNoDriverIsRefused(t *testing.T) {
	g := compile(t, `output("y", bluetooth{})`, append(feed.Specs(), &engine.Spec{Name: "bluetooth"})...)
	err := batch.Run(t.Context(), g, batch.Job{Output: filepath.Join(t.TempDir(), "y.csv")})
	if err == nil || !strings.Contains(err.Error(), `unknown source "bluetooth"`) {
		t.Errorf("got %v", err)
	}
}
