package nats

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"strconv"
	"sync"
	"time"

	gonats "github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/pulsegraph/pulsegraph/engine/ward"
)

const sweepEvery = 100 * time.Millisecond

// answers matches JetStream's answers to the appends that wait for them. A bed appends 15 times a
// second, and the client's own request, with a timer, a context and a JSON decoder for each, took
// an eighth of a ward's time. Here one clock serves all.
type answers struct {
	inbox string
	stop  func()

	mutex   sync.Mutex
	waiting map[uint64]*waiter // nil once stopped
	serial  uint64
	sweeps  int
}

type waiter struct {
	ctx   context.Context
	sweep int // the count of sweeps when it began
	seq   uint64
	done  chan error
}

var waiters = sync.Pool{New: func() any { return &waiter{done: make(chan error, 1)} }}

// Append implements ward.Log.
func (c *Conn) Append(ctx context.Context, subject string, data []byte, guard ward.Guard) (uint64, error) {
	m := gonats.Msg{Subject: c.prefix + subject, Data: data}
	if guard.Subject != "" {
		m.Header = gonats.Header{jetstream.ExpectedLastSubjSeqHeader: {strconv.FormatUint(guard.Seq, 10)}}
		if guard.Subject != subject {
			m.Header.Set(jetstream.ExpectedLastSubjSeqSubjHeader, c.prefix+guard.Subject)
		}
	}
	if err := ctx.Err(); err != nil {
		return 0, err
	}
	a, w := &c.answers, waiters.Get().(*waiter)
	defer waiters.Put(w)
	a.mutex.Lock()
	a.serial++
	id, stopped := a.serial, a.waiting == nil
	if w.ctx, w.sweep = ctx, a.sweeps; !stopped {
		a.waiting[id] = w
	}
	a.mutex.Unlock()
	if stopped {
		return 0, gonats.ErrConnectionClosed
	}
	m.Reply = a.inbox + strconv.FormatUint(id, 36)
	if err := c.conn.PublishMsg(&m); err != nil {
		a.settle(id, 0, err)
	}
	if err := <-w.done; err != nil {
		return 0, cmp.Or(ctx.Err(), c.explain(err, m.Subject))
	}
	return w.seq, nil
}

func (a *answers) listen(conn *gonats.Conn) error {
	a.inbox, a.waiting = conn.NewInbox()+".", map[uint64]*waiter{}
	_, err := conn.Subscribe(a.inbox+"*", func(m *gonats.Msg) {
		if id, err := strconv.ParseUint(m.Subject[len(a.inbox):], 36, 64); err == nil {
			seq, err := readAnswer(m.Data)
			a.settle(id, seq, err)
		}
	})
	if err != nil {
		return err
	}
	ctx, stop := context.WithCancel(context.Background())
	a.stop = stop
	go func() {
		for tick := time.Tick(sweepEvery); ; {
			select {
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

func (a *answers) settle(id, seq uint64, err error) {
	a.mutex.Lock()
	w := a.waiting[id]
	delete(a.waiting, id)
	a.mutex.Unlock()
	if w != nil {
		w.seq = seq
		w.done <- err
	}
}

// sweep ends the appends that have waited too long or are no longer wanted.
func (a *answers) sweep(last bool) {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	a.sweeps++
	for id, w := range a.waiting {
		if last || a.sweeps-w.sweep > int(requestTime/sweepEvery) || w.ctx.Err() != nil {
			delete(a.waiting, id)
			w.done <- context.DeadlineExceeded
		}
	}
	if last {
		a.waiting = nil
	}
}
