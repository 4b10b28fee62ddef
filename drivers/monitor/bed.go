package monitor

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"math"
	"time"

	"github.com/pulsegraph/pulsegraph/drivers/internal/wait"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/ward"
	"github.com/pulsegraph/pulsegraph/engine/ward/subject"
)

const (
	replayTime  = 30 * time.Second // ends a replay whose last entry has expired meanwhile
	trendsEvery = 2 * time.Second
	lagEvery    = time.Second
	maxInputs   = 32 // a sensor can publish under any number of names
)

// frameMessage is one frame of a bed's input or output.
type frameMessage struct {
	Type   string  `json:"type"` // "input" or "output"
	Bed    string  `json:"bed"`
	Name   string  `json:"name"`
	Stored float64 `json:"stored"`
	Lag    float64 `json:"lag"`  // seconds from a sensor's frame being stored to an output that it caused
	Time   float64 `json:"time"` // by the sensor's clock; 0 when it gave none
	End    bool    `json:"end,omitempty"`

	Run     string  `json:"run,omitempty"`
	Rate    float64 `json:"rate,omitempty"`
	Unit    string  `json:"unit,omitempty"`
	Index   int64   `json:"index"`
	Samples []byte  `json:"samples,omitempty"` // little-endian float32

	Events json.RawMessage `json:"events,omitempty"`
}

func newFrameMessage(kind, bed string, e ward.Entry, f *ward.Frame) frameMessage {
	m := frameMessage{
		Type: kind, Bed: bed, Name: subject.Name(e.Subject), Stored: seconds(e.Time), Time: seconds(f.Time), End: f.End,
		Run: f.Run, Rate: f.Rate, Unit: f.Unit, Index: f.Index, Samples: make([]byte, 0, 4*len(f.Samples)),
	}
	for _, v := range f.Samples {
		m.Samples = binary.LittleEndian.AppendUint32(m.Samples, math.Float32bits(float32(v)))
	}
	if len(f.Events) > 0 {
		var encoded struct{ Events json.RawMessage }
		_ = json.Unmarshal((&ward.Frame{Events: f.Events}).Append(nil), &encoded) // a frame with no rate is JSON
		m.Events = encoded.Events
	}
	return m
}

// bed is what the monitor knows of a bed that is watched.
type bed struct {
	id      string
	outputs feed
	alarms  *alarms
	trends  trends
}

// startBed reads the bed's past alarms and latest events, and then follows its outputs.
func (m *Monitor) startBed(ctx context.Context, id string) *bed {
	b := &bed{id: id, alarms: newAlarms(id)}
	m.follow(ctx, subject.Ack(id, subject.Any), ward.From{Seq: 1}, b.alarms.takeAck)
	m.tasks.Go(func() {
		var from ward.From
		if !persist(ctx, func() (err error) { from, err = m.recall(ctx, b); return err }) {
			return
		}
		b.alarms.open()
		var f ward.Frame
		lag := lagMeter{log: m.log}
		m.follow(ctx, subject.Output(id, subject.Any), from, func(e ward.Entry) {
			if f.Decode(e.Data) == nil {
				message := newFrameMessage("output", id, e, &f)
				message.Lag = lag.of(ctx, e, &f).Round(time.Millisecond).Seconds()
				b.outputs.add(e.Subject, e.Time, message)
				b.alarms.take(e, &f)
				b.trends.take(e, &f)
			}
		})
	})
	return b
}

// lagMeter finds a worker that has fallen behind, whose outputs are new and yet tell of the past.
type lagMeter struct {
	log      ward.Log
	measured time.Time
	lag      time.Duration
}

// of looks up an output's cause now and then, and in between repeats what it found.
func (l *lagMeter) of(ctx context.Context, output ward.Entry, f *ward.Frame) time.Duration {
	if f.Position != 0 && output.Time.Sub(l.measured).Abs() >= lagEvery {
		l.measured = output.Time
		if cause, err := l.log.Next(ctx, subject.All(subject.In), f.Position-1); err == nil && cause.Seq == f.Position {
			l.lag = max(0, output.Time.Sub(cause.Time))
		}
	}
	return l.lag
}

