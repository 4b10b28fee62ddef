//go:build upgrade && unix

package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/coder/websocket"
	"github.com/pulsegraph/pulsegraph/drivers/nats"
	"github.com/pulsegraph/pulsegraph/drivers/sim"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/ward"
)

// The patient's story, in seconds of the signals.
const (
	learntAt  = 10  // until then, a build that trusts its first beats sooner says more
	cuffAt    = 40  // its calibration settles 30 s later
	racingAt  = 100 // the heart rate rises past the bed's limit, though not past the ward's
	ackAt     = 150
	stopAt    = 165 // longer after the cuff reading than any warm-up reaches
	checkAt   = 190
	calmAt    = 200
	clearedAt = 240
	endAt     = 250
)

const (
	racingBPM       = 115
	bedLimit        = "100" // beats a minute
	cuffSystolic    = 124   // mmHg
	framesPerSecond = 5
	tolerance       = 1e-9 // between two numbers, as a share of their size or of 1

	pressureTolerance = 0.5 // mmHg, which a monitor's whole numbers hide; two builds may calibrate on other pulses
)

var (
	sensorRates  = map[string]int{"ecg": 250, "ppg": 125}
	chainOutputs = []string{"ecg", "count", "beats", "heart_rate", "pulse_rate", "quality", "bp", "alarms"}
	racingAlarms = []string{"ecg_rate_high", "racing"} // of a built-in node, and of one in Lua
)

// storedWard is a ward on one store and one pair of addresses, whichever program serves it.
type storedWard struct {
	webSite
	log ward.Log
}

func newStoredWard(r *rig) *storedWard {
	r.must(os.CopyFS(r.dir, os.DirFS("testdata/upgrade")))
	r.url = "nats://" + freeAddress(r)
	return &storedWard{webSite: webSite{rig: r, address: freeAddress(r)}}
}

func (w *storedWard) serve(program, graph string) *process {
	p := w.start(program, "serve", graph, "--data", "store", "--nats-listen", strings.TrimPrefix(w.url, "nats://"), "--listen", w.address)
	w.must(awaitHealthy(w.address))
	w.log = w.connect("main")
	w.awaitWorker(w.log)
	return p
}

func (w *storedWard) deployed() *ward.Deployment {
	d, err := ward.Deployed(w.patient(), w.log)
	w.must(err)
	return d
}

// awaitOutputs waits until bed 1 has put out all of the count up to a time.
func (w *storedWard) awaitOutputs(seconds int) {
	w.Helper()
	w.await(fmt.Sprintf("the outputs to reach %d s", seconds), func() bool {
		e, err := w.log.Last(w.Context(), "out.1.count")
		var f ward.Frame
		return err == nil && f.Decode(e.Data) == nil && int(f.Index)+len(f.Samples) >= seconds*sensorRates["ppg"]
	})
}

// bedside is the sensors of bed 1. They send when they are told to, and have no clock.
type bedside struct {
	ward    *storedWard
	sources map[string]*sim.Simulator
	sent    int // frames of each input
}

func newBedside(w *storedWard) *bedside {
	b := &bedside{ward: w, sources: map[string]*sim.Simulator{}}
	snr := 30.0
	for input, rate := range sensorRates {
		source, err := sim.New(sim.Config{
			Kind: input, Rate: float64(rate), SNR: &snr,
			Scenario: []sim.Episode{{What: sim.HeartRate, From: racingAt, To: calmAt, Value: racingBPM}},
		})
		w.must(err)
		b.sources[input] = source
	}
	return b
}

func (b *bedside) sendUntil(seconds int) {
	origin := ward.Frame{Time: time.Date(2026, 1, 5, 10, 0, 0, 0, time.UTC)}
	for ; b.sent < seconds*framesPerSecond; b.sent++ {
		for _, input := range []string{"ecg", "ppg"} {
			size := sensorRates[input] / framesPerSecond
			f := ward.Frame{Run: "a", Rate: float64(sensorRates[input]), Index: int64(b.sent * size)}
			f.Time = origin.At(float64(b.sent) / framesPerSecond)
			f.Samples, _ = b.sources[input].Next(size)
			f.End = b.sent == endAt*framesPerSecond-1
			b.ward.put(b.ward.log, "in.1."+input, f.Append(nil))
		}
	}
}

