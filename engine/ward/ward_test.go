package ward_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/fstest"
	"time"

	"github.com/pulsegraph/pulsegraph/engine/nodetest"
	"github.com/pulsegraph/pulsegraph/engine/ward"
	"github.com/pulsegraph/pulsegraph/graphs"
)

const (
	copying   = `output("y", input("x"))`
	denoising = `output("y", input("x"):swt{ window = 2, levels = 3 }:threshold():reconstruct():gain{ factor = param("k", 1) })`
)

func (h *harness) offline(source string, x []float64) []float64 {
	p, err := h.deployment(source).Load(registry, graphs.Library(), nil)
	h.must(err)
	out, err := nodetest.Run(p.Graph, 100, x)
	h.must(err)
	return out["y"].Samples
}

func frame(extra string, index int, samples string) string {
	return fmt.Sprintf(`{"rate":10,%s"index":%d,"samples":[%s]}`, extra, index, samples)
}

func TestRepeatsGapsAndRestarts(t *testing.T) {
	h := newHarness(t)
	h.serve(new(ward.Worker), copying)
	const a, b, end = `"run":"a",`, `"run":"b",`, `{"end":true}`
	for bed, c := range map[string]struct {
		frames []string
		want   [][]float64
	}{
		"repeat":          {[]string{frame(a, 0, "1,2"), frame(a, 0, "1,2"), frame(a, 1, "9,3")}, [][]float64{{1, 2, 3}}},
		"gap":             {[]string{frame(a, 1500, "1,null"), frame(a, 1504, "2"), frame(a, 1502, "7,7")}, [][]float64{{1, nan, nan, nan, 2}}},
		"long-gap":        {[]string{frame(a, 0, "1"), frame(a, 5001, "2")}, [][]float64{slices.Concat([]float64{1}, slices.Repeat([]float64{nan}, 5000), []float64{2})}},
		"jump":            {[]string{frame(a, 0, "1"), frame(a, 1e9, "2")}, [][]float64{{1}, {2}}},
		"new-run":         {[]string{frame(a, 0, "1,2"), frame(b, 0, "3"), frame(a, 0, "1,2"), frame(b, 1, "4")}, [][]float64{{1, 2}, {3, 4}}},
		"two-sensors":     {[]string{frame(a, 0, "1"), frame(b, 0, "5"), frame(a, 1, "2"), frame(b, 1, "6"), frame(a, 2, "3")}, [][]float64{{1}, {5, 6}}},
		"new-rate":        {[]string{frame(a, 0, "1"), `{"rate":20,"run":"a","index":1,"samples":[2]}`}, [][]float64{{1}, {2}}},
		"unnamed-repeat":  {[]string{frame("", 0, "1"), frame("", 1, "2"), frame("", 0, "1"), frame("", 2, "3")}, [][]float64{{1, 2, 3}}},
		"unnamed-restart": {[]string{frame("", 0, "1"), frame("", 1, "2"), frame("", 0, "5")}, [][]float64{{1, 2}, {5}}},
		"wrong-clock":     {[]string{frame(a+`"time":"1970-01-01T00:00:00Z",`, 0, "1"), frame(b, 0, "2")}, [][]float64{{1}, {2}}},
	} {
		h.send(bed+".x", append(c.frames, end)...)
		if got := h.runs(bed + ".y"); fmt.Sprint(got) != fmt.Sprint(c.want) {
			t.Errorf("%s: got %.200v, want %.200v", bed, fmt.Sprint(got), fmt.Sprint(c.want))
		}
	}
	h.equal([]float64{h.count(ward.Repeats), h.count(ward.Gaps), h.count(ward.MissingSamples)}, []float64{4, 2, 5002})
}

