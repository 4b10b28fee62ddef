package monitor

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/ward"
	"github.com/pulsegraph/pulsegraph/engine/ward/subject"
)

const (
	ackVersion = 1
	maxAlarms  = 128 // in a bed's history
	maxText    = 120 // characters of a name or text
)

// ack is the acknowledgement of one raising of an alarm, as the log keeps it. Its Entry has its time.
type ack struct {
	Version int       `json:"version"`
	Output  string    `json:"output"`
	Name    string    `json:"name"`
	Seq     uint64    `json:"seq"`    // of the entry that raised the alarm
	Stored  time.Time `json:"stored"` // of that entry, since a new store counts from 1 again
}

// key makes a subject's token of an alarm's name, which may be any text.
func (a ack) key() string {
	sum := sha256.Sum256([]byte(a.Output + "." + a.Name))
	return fmt.Sprintf("%x", sum[:8])
}

func (a ack) raising() string { return fmt.Sprintf("%s-%d-%d", a.key(), a.Seq, a.Stored.UnixMicro()) }

// alarm is one raising of an alarm. Its times are by the log's clock, and 0 until they come.
type alarm struct {
	ID           string  `json:"id"`
	Output       string  `json:"output"`
	Name         string  `json:"name"`
	Class        string  `json:"class"`
	Priority     string  `json:"priority"`
	Text         string  `json:"text"`
	Raised       float64 `json:"raised"`
	Cleared      float64 `json:"cleared"`
	Acknowledged float64 `json:"acknowledged"`

	ack ack // what would acknowledge it
}

type alarmsMessage struct {
	Type   string   `json:"type"`
	Bed    string   `json:"bed"`
	Alarms []*alarm `json:"alarms"`
}

// alarms turns a bed's alarm events and acknowledgements into its history of alarms.
type alarms struct {
	feed
	bed string

	book    sync.Mutex
	opened  bool // the past has been read
	history []*alarm
	taken   map[string]uint64     // the latest entry of each output, since a replay and the backlog overlap
	acks    map[string]ackedAlarm // by key
}

type ackedAlarm struct {
	id string
	at float64
}

func newAlarms(bed string) *alarms {
	return &alarms{bed: bed, history: []*alarm{}, taken: map[string]uint64{}, acks: map[string]ackedAlarm{}}
}

func hasAlarm(f *ward.Frame) bool {
	return slices.ContainsFunc(f.Events, func(e engine.Event) bool { return e.IsAlarm() })
}

// holdsAlarms judges an output by its last frame.
func holdsAlarms(last ward.Entry, f *ward.Frame) bool {
	return subject.Name(last.Subject) == "alarms" || hasAlarm(f)
}

func shorten(text string) string { return fmt.Sprintf("%.*s", maxText, text) }

// take reads a frame of any output. The end of a stream clears its alarms.
func (a *alarms) take(e ward.Entry, f *ward.Frame) {
	if !f.End && !hasAlarm(f) {
		return
	}
	a.book.Lock()
	defer a.book.Unlock()
	output := subject.Name(e.Subject)
	if e.Seq <= a.taken[output] {
		return
	}
	a.taken[output] = e.Seq
	for _, event := range f.Events {
		if event.IsAlarm() {
			a.change(ack{ackVersion, output, event.Text("name"), e.Seq, e.Time.UTC()}, event)
		}
	}
	for _, old := range a.history {
		if f.End && old.Output == output && old.Cleared == 0 {
			old.Cleared = seconds(e.Time)
		}
	}
	a.announce()
}

// takeOlder adds the active alarms, by output, whose raising the log no longer holds. Their own
// times tell one raising from another, and they are shown as raised now.
func (a *alarms) takeOlder(active map[string][]engine.Event) {
	a.book.Lock()
	defer a.book.Unlock()
	for output, events := range active {
		for _, e := range events {
			a.change(ack{ackVersion, output, e.Text("name"), 0, time.UnixMilli(int64(1e3 * e.Time)).UTC()}, e)
			a.history[len(a.history)-1].Raised = seconds(time.Now())
		}
	}
}

// change raises or clears an alarm. One that is raised again while active takes the place of the
// old only if it says something else, so that a mere reminder needs no new acknowledgement.
func (a *alarms) change(raising ack, e engine.Event) {
	next := &alarm{
		ID: raising.raising(), Output: raising.Output, Name: shorten(raising.Name), Class: shorten(e.Text("class")),
		Priority: shorten(e.Text("priority")), Text: shorten(cmp.Or(e.Text("text"), raising.Name)), Raised: seconds(raising.Stored), ack: raising,
	}
	for _, old := range a.history {
		if old.Cleared == 0 && old.Output == raising.Output && old.ack.Name == raising.Name {
			if e.Flag("active") && old.Priority == next.Priority && old.Text == next.Text {
				return
			}
			old.Cleared = next.Raised
		}
	}
	if !e.Flag("active") {
		return
	}
	if acked := a.acks[raising.key()]; acked.id == next.ID {
		next.Acknowledged = acked.at
	}
	if len(a.history) == maxAlarms {
		oldest := max(0, slices.IndexFunc(a.history, func(old *alarm) bool { return old.Cleared != 0 }))
		a.history = slices.Delete(a.history, oldest, oldest+1)
	}
	a.history = append(a.history, next)
}

// takeAck passes over an acknowledgement that it cannot read, so that the alarm goes on sounding.
func (a *alarms) takeAck(e ward.Entry) {
	var k ack
	if json.Unmarshal(e.Data, &k) != nil || engine.CheckVersion("the acknowledgement", k.Version, ackVersion) != nil {
		return
	}
	a.book.Lock()
	defer a.book.Unlock()
	acked := ackedAlarm{k.raising(), seconds(e.Time)}
	a.acks[k.key()] = acked
	for _, old := range a.history {
		if old.ID == acked.id {
			old.Acknowledged = acked.at
		}
	}
	a.announce()
}

// open begins to tell browsers. Until then they would see the alarms of the past come and go.
func (a *alarms) open() {
	a.book.Lock()
	defer a.book.Unlock()
	a.opened = true
	a.announce()
}

func (a *alarms) announce() {
	if a.opened {
		a.set("alarms", alarmsMessage{"alarms", a.bed, a.history})
	}
}

// acknowledgement returns what to append to the log to acknowledge an active alarm.
func (a *alarms) acknowledgement(id string) (to string, data []byte, err error) {
	a.book.Lock()
	defer a.book.Unlock()
	for _, active := range a.history {
		if active.ID == id && active.Cleared == 0 {
			return subject.Ack(a.bed, active.ack.key()), encode(active.ack), nil
		}
	}
	return "", nil, errors.New("that alarm is no longer active")
}