// takeOverWard has the release serve a patient, stops it in mid-stream, and goes on with today's build.
func takeOverWard(r *rig, old release, stop syscall.Signal) {
	w := newStoredWard(r)
	sensors := newBedside(w)
	server := w.serve(old.program, "ward")
	r.output(old.program, "deploy", "chain.lua")
	w.awaitWorker(w.log)
	deployed := w.deployed()
	r.output(old.program, "set", "--bed", "1", "rate_high="+bedLimit)
	tap := r.start(old.program, "tap", "--bed", "1", "--output", "count", "--from-start", "--until-end", "-o", "across.csv")
	sensors.sendUntil(cuffAt)
	r.output(old.program, "bp", "calibrate", "--bed", "1", "--systolic", fmt.Sprint(cuffSystolic), "--diastolic", "78")
	sensors.sendUntil(ackAt)
	w.awaitOutputs(ackAt)
	var acknowledged []shownAlarm
	for _, name := range racingAlarms {
		acknowledged = append(acknowledged, w.acknowledge("1", name))
	}

	// Some outputs are then newer than the checkpoint, and some inputs newer than the outputs.
	sensors.sendUntil(stopAt - 2)
	w.awaitOutputs(stopAt - 2)
	sensors.sendUntil(stopAt)
	server.signal(stop)
	if stop == syscall.SIGTERM {
		r.must(server.Wait())
	}

	server = w.serve("pulsegraph", "ward")
	if now := w.deployed(); now.ID() != deployed.ID() {
		r.Fatalf("the same serve command put %s in place of the deployed %s", now.Name, deployed.Name)
	}
	sensors.sendUntil(checkAt)
	w.awaitOutputs(checkAt)
	w.checkStatus(deployed.ID())
	w.checkStillAcknowledged(acknowledged)
	sensors.sendUntil(clearedAt)
	for _, name := range racingAlarms {
		w.watchAlarm("1", name, func(_ *websocket.Conn, a shownAlarm) bool { return a.Cleared != 0 })
	}
	sensors.sendUntil(endAt)

	got := readOutputs(r, w.log)
	checkCount(r, got["count"])
	checkPressure(r, got["bp"])
	checkAlarms(r, got["alarms"])
	if _, metrics := w.get("/metrics"); !strings.Contains(metrics, "\npulsegraph_faults_total 0\n") {
		r.Error("today's build counts faults, as when it warms a bed up and does not restore it")
	}
	r.must(tap.Wait())
	if !bytes.Equal(r.read("across.csv"), r.output("pulsegraph", "tap", "--bed", "1", "--output", "count", "--from-start", "--until-end")) {
		r.Error("the release's tap, which ran through the upgrade, differs from today's")
	}
	if stop == syscall.SIGKILL { // the release gave these sooner, so the log's position does not tell that they are out
		got["quality"].dropRepeats()
	}
	for name, want := range w.runUnbroken() {
		if name == "bp" {
			checkPressureGoesOn(r, got[name], want)
			continue
		}
		if difference := got[name].from(learntAt).differenceFrom(want.from(learntAt)); difference != "" {
			r.Errorf("%s differs from an unbroken run: %s", name, difference)
		}
	}
	server.signal(syscall.SIGTERM)
	r.must(server.Wait())
}

func (w *storedWard) checkStatus(graphID string) {
	var status struct {
		GraphID string `json:"graph_id"`
		Beds    []ward.BedStatus
	}
	text := w.output("pulsegraph", "status", "--json")
	w.must(json.Unmarshal(text, &status))
	if status.GraphID != graphID || len(status.Beds) != 1 || status.Beds[0].Graph != graphID {
		w.Fatalf("the deployed graph %s did not stay: %s", graphID, text)
	}
	if status.Beds[0].Settings["rate_high"] != bedLimit {
		w.Errorf("the bed's settings did not stay: %s", text)
	}
}

