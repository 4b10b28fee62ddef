package wfdb

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"testing"
	"time"

	dt "github.com/pulsegraph/pulsegraph/drivers/internal/drivertest"
	"github.com/pulsegraph/pulsegraph/drivers/recording"
	"github.com/pulsegraph/pulsegraph/engine"
)

func TestWriterLosesHalfALevelAtMost(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, n := range []int{0, 1, 2, 3, 40_000} {
		var columns [][]float64
		var channels []recording.Channel
		cases := [][2]float64{{0, 1}, {-3, 1e-3}, {0, 1e-9}, {5e6, 1e4}, {1e9, 1e-3}, {0, 0}, {math.Pi, 0}, {nan, 0}}
		for _, c := range cases {
			x := make([]float64, n)
			for i := range x {
				if x[i] = c[0] + c[1]*random.Float64(); i%100 == 2 {
					x[i] = nan
				}
			}
			columns, channels = append(columns, x), append(channels, recording.Channel{Rate: 62.4725})
		}
		path := t.TempDir() + "/r.dat"
		w, err := Create(path, channels, time.Time{})
		dt.Must(t, err)
		dt.Write(t, w, columns...)
		for c, got := range dt.Read(t, open(t, path, recording.Options{})) {
			dt.Same(t, got, columns[c], max(cases[c][1]/131000, math.Abs(cases[c][0])*1e-9))
		}
	}
}

func TestCopyIsExact(t *testing.T) {
	for _, name := range []string{"100_3chan", "a103l", "v102s"} {
		r := open(t, shared(t, name), recording.Options{})
		want, path := dt.Read(t, r), t.TempDir()+"/r.hea"
		w, err := Create(path, r.Info().Channels, time.Time{})
		dt.Must(t, err)
		dt.Write(t, w, want...)
		for c, got := range dt.Read(t, open(t, path, recording.Options{})) {
			dt.Same(t, got, want[c], 0)
		}
	}
}

func TestWrittenHeaderAndAnnotations(t *testing.T) {
	path := t.TempDir() + "/r.hea"
	w, err := Create(path, []recording.Channel{{Name: "lead\nII", Unit: "mm Hg", Rate: 100}},
		time.Date(2020, 2, 1, 3, 4, 5, 25e7, time.UTC))
	dt.Must(t, err)
	a := w.(recording.Annotator)
	dt.Must(t, a.Annotate("heart_rate", engine.Event{Time: 3e7, Fields: []engine.Field{engine.Number("bpm", 72.5)}}))
	dt.Must(t, a.Annotate("beats", engine.Event{Time: 0.014}))
	dt.Must(t, a.Annotate("labels", engine.Event{Time: 20, Fields: []engine.Field{engine.Text("symbol", "V")}}))
	dt.Write(t, w, []float64{0.5, 1, math.Inf(1)})

	if got, want := dt.Content(t, path), "r 1 100 3 03:04:05.25 01/02/2020\nr.dat 16 2(0)/mm_Hg 16 0 1 -32765 0 lead II\n"; got != want {
		t.Errorf("header %q, want %q", got, want)
	}
	events, err := open(t, path, recording.Options{}).Annotations()
	dt.Must(t, err)
	var got []string
	for _, e := range events {
		got = append(got, fmt.Sprint(e.Time, " ", e.Text("symbol"), " ", e.Text("note")))
	}
	if want := []string{"0.01 N beats", "20 V ", `3e+07 " heart_rate bpm=72.5`}; !slices.Equal(got, want) {
		t.Errorf("annotations %q, want %q", got, want)
	}
}

func TestNameThatAHeaderCannotHold(t *testing.T) {
	dir := t.TempDir()
	dt.Refused(t, "hold a space", func() error {
		_, err := Create(dir+"/my record.hea", []recording.Channel{{Rate: 1}}, time.Time{})
		return err
	})
	if left, _ := os.ReadDir(dir); len(left) > 0 {
		t.Errorf("left %v", left)
	}
}
