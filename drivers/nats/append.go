package nats

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"runtime"
	"slices"
	"strconv"
	"sync"
	"time"

	gonats "github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/pulsegraph/pulsegraph/engine/ward"
)

const sweepEvery = 100 * time.Millisecond

// appender sends appends and matches JetStream's answers to them. A bed appends 15 times a second,
// and the client's own request costs a timer, a context, a JSON decoder and a write for each. Here
// one clock serves all, and appends that are ready together leave in one write.
type appender struct {
	conn  *gonats.Conn
	inbox string
	wake  chan struct{}
	stop  func()
	reuse bool // only for a server known to be alone: a cluster may answer twice when its leader changes

	mutex   sync.Mutex
	queued  []*ticket
	tickets map[string]*ticket // by reply subject; nil once stopped
	free    []*ticket
	serial  uint64
	sweeps  int
}

// ticket is one append at a time. It keeps its reply subject, whose route the server then has in
// its cache, and so it is used again only when no answer can still be on its way.
type ticket struct {
	reply string
	done  chan error

	ctx    context.Context
	append *ward.Append

	sent  bool
	sweep int // the count of sweeps when it was sent
}

// Append implements ward.Log.
func (c *Conn) Append(ctx context.Context, subject string, data []byte, guard ward.Guard) (uint64, error) {
	one := []ward.Append{{Subject: subject, Data: data, Guard: guard}}
	c.AppendEach(ctx, one)
	return one[0].Seq, one[0].Err
}

// AppendEach implements ward.Log.
func (c *Conn) AppendEach(ctx context.Context, appends []ward.Append) {
	a, tickets := &c.appender, make([]*ticket, 0, 8)
	a.mutex.Lock()
	for i := range appends {
		if appends[i].Seq, appends[i].Err = 0, ctx.Err(); a.tickets == nil {
			appends[i].Err = gonats.ErrConnectionClosed
		} else if appends[i].Err == nil {
			t := a.ticket()
			t.ctx, t.append = ctx, &appends[i]
			tickets = append(tickets, t)
		}
	}
	a.queued = append(a.queued, tickets...)
	a.mutex.Unlock()
	select {
	case a.wake <- struct{}{}:
	default:
	}
	for _, t := range slices.Backward(tickets) { // by the last answer, the others have mostly come
		if err := <-t.done; err != nil {
			t.append.Err = cmp.Or(ctx.Err(), c.explain(err, c.prefix+t.append.Subject))
		}
	}
	a.mutex.Lock()
	defer a.mutex.Unlock()
	for _, t := range tickets {
		if t.append.Err == nil && a.reuse {
			a.free = append(a.free, t)
		} else {
			delete(a.tickets, t.reply)
		}
		t.ctx, t.append = nil, nil
	}
}

func (a *appender) ticket() (t *ticket) {
	if last := len(a.free) - 1; last >= 0 {
		t, a.free = a.free[last], a.free[:last]
		return t
	}
	a.serial++
	t = &ticket{reply: a.inbox + strconv.FormatUint(a.serial, 36), done: make(chan error, 1)}
	a.tickets[t.reply] = t
	return t
}

func (a *appender) start(conn *gonats.Conn, prefix string) error {
	a.conn, a.inbox, a.tickets, a.wake = conn, conn.NewInbox()+".", map[string]*ticket{}, make(chan struct{}, 1)
	_, err := conn.Subscribe(a.inbox+"*", func(m *gonats.Msg) {
		seq, err := readAnswer(m.Data)
		a.settle(m.Subject, seq, err)
	})
	if err != nil {
		return err
	}
	ctx, stop := context.WithCancel(context.Background())
	a.stop = stop
	go func() {
		var batch []*ticket
		for tick := time.Tick(sweepEvery); ; {
			select {
			case <-a.wake:
				runtime.Gosched() // so that all who can run now add theirs first
				batch = a.send(batch[:0], prefix)
			case <-tick:
				a.sweep(false)
			case <-ctx.Done():
				a.sweep(true)
				return
			}
		}
	}()
	return nil
}

// send publishes the queue, which it swaps for an empty one.
func (a *appender) send(empty []*ticket, prefix string) (batch []*ticket) {
	a.mutex.Lock()
	batch, a.queued = a.queued, empty
	a.mutex.Unlock()
	expected := []string{""}
	own := gonats.Header{jetstream.ExpectedLastSubjSeqHeader: expected}
	for _, t := range batch {
		m := gonats.Msg{Subject: prefix + t.append.Subject, Reply: t.reply, Data: t.append.Data}
		if guard := t.append.Guard; guard.Subject != "" {
			m.Header, expected[0] = own, strconv.FormatUint(guard.Seq, 10)
			if guard.Subject != t.append.Subject {
				m.Header = gonats.Header{jetstream.ExpectedLastSubjSeqHeader: expected, jetstream.ExpectedLastSubjSeqSubjHeader: {prefix + guard.Subject}}
			}
		}
		a.mutex.Lock()
		t.sent, t.sweep = true, a.sweeps
		a.mutex.Unlock()
		if err := a.conn.PublishMsg(&m); err != nil {
			a.settle(m.Reply, 0, err)
		}
	}
	return batch
}

func readAnswer(data []byte) (uint64, error) {
	if len(data) == 0 { // nobody listens on that subject
		return 0, jetstream.ErrNoStreamResponse
	}
	if _, number, ok := bytes.Cut(data, []byte(`"seq":`)); ok && bytes.HasPrefix(data, []byte(`{"stream"`)) {
		if seq, err := strconv.ParseUint(string(bytes.TrimSuffix(number, []byte("}"))), 10, 64); err == nil {
			return seq, nil
		}
	}
	var answer struct {
		Seq   uint64
		Error *jetstream.APIError
	}
	switch err := json.Unmarshal(data, &answer); {
	case answer.Error != nil:
		return 0, answer.Error
	case err != nil || answer.Seq == 0:
		return 0, errors.New("something other than JetStream answered")
	}
	return answer.Seq, nil
}

func (a *appender) settle(reply string, seq uint64, err error) {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	if t := a.tickets[reply]; t != nil && t.sent {
		t.append.Seq, t.sent = seq, false
		t.done <- err
	}
}

// sweep ends the appends that have waited too long or are no longer wanted.
func (a *appender) sweep(last bool) {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	a.sweeps++
	for _, t := range a.tickets {
		if t.sent && (last || a.sweeps-t.sweep > int(requestTime/sweepEvery) || t.ctx.Err() != nil) {
			t.sent = false
			t.done <- context.DeadlineExceeded
		}
	}
	if last {
		for _, t := range a.queued {
			t.done <- gonats.ErrConnectionClosed
		}
		a.tickets, a.queued = nil, nil
	}
}