func (w *storedWard) checkStillAcknowledged(alarms []shownAlarm) {
	for _, was := range alarms {
		// The monitor reads the acknowledgements apart from the alarms, so they may show a moment later.
		now := w.watchAlarm("1", was.Name, func(_ *websocket.Conn, a shownAlarm) bool {
			return a.Acknowledged != 0 || a.Cleared != 0 || a.Raised != was.Raised
		})
		if now.Raised != was.Raised || now.Cleared != 0 || now.Acknowledged != was.Acknowledged {
			w.Errorf("the release's monitor showed %+v, and today's shows %+v", was, now)
		}
	}
}

// runUnbroken returns what today's build alone makes of the bed's log, in another ward. The log is
// whole before the worker starts, so that the worker finds no silence to add to it.
func (w *storedWard) runUnbroken() map[string]*stream {
	replay := w.connect("replay")
	_, err := replay.Prepare(w.Context(), nats.Storage{Retention: time.Hour, Bytes: 1 << 27})
	w.must(err)
	for _, e := range w.stored(w.log, "in.1.>") {
		w.put(replay, e.Subject, e.Data)
	}
	w.start("pulsegraph", "serve", "chain.lua", "--ward", "replay", "--listen", freeAddress(w), "--store-limit", "0.125")
	return readOutputs(w.rig, replay)
}

// stream is all that one output gave.
type stream struct {
	samples []float64
	events  []engine.Event
}

// readOutputs reads bed 1 to its end, and fails at a hole or a repeat in the frames.
func readOutputs(r *rig, log ward.Log) map[string]*stream {
	r.Helper()
	outputs := map[string]*stream{}
	for _, name := range chainOutputs {
		s := new(stream)
		var last ward.Frame
		for _, e := range r.entries(log, "out.1."+name, 1) {
			var f ward.Frame
			r.must(f.Decode(e.Data))
			if f.Position < last.Position || f.Position == last.Position && f.Part <= last.Part {
				r.Fatalf("%s: the frame %d.%d follows %d.%d", name, f.Position, f.Part, last.Position, last.Part)
			}
			if f.Rate != 0 && int(f.Index) != len(s.samples) {
				r.Fatalf("%s: a frame begins at %d, after %d samples", name, f.Index, len(s.samples))
			}
			s.samples = append(s.samples, f.Samples...)
			s.events = append(s.events, f.Events...)
			last = f
		}
		if len(s.samples)+len(s.events) == 0 {
			r.Fatalf("%s is empty", name)
		}
		outputs[name] = s
	}
	return outputs
}

// from leaves out the events before a time.
func (s *stream) from(seconds float64) *stream {
	early := func(e engine.Event) bool { return e.Time < seconds }
	return &stream{samples: s.samples, events: slices.DeleteFunc(slices.Clone(s.events), early)}
}

// dropRepeats removes each event that says again what an earlier one said.
func (s *stream) dropRepeats() {
	var kept []engine.Event
	for _, e := range s.events {
		if !slices.ContainsFunc(kept, func(earlier engine.Event) bool { return eventStays(earlier, e) }) {
			kept = append(kept, e)
		}
	}
	s.events = kept
}

// differenceFrom describes the first difference, if there is one.
func (s *stream) differenceFrom(want *stream) string {
	for i := range min(len(s.samples), len(want.samples)) {
		if !near(s.samples[i], want.samples[i]) {
			return fmt.Sprintf("sample %d is %g, want %g", i, s.samples[i], want.samples[i])
		}
	}
	for i := range min(len(s.events), len(want.events)) {
		if !eventStays(s.events[i], want.events[i]) {
			return fmt.Sprintf("event %d is %v, want %v", i, s.events[i], want.events[i])
		}
	}
	if len(s.samples) != len(want.samples) || len(s.events) != len(want.events) {
		return fmt.Sprintf("%d samples and %d events, want %d and %d", len(s.samples), len(s.events), len(want.samples), len(want.events))
	}
	return ""
}

// eventStays reports whether today's event says all that an older one does. It may have more fields.
func eventStays(old, today engine.Event) bool {
	for _, f := range old.Fields {
		same := func(g engine.Field) bool {
			return g.Name == f.Name && g.Kind == f.Kind && g.Text == f.Text && near(g.Number, f.Number)
		}
		if !slices.ContainsFunc(today.Fields, same) {
			return false
		}
	}
	return near(old.Time, today.Time)
}