func TestBadFramesAndFailingScriptsTouchNoOtherBed(t *testing.T) {
	h := newHarness(t)
	h.serve(new(ward.Worker), `node{ name = "picky", sample = function(_, x) assert(x ~= 13) return x end }
		local x = input("x") output("y", x:picky()) output("raw", x)`)
	bad := []string{
		"", "garbage", "\x01short", `{"rate":0,"index":0,"samples":[1]}`, `{"rate":10,"samples":[1]}`, frame("", -1, "1"),
		frame("", 0, `"1"`), frame("", 0, "[1]"), frame("", 0, strings.Repeat("1,", 1<<19)+"1"), `{"events":[{"a":1}]}`,
	}
	h.send("bad.x", bad...)
	h.send("bad.wrong", frame("", 0, "1"))
	h.send("bad.control.graph", "{}", "junk")
	h.send("no-input", "x")
	for i, samples := range []string{"1", "13", "1,1,1,1,1,1,1,1,1,1,1", "2"} {
		index := []int{0, 1, 2, 13}[i]
		h.send("bad.x", frame("", index, samples))
		h.send("good.x", frame("", index, strings.ReplaceAll(samples, "13", "3")))
	}
	h.send("bad.x", `{"end":true}`)
	h.send("good.x", `{"end":true}`)
	ones := slices.Repeat([]float64{1}, 11)
	h.equal(h.runs("good.y")[0], slices.Concat([]float64{1, 3}, ones, []float64{2}))
	h.equal(h.runs("bad.raw")[0], slices.Concat([]float64{1, 13}, ones, []float64{2}))
	h.equal(h.runs("bad.y")[0], slices.Concat([]float64{1}, slices.Repeat([]float64{nan}, 12), []float64{2}))
	h.equal([]float64{h.count(ward.Refused), h.count(ward.Faults)}, []float64{float64(len(bad) + 4), 1})
}

func TestASilentInputIsReportedAndItsLateSamplesAreProcessed(t *testing.T) {
	h := newHarness(t)
	source := strings.Replace(denoising, `input("x")`, "x", 1)
	h.serve(new(ward.Worker), `local x = input("x") output("alarms", x:silence_alarm{ source = "ecg" }) `+source)
	x := wave(1000)
	h.stream("1.x", x, 0, 500)
	h.frames("1.alarms", func(all []ward.Frame) bool { return len(all) == 1 })
	h.stream("1.x", x, 500, 1000)
	h.equal(alarms(h.frames("1.alarms", ended))[:2], []string{"ecg_silent true", "ecg_silent false"})
	h.equal(h.runs("1.y"), [][]float64{h.offline(denoising, x)})
}

func TestANewGraphTakesOverAtTheVerySample(t *testing.T) {
	h := newHarness(t)
	h.serve(new(ward.Worker), denoising)
	x, slower := wave(20000), strings.Replace(denoising, "window = 2, levels = 3", "window = 9, levels = 4", 1)
	h.stream("1.x", x, 0, 9000)
	h.must(ward.Deploy(t.Context(), h.log, h.deployment(slower)))
	h.await("the switch", func() bool { e, _ := h.log.Last(t.Context(), "in.1.control.graph"); return e.Seq != 0 })
	h.stream("1.x", x, 9000, 15000)
	h.must(ward.Configure(t.Context(), h.log, "1", map[string]string{"k": "no number"}))
	h.must(ward.Configure(t.Context(), h.log, "1", map[string]string{"k": "2"}))
	h.stream("1.x", x, 15000, 20000)

	got, at := h.runs("1.y"), 0
	h.equal([]int{len(got), len(got[0])}, []int{1, len(x)})
	for i, source := range []string{denoising, slower, strings.Replace(slower, `"k", 1`, `"k", 2`, 1)} {
		for want := h.offline(source, x); at < len(x) && got[0][at] == want[at]; {
			at++
		}
		if limit := []int{9000, 15000, 20000}[i]; at > limit || at < limit-1200 {
			t.Fatalf("graph %d gave the samples up to %d; it was replaced at %d", i, at, limit)
		}
	}
	h.equal([]float64{float64(at), h.count(ward.Refused)}, []float64{20000, 1})
}

