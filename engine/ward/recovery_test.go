package ward_test

import (
	"context"
	"math"
	"os"
	"slices"
	"testing"

	"github.com/pulsegraph/pulsegraph/engine/ward"
)

func TestTheGoldenRecordReadsAsItDid(t *testing.T) {
	h := harness{T: t}
	data, err := os.ReadFile("testdata/bed.v1")
	h.must(err)
	want, err := os.ReadFile("testdata/bed.v1.dump")
	h.must(err)
	got, err := ward.DumpRecord(data)
	h.must(err)
	h.equal(got, string(want))
}

// remembering shows a bed's setting in y, and its cuff reading in an event each second. Its alarm is
// raised at 2 s, long before any warm-up, and is held by the signal.
const remembering = `local x = input("x")
	output("y", x:swt{ window = 2, levels = 3 }:threshold():reconstruct():gain{ factor = param("k", 1) })
	node{ name = "high", output = "events", sample = function(s, _, time)
		if time >= 2 and not s.on then s.on = true return { name = "high", active = true } end
	end }
	node{ name = "tick", output = "events", sample = function(_, _, time) return time % 1 == 0 and { tick = true } end }
	node{ name = "latest", event = function(s, e)
		s.systolic = e.systolic or s.systolic
		return e.tick and { systolic = s.systolic or 0 }
	end }
	output("alarms", x:high())
	output("cuff", x:tick():merge{ b = input("cuff", { type = "events", optional = true }) }:latest())`

// forgetful is a log that has dropped its inputs up to a position.
type forgetful struct {
	ward.Log
	through uint64
}

func (l forgetful) Next(ctx context.Context, filter string, after uint64) (ward.Entry, error) {
	if filter == "in.1.>" {
		after = max(after, l.through)
	}
	return l.Log.Next(ctx, filter, after)
}

func (l forgetful) Follow(ctx context.Context, filter string, from ward.From, each func(ward.Entry) error) error {
	if filter == "in.1.>" {
		from.Seq = max(from.Seq, l.through+1)
	}
	return l.Log.Follow(ctx, filter, from, each)
}

func TestAStateThatCannotBeReadKeepsTheSettingsTheCuffReadingAndEverySample(t *testing.T) {
	flipInCheckpoint := func(record []byte) []byte {
		record[len(record)-20] ^= 1
		return record
	}
	cutShort := func(record []byte) []byte { return record[:len(record)/2] }
	for name, c := range map[string]struct {
		damage  func(record []byte) []byte
		cuffAt  int  // seconds
		expired bool // the entries up to the cuff reading
	}{
		"checkpoint":                {flipInCheckpoint, 10, false},
		"checkpoint, recent expiry": {flipInCheckpoint, 80, true},
		"cut short":                 {cutShort, 10, false},
		"cut short, expired":        {cutShort, 10, true},
		"later version":             {func(record []byte) []byte { return append([]byte{99}, record[1:]...) }, 10, false},
		"foreign":                   {func([]byte) []byte { return []byte(`{"stream":"in","seq":7}`) }, 80, false},
		"empty":                     {func([]byte) []byte { return nil }, 10, false},
	} {
		t.Run(name, func(t *testing.T) {
			h := newHarness(t)
			x := wave(12000)
			play := func(from, to int) { h.stream("1.x", x, 100*from, 100*to) }
			h.must(ward.Configure(t.Context(), h.log, "1", map[string]string{"k": "2"}))
			play(0, c.cuffAt)
			h.send("1.cuff", `{"events":[{"systolic":161,"diastolic":94}]}`)
			reading, err := h.log.Last(t.Context(), "in.1.cuff")
			h.must(err)
			play(c.cuffAt, 100)
			stop := h.serve(new(ward.Worker), remembering)
			h.frames("1.cuff", func(all []ward.Frame) bool {
				last := all[len(all)-1].Events
				return last[len(last)-1].Time >= 99
			})
			stop()

			record, err := h.log.Last(t.Context(), "state.bed.1")
			h.must(err)
			_, err = h.log.Append(t.Context(), "state.bed.1", c.damage(record.Data), ward.Guard{})
			h.must(err)
			log := forgetful{Log: h.log}
			if c.expired {
				log.through = reading.Seq
			}
			play(100, 120)
			h.serve(&ward.Worker{Log: log}, remembering)

			want := h.offline(denoising, x)
			for i := range want {
				want[i] *= 2
			}
			got := h.runs("1.y")
			if !slices.EqualFunc(slices.Concat(got...), want, func(a, b float64) bool { return math.Abs(a-b) < 1e-12 }) {
				t.Errorf("y differs from an unbroken run; it came in %d runs", len(got))
			}
			ticks := h.events("1.cuff")
			h.equal([]float64{float64(len(ticks)), ticks[119].Number("systolic")}, []float64{120, 161})
			h.equal(alarms(h.frames("1.alarms", ended)), []string{"high true", "high false"})
			h.equal(h.count(ward.Faults), 1.0)
		})
	}
}

func TestARebuiltBedDoesNotTakeTheLastPatientsCuffReading(t *testing.T) {
	h := newHarness(t)
	stop := h.serve(new(ward.Worker), remembering)
	h.send("1.cuff", `{"events":[{"systolic":161,"diastolic":94}]}`)
	h.stream("1.x", wave(300), 0, 300)
	next := func(second int) {
		f := ward.Frame{Run: "next", Rate: 100, Index: int64(100 * second), Samples: wave(100), End: second == 3}
		h.send("1.x", string(f.Append(nil)))
	}
	var systolic []float64
	until := func(n int) {
		h.frames("1.cuff", func(all []ward.Frame) bool {
			systolic = nil
			for _, f := range all {
				for _, e := range f.Events {
					systolic = append(systolic, e.Number("systolic"))
				}
			}
			return len(systolic) >= n
		})
	}
	next(0)
	next(1)
	until(5)
	stop()
	_, err := h.log.Append(t.Context(), "state.bed.1", []byte("?"), ward.Guard{})
	h.must(err)
	next(2)
	next(3)
	h.serve(new(ward.Worker), remembering)
	until(7)
	h.equal(systolic[2:], []float64{161, 0, 0, 0, 0})
}

func TestALuaNodeKeepsItsStateThroughSetAndDeployUnlessItChanges(t *testing.T) {
	const counting = `local step = param("step", 1)
		node{ name = "count", sample = function(s) s.n = (s.n or 0) + step return s.n end }
		output("y", input("x"):count():gain{ factor = param("k", 1) })`
	h := newHarness(t)
	h.serve(new(ward.Worker), counting)
	x := make([]float64, 40000)
	h.stream("1.x", x, 0, 10000)
	h.must(ward.Configure(t.Context(), h.log, "1", map[string]string{"k": "-1"}))
	h.stream("1.x", x, 10000, 20000)
	h.must(ward.Deploy(t.Context(), h.log, h.deployment("-- reworded\n"+counting+` output("z", input("other", { optional = true }))`)))
	h.await("the switch", func() bool { e, _ := h.log.Last(t.Context(), "in.1.control.graph"); return e.Seq != 0 })
	h.stream("1.x", x, 20000, 30000)
	h.must(ward.Configure(t.Context(), h.log, "1", map[string]string{"step": "2"}))
	h.stream("1.x", x, 30000, 40000)
	y := h.runs("1.y")[0]
	h.equal([]float64{y[9999], y[10000], y[29999], y[30001] - y[30000]}, []float64{10000, -10001, -30000, -2})
	if y[30000] < -2*6001 {
		t.Errorf("the changed node has counted to %v, which is more than a warm-up gives", y[30000])
	}
}