// recall reads what is older than the backlog and still matters. It returns where the backlog begins.
func (m *Monitor) recall(ctx context.Context, b *bed) (ward.From, error) {
	from, err := m.backlogStart(ctx, subject.Output(b.id, subject.Any))
	if err != nil {
		return from, err
	}
	status, err := ward.Bed(ctx, m.log, b.id)
	if err != nil {
		return from, err
	}
	err = m.eachEventOutput(ctx, b.id, func(last ward.Entry, f *ward.Frame) error {
		if output := subject.Name(last.Subject); holdsAlarms(last, f) {
			return m.replay(ctx, last, ward.From{Seq: 1}, func(e ward.Entry, f *ward.Frame) {
				b.alarms.take(e, f)
				older := engine.Alarms(status.Alarms[output])
				for _, change := range f.Events {
					older.Forget(change.Text("name"))
				}
				status.Alarms[output] = older
			})
		}
		if last.Time.Before(from.Time) {
			b.outputs.set(last.Subject, newFrameMessage("output", b.id, last, f))
		}
		return nil
	})
	if err == nil {
		b.alarms.takeOlder(status.Alarms)
	}
	return from, err
}

// backlogStart goes by the latest entry, since this machine's clock may differ from the log's.
func (m *Monitor) backlogStart(ctx context.Context, filter string) (ward.From, error) {
	last, err := m.log.Last(ctx, filter)
	if last.Seq == 0 {
		return ward.From{Seq: 1}, err
	}
	return ward.From{Time: last.Time.Add(-backlogTime)}, nil
}

// eachEventOutput calls each with the last entry of every output of the bed that carries events.
func (m *Monitor) eachEventOutput(ctx context.Context, id string, each func(ward.Entry, *ward.Frame) error) error {
	subjects, err := m.log.Subjects(ctx, subject.Output(id, subject.Any))
	if err != nil {
		return err
	}
	for _, output := range subjects {
		var f ward.Frame
		last, err := m.log.Last(ctx, output)
		if err == nil && f.Decode(last.Data) == nil && f.Rate == 0 {
			err = each(last, &f)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// replay calls each for the frames of last's subject, up to last.
func (m *Monitor) replay(ctx context.Context, last ward.Entry, from ward.From, each func(ward.Entry, *ward.Frame)) error {
	ctx, cancel := context.WithTimeout(ctx, replayTime)
	defer cancel()
	var f ward.Frame
	return ward.Replay(ctx, m.log, last.Subject, from, last.Seq, func(e ward.Entry) error {
		if f.Decode(e.Data) == nil {
			each(e, &f)
		}
		return nil
	})
}

// startDetail feeds what only the view of one bed needs: its inputs and its trends.
func (m *Monitor) startDetail(ctx context.Context, b *bed) *feed {
	detail := new(feed)
	m.tasks.Go(func() { m.followInputs(ctx, b.id, detail) })
	m.tasks.Go(func() {
		persist(ctx, func() error {
			return m.eachEventOutput(ctx, b.id, func(last ward.Entry, f *ward.Frame) error {
				if holdsAlarms(last, f) || !hasTrend(subject.Name(last.Subject)) {
					return nil
				}
				return m.replay(ctx, last, ward.From{Time: last.Time.Add(-trendSlots * trendStep * time.Second)}, b.trends.take)
			})
		})
	})
	m.tasks.Go(func() {
		for interval := tickEvery; wait.For(ctx, interval); interval = trendsEvery {
			detail.set("trends", b.trends.message(b.id))
		}
	})
	return detail
}

// followInputs passes over malformed frames, which the worker counts and reports.
func (m *Monitor) followInputs(ctx context.Context, id string, detail *feed) {
	filter := subject.Input(id, subject.Any)
	var from ward.From
	if !persist(ctx, func() (err error) { from, err = m.backlogStart(ctx, filter); return err }) {
		return
	}
	var f ward.Frame
	known := map[string]bool{}
	m.follow(ctx, filter, from, func(e ward.Entry) {
		if (known[e.Subject] || len(known) < maxInputs) && f.Decode(e.Data) == nil && len(f.Samples) > 0 {
			known[e.Subject] = true
			detail.add(e.Subject, e.Time, newFrameMessage("input", id, e, &f))
		}
	})
}