func TestAlarmsAndCuffReadingsOutliveAGraph(t *testing.T) {
	h := newHarness(t)
	h.serve(new(ward.Worker), `local limit = param("limit", 0.5)
		node{ name = "high", output = "events", sample = function(s, x)
			if (x > limit) ~= (s.high or false) then s.high = x > limit return { name = "high", active = s.high } end
		end }
		node{ name = "echo", event = function(_, e) return { name = tostring(e.systolic) } end }
		output("alarms", input("x"):high())
		output("cuff", input("cuff", { type = "events", optional = true }):echo())`)
	x := slices.Repeat([]float64{1}, 30000)
	h.send("1.cuff", `{"events":[{"systolic":120,"diastolic":80}]}`)
	for i, limit := range []string{"0.7", "2", "0.1"} {
		h.stream("1.x", x, 9000*i, 9000*(i+1))
		h.must(ward.Configure(t.Context(), h.log, "1", map[string]string{"limit": limit}))
	}
	h.send("1.cuff", `{"events":[{"systolic":130,"diastolic":80}]}`)
	h.stream("1.x", x, 27000, 30000)
	h.equal(alarms(h.frames("1.alarms", ended)), []string{"high true", "high false", "high true", "high false"})
	h.equal(alarms(h.frames("1.cuff", ended)), []string{"120 false", "130 false"})
}

func TestAGraphThatDoesNotFitABedLeavesItOnTheOldOne(t *testing.T) {
	h := newHarness(t)
	h.serve(new(ward.Worker), copying)
	x := wave(400)
	h.stream("1.x", x, 0, 200)
	h.frames("1.y", func(all []ward.Frame) bool { return len(all) == 2 })
	h.must(ward.Deploy(t.Context(), h.log, h.deployment(`output("y", input("x"):lowpass{ cutoff = 80 })`)))
	h.await("the refusal", func() bool { return h.count(ward.Faults) == 1 })
	h.stream("1.x", x, 200, 400)
	h.equal(h.runs("1.y"), [][]float64{x})
}

func TestARestartKeepsADeployedGraphAndANewCommandLineReplacesIt(t *testing.T) {
	h := newHarness(t)
	stop := h.serve(new(ward.Worker), copying)
	h.must(ward.Deploy(t.Context(), h.log, h.deployment(denoising)))
	for _, c := range [][2]string{{copying, denoising}, {copying + " ", copying + " "}} {
		stop()
		stop = h.serve(new(ward.Worker), c[0])
		d, err := ward.Deployed(t.Context(), h.log)
		h.must(err)
		h.equal(d.Files[d.Name], c[1])
	}
}

func TestAnUpgradeThatRewordsTheServedBuiltInKeepsADeployedGraph(t *testing.T) {
	h := newHarness(t)
	release := func(builtIn string) (deployed string) {
		stop := h.serve(&ward.Worker{Library: fstest.MapFS{"test.lua": {Data: []byte(builtIn)}}}, builtIn)
		defer stop()
		d, err := ward.Deployed(t.Context(), h.log)
		h.must(err)
		return d.Files[d.Name]
	}
	h.equal(release(copying), copying)
	h.equal(release(copying+" -- second"), copying+" -- second")
	h.must(ward.Deploy(t.Context(), h.log, h.deployment(denoising)))
	h.equal(release(copying+" -- third"), denoising)
}

func TestAGraphOfEventsAloneKeepsTheirTimesThroughARestart(t *testing.T) {
	const totals = `node{
		name = "total",
		event = function(state, e) state.sum = (state.sum or 0) + e.n return { n = state.sum } end,
		finish = function(state) return { n = -state.sum } end,
	}
	output("y", input("x", { type = "events" }):total())`
	h := newHarness(t)
	stop := h.serve(new(ward.Worker), totals)
	h.send("a.x", `{"events":[{"time":5,"n":1},{"time":7.5,"n":2}]}`)
	h.frames("a.y", func([]ward.Frame) bool { return true })
	stop()
	h.serve(new(ward.Worker), totals)
	h.send("a.x", `{"events":[{"time":20,"n":4},{"time":9,"n":8}]}`, `{"end":true}`)
	var got []string
	for _, f := range h.frames("a.y", ended) {
		for _, e := range f.Events {
			got = append(got, fmt.Sprint(e.Number("n"), " at ", e.Time))
		}
	}
	h.equal(got, []string{"1 at 5", "3 at 7.5", "7 at 20", "15 at 20", "-15 at 20"})
}

