package monitor_test

import (
	"context"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/pulsegraph/pulsegraph/drivers/monitor"
	"github.com/pulsegraph/pulsegraph/drivers/nats"
	"github.com/pulsegraph/pulsegraph/engine/ward"
)

func alarmFrame(name string, active bool) string {
	return fmt.Sprintf(`{"events":[{"time":1,"name":%q,"class":"technical","priority":"low","active":%t}]}`, name, active)
}

func samplesFrame(index int) string {
	return fmt.Sprintf(`{"rate":100,"index":%d,"samples":[1,null]}`, index)
}

// spy is a log that knows what is being followed, and can make entries older.
type spy struct {
	ward.Log
	age func(ward.Entry) time.Duration // may be nil

	mutex     sync.Mutex
	following map[string]int
}

func (s *spy) aged(e ward.Entry) ward.Entry {
	if s.age != nil && e.Seq != 0 {
		e.Time = e.Time.Add(-s.age(e))
	}
	return e
}

func (s *spy) Next(ctx context.Context, filter string, after uint64) (ward.Entry, error) {
	e, err := s.Log.Next(ctx, filter, after)
	return s.aged(e), err
}

func (s *spy) Follow(ctx context.Context, filter string, from ward.From, each func(ward.Entry) error) error {
	s.count(filter, 1)
	defer s.count(filter, -1)
	return s.Log.Follow(ctx, filter, from, func(e ward.Entry) error { return each(s.aged(e)) })
}

func (s *spy) count(filter string, by int) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.following == nil {
		s.following = map[string]int{}
	}
	if s.following[filter] += by; s.following[filter] == 0 {
		delete(s.following, filter)
	}
}

// follows reports whether these filters are followed once each, and no other is.
func (s *spy) follows(filters ...string) func() bool {
	want := map[string]int{}
	for _, filter := range filters {
		want[filter] = 1
	}
	return func() bool {
		s.mutex.Lock()
		defer s.mutex.Unlock()
		return maps.Equal(s.following, want)
	}
}

func TestReadsOnceAndOnlyWhatIsWatched(t *testing.T) {
	t.Parallel()
	h := newHarness(t, "")
	log := &spy{Log: h.log}
	address, _ := h.offer(log, "", monitor.Access{})
	clients := []*client{
		h.dial(address, map[string]string{"1": "outputs", "2": "alarms"}),
		h.dial(address, map[string]string{"1": "detail"}),
		h.dial(address, map[string]string{"1": "detail"}),
	}
	h.await("one reader of each", log.follows("graph.current", "state.worker.*", "out.1.*", "state.ack.1.*", "in.1.*", "out.2.*", "state.ack.2.*"))
	for _, subject := range []string{"out.3.ecg", "out.2.ecg", "in.1.ecg"} {
		h.put(subject, samplesFrame(0))
	}
	h.put("out.2.alarms", alarmFrame("a", true))
	clients[0].alarms(1)
	clients[1].expect("the input", func(m message) bool { return m.Type == "input" })
	h.put("out.1.ecg", samplesFrame(0))
	for _, c := range clients {
		m := c.expect("an output", func(m message) bool { return m.Type == "output" })
		if m.Bed != "1" || len(m.Samples) != 8 || string(m.Samples[:4]) != "\x00\x00\x80\x3f" {
			t.Errorf("got %+v, want the two samples of bed 1", m)
		}
	}
	if slices.ContainsFunc(clients[0].seen, func(m message) bool { return m.Type == "input" }) {
		t.Error("the view of a ward was sent an input")
	}
	for _, c := range clients {
		h.must(c.conn.CloseNow())
	}
	h.await("nothing to be read", log.follows())
}

func TestAcknowledgementBelongsToOneRaising(t *testing.T) {
	t.Parallel()
	h := newHarness(t, "")
	const name = "any text. * >"
	for _, frame := range []string{alarmFrame("over", true), alarmFrame(name, true), alarmFrame("over", false)} {
		h.put("out.1.alarms", frame)
	}
	watch := func() *client {
		address, _ := h.offer(h.log, "", monitor.Access{})
		return h.dial(address, map[string]string{"1": "alarms"})
	}
	acknowledge := func(c *client, a alarm) string {
		return c.ask(map[string]any{"type": "acknowledge", "bed": "1", "alarm": a.ID})
	}
	here, there := watch(), watch()
	past := here.alarms(2)
	if past[0].Cleared == 0 || past[1].Cleared != 0 || past[1].Name != name {
		t.Fatalf("the history is %+v", past)
	}
	if problem := acknowledge(here, past[0]); !strings.Contains(problem, "no longer active") {
		t.Errorf("acknowledging a cleared alarm gave %q", problem)
	}
	if problem := acknowledge(here, past[1]); problem != "" {
		t.Fatal(problem)
	}
	for _, c := range []*client{here, there, watch()} {
		c.expect("the acknowledgement", func(m message) bool { return len(m.Alarms) == 2 && m.Alarms[1].Acknowledged != 0 })
	}

	for _, active := range []bool{true, false, true} { // the first is only a reminder
		h.put("out.1.alarms", alarmFrame(name, active))
	}
	for _, c := range []*client{there, watch()} {
		if again := c.alarms(3)[2]; again.Acknowledged != 0 || again.Cleared != 0 {
			t.Errorf("raised again, the alarm is %+v", again)
		}
	}
	h.put("out.1.alarms", `{"end":true}`)
	there.expect("the stream's end to clear it", func(m message) bool { return len(m.Alarms) == 3 && m.Alarms[2].Cleared != 0 })
}