func near(a, b float64) bool {
	return math.Abs(a-b) <= tolerance*max(1, math.Abs(b)) || math.IsNaN(a) && math.IsNaN(b)
}

func checkCount(r *rig, count *stream) {
	want := &stream{samples: make([]float64, endAt*sensorRates["ppg"])}
	for i := range want.samples {
		want.samples[i] = float64(i + 1)
	}
	if difference := count.differenceFrom(want); difference != "" {
		r.Errorf("the Lua node did not go on from its state: %s", difference)
	}
}

// checkPressure knows a settled calibration by estimates that have moved off the cuff reading.
func checkPressure(r *rig, bp *stream) {
	var before, after int
	for _, e := range bp.events {
		if e.Time < racingAt {
			continue
		}
		if !e.Flag("calibrated") || e.Number("systolic") == cuffSystolic {
			r.Errorf("at %.1f s the pressure rests on no settled calibration: %v", e.Time, e.Fields)
			return
		}
		if e.Time < stopAt {
			before++
		} else {
			after++
		}
	}
	if before == 0 || after == 0 {
		r.Errorf("%d pressures before the upgrade and %d after it, want some of each", before, after)
	}
}

// checkPressureGoesOn compares what today's build estimates from the release's calibration and from its own.
// The release's model made the estimates before the stop, so those are not compared.
func checkPressureGoesOn(r *rig, got, want *stream) {
	same := func(a, b engine.Event) bool {
		return near(a.Time, b.Time) &&
			math.Abs(a.Number("systolic")-b.Number("systolic")) <= pressureTolerance &&
			math.Abs(a.Number("diastolic")-b.Number("diastolic")) <= pressureTolerance
	}
	got, want = got.from(stopAt), want.from(stopAt)
	if !slices.EqualFunc(got.events, want.events, same) {
		r.Errorf("after the upgrade the pressures are %v, and in an unbroken run %v", got.events, want.events)
	}
}

func checkAlarms(r *rig, alarms *stream) {
	for _, name := range racingAlarms {
		changes := slices.DeleteFunc(slices.Clone(alarms.events), func(e engine.Event) bool { return e.Text("name") != name })
		if len(changes) != 2 || !changes[0].Flag("active") || changes[1].Flag("active") || changes[1].Time < calmAt {
			r.Errorf("%s: want it raised once, and cleared after %d s; got %v", name, calmAt, changes)
		}
	}
}

// runClients uses the release's commands on a ward that today's build serves.
func runClients(r *rig, old release) {
	w := newStoredWard(r)
	server := w.serve("pulsegraph", "chain.lua")
	r.output(old.program, "run", "copy", "simulate:kind=ecg,snr=20,duration=60", "-o", "raw.npy")
	r.output(old.program, "set", "--bed", "1", "rate_high="+bedLimit)
	r.output(old.program, "publish", "raw.npy", "--rate", "250", "--channel", "ecg=1", "--bed", "1", "--speed", "0")
	r.output(old.program, "tap", "--bed", "1", "--output", "ecg", "--from-start", "--until-end", "-o", "tap.npy")
	r.output("pulsegraph", "run", "chain.lua", "raw.npy", "--rate", "250", "--channel", "ecg=1", "-o", "run.npy")
	if !bytes.Equal(r.read("tap.npy"), r.read("run.npy")) {
		r.Error("what the release's publish and tap make of a recording differs from today's run")
	}
	events := []string{"tap", "--bed", "1", "--output", "heart_rate", "--from-start", "--until-end"}
	if got := r.output(old.program, events...); len(got) == 0 || !bytes.Equal(got, r.output("pulsegraph", events...)) {
		r.Errorf("the release's tap reads other events than today's: %.300s", got)
	}
	r.retry("the release's status to show the worker and the bed's settings", func() error {
		var status struct {
			Workers []ward.WorkerStatus
			Beds    []ward.BedStatus
		}
		text := r.output(old.program, "status", "--json")
		r.must(json.Unmarshal(text, &status))
		if len(status.Workers) != 1 || len(status.Beds) != 1 || status.Beds[0].Settings["rate_high"] != bedLimit {
			return fmt.Errorf("it shows %s", text)
		}
		return nil
	})
	server.signal(syscall.SIGTERM)
	r.must(server.Wait())
}