func TestAFloodOfBedsMeetsTheLimitAndIdleOnesMakeRoom(t *testing.T) {
	h, w := newHarness(t), &ward.Worker{MaxBeds: 3}
	h.serve(w, denoising)
	x := wave(1000)
	for bed := range 3 {
		h.stream(fmt.Sprint(bed, ".x"), x, 0, 500)
	}
	h.await("three beds", func() bool { return w.Beds() == 3 })
	h.stream("late.x", x, 0, 500)
	h.await("the refusal", func() bool { return h.count(ward.TurnedAway) > 0 && w.Beds() == 3 })
	w.SetIdleAfter(100 * time.Millisecond)
	h.await("the beds to be put away", func() bool { return w.Beds() == 0 })
	for _, bed := range []string{"0", "late"} {
		h.stream(bed+".x", x, 500, 1000)
		h.equal(h.runs(bed+".y"), [][]float64{h.offline(denoising, x)})
	}
}

// flaky is a log that loses every seventh write, stores every fifth but reports a failure, and can
// hang altogether.
type flaky struct {
	ward.Log
	writes atomic.Int64
	frozen atomic.Bool
}

func (f *flaky) Append(ctx context.Context, subject string, data []byte, guard ward.Guard) (uint64, error) {
	for f.frozen.Load() && ctx.Err() == nil {
		time.Sleep(10 * time.Millisecond)
	}
	n, fault := f.writes.Add(1), errors.New("no answer")
	if n%7 == 0 {
		return 0, fault
	}
	seq, err := f.Log.Append(ctx, subject, data, guard)
	if n%5 == 0 {
		return 0, fault
	}
	return seq, err
}

func (f *flaky) AppendEach(ctx context.Context, appends []ward.Append) {
	for i, a := range appends {
		appends[i].Seq, appends[i].Err = f.Append(ctx, a.Subject, a.Data, a.Guard)
	}
}

func TestWorkersShareBedsThroughLostWritesAndAFreeze(t *testing.T) {
	h := newHarness(t)
	log := &flaky{Log: h.log}
	first, second := &ward.Worker{Name: "first", Log: log}, &ward.Worker{Name: "second"}
	h.serve(first, denoising)
	stop := h.serve(second, denoising)
	const beds = 8
	x := wave(3000)
	all := func(from, to int) {
		for bed := range beds {
			h.stream(fmt.Sprint(bed, ".x"), x, from, to)
		}
	}
	all(0, 1000)
	h.await("the beds to be shared", func() bool { return first.Beds() > 0 && second.Beds() > 0 && first.Beds()+second.Beds() == beds })
	log.frozen.Store(true)
	all(1000, 2000)
	h.await("the takeover", func() bool { return second.Beds() == beds })
	log.frozen.Store(false)
	all(2000, 2500)
	stop()
	all(2500, 3000)
	want := h.offline(denoising, x)
	for bed := range beds {
		h.equal(h.runs(fmt.Sprint(bed, ".y")), [][]float64{want})
	}
}

func TestAReaderThatStopsSlowsNobody(t *testing.T) {
	h := newHarness(t)
	h.serve(new(ward.Worker), copying)
	resume, done := make(chan struct{}), make(chan int)
	go func() {
		frames := 0
		_ = h.log.Follow(t.Context(), "out.1.y", ward.From{Seq: 1}, func(ward.Entry) error {
			<-resume
			if frames++; frames == 600 {
				return errEnough
			}
			return nil
		})
		done <- frames
	}()
	const size = 4000 // 19 MB in all: more than a reader's buffer, and than a bed's inbox
	x := make([]float64, size)
	for i := range 600 {
		f := ward.Frame{Run: "r", Rate: 1000, Index: int64(i * size), Samples: x, End: i == 599}
		h.send("1.x", string(f.Append(nil)))
	}
	h.equal(len(h.runs("1.y")[0]), 600*size)
	close(resume)
	h.equal(<-done, 600)
}