// Stores hold acknowledgements in this form, so it must go on being read.
func TestAcknowledgementFormat(t *testing.T) {
	t.Parallel()
	h := newHarness(t, "")
	golden, err := os.ReadFile("testdata/ack_v1.json")
	h.must(err)
	const subject = "state.ack.1.3c322118809b80da"
	raised := time.Date(2026, 1, 5, 10, 0, 6, 123456789, time.UTC)
	log := &spy{Log: h.log, age: func(e ward.Entry) time.Duration { return e.Time.Sub(raised) }}
	h.put("out.1.alarms", alarmFrame("asystole", true))
	address, _ := h.offer(log, "", monitor.Access{})
	c := h.dial(address, map[string]string{"1": "alarms"})
	id := c.alarms(1)[0].ID

	h.put(subject, strings.Replace(string(golden), `"version":1`, `"version":2`, 1))
	h.put("state.ack.1.other", strings.Replace(string(golden), "asystole", "other", 1))
	if c.alarms(1)[0].Acknowledged != 0 {
		t.Error("an unknown version silenced the alarm")
	}
	h.put(subject, string(golden))
	if c.alarms(1)[0].Acknowledged == 0 {
		t.Error("the golden file was not read")
	}
	h.put(subject, "{}")
	c.ask(map[string]any{"type": "acknowledge", "bed": "1", "alarm": id})
	written := h.last(subject)
	if diff := cmp.Diff(string(golden), string(written.Data)); diff != "" {
		t.Error(diff)
	}
}

