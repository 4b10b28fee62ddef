package ward_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pulsegraph/pulsegraph/drivers/sim"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/ward"
	"github.com/pulsegraph/pulsegraph/graphs"
)

func newBedside(t *testing.T) *harness {
	h := newHarness(t)
	source, err := graphs.Source("ward")
	h.must(err)
	h.serve(new(ward.Worker), source)
	return h
}

// patient sends a bed 200 s of each kind of signal, a second at a time. meddle may change a frame.
func (h *harness) patient(bed string, c sim.Config, kinds []string, meddle func(second int, kind string, f *ward.Frame)) {
	signals := map[string][]float64{}
	for _, c.Kind = range kinds {
		c.Rate, c.SNR = 100, new(25.0)
		s, err := sim.New(c)
		h.must(err)
		signals[c.Kind], _ = s.Next(20000)
	}
	for second := range 200 {
		for _, kind := range kinds {
			f := ward.Frame{
				Run: "a", Rate: 100, Index: int64(100 * second), Time: time.Unix(1e9+int64(second), 0),
				Samples: signals[kind][100*second:][:100], End: second == 199,
			}
			meddle(second, kind, &f)
			h.send(bed+"."+kind, string(f.Append(nil)))
		}
	}
}

func (h *harness) events(subject string) (all []engine.Event) {
	for _, f := range h.frames(subject, ended) {
		all = append(all, f.Events...)
	}
	return all
}

func TestAsystoleIsRaisedInTimeAndStays(t *testing.T) {
	h := newBedside(t)
	for bed, meddle := range map[string]func(int, string, *ward.Frame){
		"plain": func(int, string, *ward.Frame) {},
		"new-limits": func(second int, kind string, _ *ward.Frame) {
			if second == 150 && kind == "ecg" {
				h.must(ward.Configure(t.Context(), h.log, "new-limits", map[string]string{"rate_high": "150"}))
			}
		},
		"ecg-restarts": func(second int, kind string, f *ward.Frame) {
			if second >= 90 && kind == "ecg" {
				f.Run, f.Index = "b", f.Index-9000
			}
		},
		"ppg-ahead": func(_ int, kind string, f *ward.Frame) {
			if kind == "ppg" {
				f.Time = f.At(45)
			}
		},
		"ppg-behind": func(_ int, kind string, f *ward.Frame) {
			if kind == "ppg" {
				f.Time = f.At(-45)
			}
		},
	} {
		var raisedBy uint64 // the last entry that may be the one to raise it
		arrest := sim.Config{BPM: 44, Scenario: []sim.Episode{{What: sim.Asystole, From: 60}}}
		h.patient(bed, arrest, []string{"ecg", "ppg"}, func(second int, kind string, f *ward.Frame) {
			if meddle(second, kind, f); second == 67 && kind == "ecg" {
				last, err := h.log.Last(t.Context(), "in."+bed+".>")
				raisedBy = last.Seq
				h.must(err)
			}
		})
		var changes []string
		for _, f := range h.frames(bed+".alarms", ended) {
			for _, e := range f.Events {
				if bed == "new-limits" && e.Text("name") != "asystole" && e.Time > 100 {
					t.Errorf("new limits bring up %v, which the asystole explains", e)
				}
				if e.Text("name") == "asystole" {
					changes = append(changes, fmt.Sprint(e.Flag("active"), f.Position <= raisedBy, e.Time > 60, e.Time > 198))
				}
			}
		}
		if want := []string{"true true true false", "false false true true"}; !slices.Equal(changes, want) {
			t.Errorf("%s: active, by 67 s, after 60 s, at the end: got %q", bed, changes)
		}
	}
}

func TestPressureRestsOnTheCuffReadingAndNewLimitsDoNotMoveIt(t *testing.T) {
	h := newBedside(t)
	faster := sim.Config{Scenario: []sim.Episode{{What: sim.HeartRate, From: 70, Value: 110}}}
	var last [2]engine.Event
	for i, bed := range []string{"left", "changed"} {
		h.send(bed+".cuff", `{"events":[{"systolic":161,"diastolic":94}]}`)
		h.patient(bed, faster, []string{"ppg"}, func(second int, _ string, _ *ward.Frame) {
			if second == 180 && bed == "changed" {
				h.must(ward.Configure(t.Context(), h.log, bed, map[string]string{"rate_high": "150"}))
			}
		})
		all := h.events(bed + ".bp")
		h.equal([]any{all[0].Flag("calibrated"), math.Round(all[0].Number("systolic"))}, []any{true, 161.0})
		last[i] = all[len(all)-1]
	}
	if h.equal(last[1], last[0]); math.Abs(last[0].Number("diastolic")-94) < 0.1 {
		t.Errorf("the estimate never moved, so this shows nothing: %v", last[0])
	}
}

func TestAnInputThatCannotBeProcessedOrSendsNothingRaisesATechnicalAlarm(t *testing.T) {
	h := newBedside(t)
	h.send("slow.ecg", frame("", 0, "1,2,3"), `{"end":true}`)
	h.equal(alarms(h.frames("slow.alarms", ended)), []string{"graph_fault true", "graph_fault false"})

	h.send("empty.ecg", `{"rate":250,"index":0,"samples":[1]}`)
	h.await("the silence", func() bool {
		h.send("empty.ecg", fmt.Sprintf(`{"rate":250,"index":1,"samples":[],"time":%q}`, time.Now().Format(time.RFC3339Nano)))
		time.Sleep(100 * time.Millisecond)
		e, _ := h.log.Last(t.Context(), "out.empty.alarms")
		return strings.Contains(string(e.Data), "ecg_silent")
	})
}
