package edf

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	dt "github.com/pulsegraph/pulsegraph/drivers/internal/drivertest"
	"github.com/pulsegraph/pulsegraph/drivers/recording"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/nodetest/need"
)

func noise(n int, offset, span float64) []float64 {
	random := rand.New(rand.NewPCG(1, 2))
	x := make([]float64, n)
	for i := range x {
		x[i] = offset + span*random.Float64()
	}
	return x
}

func write(t *testing.T, hz float64, x []float64, events ...engine.Event) string {
	t.Helper()
	path := t.TempDir() + "/r.edf"
	w, err := Create(path, []recording.Channel{{Name: "clean", Rate: hz}}, time.Date(2020, 2, 1, 3, 4, 5, 25e7, time.UTC))
	dt.Must(t, err)
	for _, e := range events {
		dt.Must(t, w.(recording.Annotator).Annotate("beats", e))
	}
	dt.Write(t, w, x)
	return path
}

func TestAnyRateAndLengthReadBack(t *testing.T) {
	cases := []struct {
		hz            float64
		length, inMNE int
	}{{250, 1000, 1000}, {250, 1009, 1009}, {360, 1000, 1080}, {62.4725, 500, 0}, {100 * math.Pi, 700, 0}, {1.0 / 60, 7, 7}, {500, 1, 1}}
	var paths []string
	for _, c := range cases {
		x := noise(c.length, -1, 2)
		paths = append(paths, write(t, c.hz, x))
		f := open(t, paths[len(paths)-1], recording.Options{})
		dt.Same(t, []float64{f.Info().Channels[0].Rate}, []float64{c.hz}, 1e-9*c.hz)
		dt.Same(t, dt.Read(t, f)[0], x, 2.0/131000)
	}
	var oracle []mneFile
	need.Python(t, mneScript, paths, &oracle)
	for i, c := range cases {
		got := oracle[i].Channels[0]
		if got.Name != "clean" || math.Abs(got.Rate/c.hz-1) > 1e-9 || c.inMNE != 0 && len(got.Samples) != c.inMNE {
			t.Errorf("MNE reads %d samples at %v Hz for %v", len(got.Samples), got.Rate, c)
		}
		dt.Same(t, got.Samples[:c.length], noise(c.length, -1, 2), 2.0/131000)
	}
}

func TestAnyScaleReadsBack(t *testing.T) {
	for _, c := range []struct{ offset, span, tolerance float64 }{
		{0, 0, 0}, {-7, 0, 0}, {math.Pi, 0, 1e-9}, {nan, 0, 0}, {-1e-3, 2e-3, 2e-8}, {-1e-9, 2e-9, 2e-14},
		{5e6, 100, 1e-3}, {-3e12, 1e12, 1e7}, {99999999.5, 1, 1},
	} {
		for _, n := range []int{0, 100} {
			x := noise(n, c.offset, c.span)
			dt.Same(t, dt.Read(t, open(t, write(t, 100, x), recording.Options{}))[0], x, c.tolerance)
		}
	}
}

func TestConverterLevelsAreKept(t *testing.T) {
	x := noise(1000, -300, 700)
	for i := range x {
		x[i] = math.Round(x[i]) / 200
	}
	dt.Same(t, dt.Read(t, open(t, write(t, 100, x), recording.Options{}))[0], x, 1e-14)
}

func TestGapsAndEvents(t *testing.T) {
	x := noise(300, 0, 1)
	x[150], x[151] = nan, nan
	var events []engine.Event
	want := []string{"1.5000 BAD_gap"}
	for i := range 50 { // more than fall to one data record
		events = append(events, engine.Event{Time: float64(i) / 100, Fields: []engine.Field{engine.Text("by", "é")}})
		want = slices.Insert(want, i, fmt.Sprintf("%.4f beats by=é", events[i].Time))
	}
	path := write(t, 100, x, events...)
	f := open(t, path, recording.Options{})
	events, err := f.Annotations()
	dt.Must(t, err)
	dt.Same(t, dt.Read(t, f)[0], x, 1e-5)
	var oracle []mneFile
	need.Python(t, mneScript, []string{path}, &oracle)
	var ours, theirs []string
	for _, e := range events {
		ours = append(ours, fmt.Sprintf("%.4f %s", e.Time, e.Text("note")))
	}
	for _, n := range oracle[0].Notes {
		theirs = append(theirs, fmt.Sprintf("%.4f %s", n.Time, n.Text))
	}
	if !slices.Equal(ours, want) || !slices.Equal(theirs, want) {
		t.Errorf("annotations %q, and by MNE %q, want %q", ours, theirs, want)
	}
}