func TestRequestsAreChecked(t *testing.T) {
	t.Parallel()
	h := newHarness(t, "")
	address, _ := h.offer(h.log, "", monitor.Access{})
	c := h.dial(address, map[string]string{"1": "detail"})
	cuff := func(bed string, systolic, diastolic any) any {
		return map[string]any{"type": "cuff", "bed": bed, "systolic": systolic, "diastolic": diastolic}
	}
	watch := func(views map[string]string) any { return map[string]any{"type": "watch", "views": views} }
	crowd := map[string]string{}
	for i := range 100 {
		crowd[fmt.Sprint(i)] = "outputs"
	}
	h.must(ward.Deploy(t.Context(), h.log, h.deployment("copy", "")))
	for want, request := range map[string]any{
		"not valid":              cuff("1", "120", 80),
		"from 50 to 260":         cuff("1", 1200, 80),
		"from 20 to 180":         cuff("1", 120, nil),
		"above the diastolic":    cuff("1", 80, 120),
		"does not watch":         cuff("2", 120, 80),
		"takes no cuff readings": cuff("1", 120, 80),
		"cannot name a bed":      watch(map[string]string{">": "outputs"}),
		"unknown view":           watch(map[string]string{"1": "all"}),
		"up to 64 beds":          watch(crowd),
		"unknown request":        map[string]any{"type": "deploy"},
	} {
		if got := c.ask(request); !strings.Contains(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	if subjects, err := h.log.Subjects(t.Context(), "in.>"); err != nil || len(subjects) > 0 {
		t.Errorf("refused requests wrote to %q (%v)", subjects, err)
	}
}

func TestOnlyAStationWrites(t *testing.T) {
	t.Parallel()
	var users []byte
	passwords := map[string]string{}
	for _, role := range []string{"monitor", "station"} {
		var err error
		if users, passwords[role], err = (nats.Grant{Name: role, Ward: "main", Role: role}).AddTo(users); err != nil {
			t.Fatal(err)
		}
	}
	config := filepath.Join(t.TempDir(), "users.conf")
	if err := os.WriteFile(config, users, 0o600); err != nil {
		t.Fatal(err)
	}
	h := newHarness(t, config)
	h.must(ward.Deploy(t.Context(), h.log, h.deployment("ward", "")))
	h.put("out.1.alarms", alarmFrame("a", true))
	for role, password := range passwords {
		address, _ := h.offer(h.connect(role+":"+password+"@"), "", monitor.Access{})
		c := h.dial(address, map[string]string{"1": "detail"})
		for _, request := range []map[string]any{
			{"type": "acknowledge", "bed": "1", "alarm": c.alarms(1)[0].ID},
			{"type": "cuff", "bed": "1", "systolic": 120, "diastolic": 80},
		} {
			if got := c.ask(request); role == "station" && got != "" || role == "monitor" && !strings.Contains(got, "read-only") {
				t.Errorf("%s: %s gave %q", role, request["type"], got)
			}
		}
	}
}

func TestDetailHasTheLastHour(t *testing.T) {
	t.Parallel()
	h := newHarness(t, "")
	ages := []time.Duration{2 * time.Hour, 50 * time.Minute, 20 * time.Minute, 10 * time.Minute, 0}
	for _, bpm := range []string{"50", `60},{"bpm":65`, "null", "70", "80"} {
		h.put("out.1.heart_rate", `{"events":[{"bpm":`+bpm+`}]}`)
	}
	for _, frame := range []string{"not a frame", `{"rate":-1,"index":0,"samples":[1]}`, samplesFrame(7)} {
		h.put("in.1.ecg", frame)
	}
	address, _ := h.offer(&spy{Log: h.log, age: func(e ward.Entry) time.Duration { return ages[e.Seq-1] }}, "", monitor.Access{})
	c := h.dial(address, map[string]string{"1": "detail"})
	if m := c.expect("an input", func(m message) bool { return m.Type == "input" }); m.Index != 7 {
		t.Errorf("got %+v, want the one sound frame", m)
	}
	series := c.expect("trends", func(m message) bool { return len(m.Series) == 1 && len(m.Series[0].Points) >= 3 }).Series[0]
	var got [][3]float64
	for _, p := range series.Points {
		got = append(got, [3]float64{math.Round(p[0] / 600), p[1], p[2]})
	}
	if diff := cmp.Diff([][3]float64{{1, 60, 65}, {5, 70, 70}, {6, 80, 80}}, got); diff != "" {
		t.Error(diff)
	}
}

func TestOutputsSayHowLateTheyAre(t *testing.T) {
	t.Parallel()
	h := newHarness(t, "")
	h.put("in.1.ecg", samplesFrame(0))
	h.put("out.1.ecg", `{"position":1,"rate":100,"index":0,"samples":[1]}`)
	log := &spy{Log: h.log, age: func(e ward.Entry) time.Duration { return map[string]time.Duration{"in.1.ecg": time.Hour}[e.Subject] }}
	address, _ := h.offer(log, "", monitor.Access{})
	m := h.dial(address, map[string]string{"1": "outputs"}).expect("an output", func(m message) bool { return m.Type == "output" })
	if m.Lag < 3600 || m.Lag > 3600+patience.Seconds() {
		t.Errorf("the lag is %g s, want an hour", m.Lag)
	}
}

func TestBrowserThatStopsReadingIsDropped(t *testing.T) {
	t.Parallel()
	h := newHarness(t, "")
	log := &spy{Log: h.log}
	address, _ := h.offer(log, "", monitor.Access{})
	h.dialIdle(address, map[string]string{"1": "outputs", "2": "outputs"})
	reader := h.dial(address, map[string]string{"1": "outputs"})
	dropped := log.follows("graph.current", "state.worker.*", "out.1.*", "state.ack.1.*")
	f := ward.Frame{Rate: 50e3, Samples: make([]float64, 1<<15)}
	h.await("the reader alone to be left", func() bool {
		h.put("out.1.ecg", string(f.Append(nil)))
		if m := reader.expect("a frame", func(m message) bool { return m.Type == "output" }); m.Index != f.Index {
			t.Fatalf("got the frame at %d, want that at %d", m.Index, f.Index)
		}
		f.Index += int64(len(f.Samples))
		return f.Index > 1<<20 && dropped()
	})
}

func TestAnAlarmOlderThanTheLogStillShows(t *testing.T) {
	t.Parallel()
	h := newHarness(t, "")
	stop := h.work(h.deployment("old.lua", `node{ name = "raise", output = "events", sample = function() return { name = "old", active = true } end }
		output("alarms", input("x"):raise())`))
	h.put("in.1.x", `{"rate":1,"index":0,"samples":[1]}`)
	h.await("the alarm", func() bool { return h.last("out.1.alarms").Seq != 0 })
	stop()
	record := h.last("state.bed.1")
	h.put("state.bed.2", string(record.Data)) // the same checkpoint, with no outputs kept
	address, _ := h.offer(h.log, "", monitor.Access{})
	for _, bed := range []string{"1", "2"} {
		if got := h.dial(address, map[string]string{bed: "alarms"}).alarms(1)[0]; got.Name != "old" || got.Cleared != 0 {
			t.Errorf("bed %s shows %+v", bed, got)
		}
	}
}
