package monitor_test

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/coder/websocket"
	"github.com/pulsegraph/pulsegraph/drivers/monitor"
	"github.com/pulsegraph/pulsegraph/drivers/nats"
	"github.com/pulsegraph/pulsegraph/drivers/sim"
	"github.com/pulsegraph/pulsegraph/engine/script"
	"github.com/pulsegraph/pulsegraph/engine/ward"
	"github.com/pulsegraph/pulsegraph/graphs"
	"github.com/pulsegraph/pulsegraph/nodes"
	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	patience  = 2 * time.Minute // for what takes seconds on an idle machine
	frameTime = 200 * time.Millisecond
)

var (
	registry = nodes.Registry()
	quiet    = slog.New(slog.DiscardHandler)
)

// harness is a ward on a real embedded server, which can be stopped and started on the same store.
type harness struct {
	testing.TB
	log      ward.Log
	embedded nats.Embedded
	server   *nats.Server
}

func newHarness(t testing.TB, natsConfig string) *harness {
	h := &harness{TB: t, embedded: nats.Embedded{Dir: t.TempDir(), Listen: "127.0.0.1:0", Config: natsConfig, Logger: quiet}}
	h.startStore()
	t.Cleanup(func() { h.server.Close() })
	h.embedded.Listen = strings.TrimPrefix(h.server.URL(), "nats://")
	conn, err := h.server.Connect("main")
	h.must(err)
	t.Cleanup(conn.Close)
	_, err = conn.Prepare(t.Context(), nats.Storage{Retention: time.Hour, Bytes: 1 << 28})
	h.must(err)
	h.log = conn
	return h
}

func (h *harness) startStore() {
	var err error
	h.server, err = h.embedded.Start()
	h.must(err)
}

// connect reaches the ward over loopback. user is empty, or NAME:PASSWORD@.
func (h *harness) connect(user string) *nats.Conn {
	conn, err := nats.Connect(nats.Client{URL: "nats://" + user + h.embedded.Listen, Ward: "main"})
	h.must(err)
	h.Cleanup(conn.Close)
	return conn
}

func (h *harness) must(err error) {
	h.Helper()
	if err != nil {
		h.Fatal(err)
	}
}

func (h *harness) await(what string, holds func() bool) {
	h.Helper()
	for began := time.Now(); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Since(began) > patience {
			h.Fatalf("waited in vain for %s", what)
		}
	}
}

// last returns a subject's latest entry. The context's deadline replaces the short one of a read.
func (h *harness) last(subject string) ward.Entry {
	h.Helper()
	ctx, cancel := context.WithTimeout(h.Context(), patience)
	defer cancel()
	e, err := h.log.Last(ctx, subject)
	h.must(err)
	return e
}

// put appends once, however late the store answers. Nothing else may write to the subject meanwhile.
func (h *harness) put(subject, data string) {
	h.Helper()
	guard := ward.Guard{Subject: subject, Seq: h.last(subject).Seq}
	h.await("the store to take "+subject, func() bool {
		_, err := h.log.Append(h.Context(), subject, []byte(data), guard)
		return err == nil || errors.Is(err, ward.ErrConflict) // an earlier try was stored
	})
}

// background runs a task until stop is called, or the test ends.
func (h *harness) background(task func(context.Context)) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { task(ctx) })
	stop = func() { cancel(); running.Wait() }
	h.Cleanup(stop)
	return stop
}

// deployment compiles source, or when there is none the built-in graph of that name.
func (h *harness) deployment(name, source string) *ward.Deployment {
	h.Helper()
	p, err := graphs.Load(registry, name, nil)
	if source != "" {
		p, err = script.Load(name, source, script.Options{Registry: registry, Library: graphs.Library()})
	}
	h.must(err)
	d, err := ward.NewDeployment(p, nil)
	h.must(err)
	return d
}

type noMeter struct{}

func (noMeter) Count(ward.Counter, float64) {}
func (noMeter) Lag(time.Duration)           {}
func (noMeter) Spent(string, time.Duration) {}

func (h *harness) work(d *ward.Deployment) (stop func()) {
	h.Helper()
	w := &ward.Worker{Name: "only", Log: h.log, Registry: registry, Library: graphs.Library(), Logger: quiet, Meter: noMeter{}}
	stop = h.background(func(ctx context.Context) {
		if err := w.Run(ctx, d); err != nil {
			h.Error(err)
		}
	})
	h.await("the worker to start", w.Healthy)
	return stop
}

// offer serves a monitor of log at an address, or at a free one, and returns that address.
func (h *harness) offer(log ward.Log, address string, access monitor.Access) (_ string, stop func()) {
	h.Helper()
	listener, err := net.Listen("tcp", cmp.Or(address, "127.0.0.1:0"))
	h.must(err)
	m := monitor.New(log, "main")
	server := &http.Server{Handler: access.Guard(m)}
	return listener.Addr().String(), h.background(func(ctx context.Context) {
		context.AfterFunc(ctx, func() { server.Close() })
		_ = server.Serve(listener) // always an error, that it was closed
		m.Close()
	})
}

// patient is a simulated bed. Its first seconds are sent at once, so that rates need no waiting for.
type patient struct {
	bed       string
	config    sim.Config
	headStart time.Duration
	sent      func(seq uint64, at time.Time) // may be nil
}

// play sends an ECG and a PPG in real time, by a clock that is an hour slow.
func (h *harness) play(p patient) (stop func()) {
	sources := map[string]*sim.Simulator{}
	for kind, rate := range map[string]float64{"ecg": 500, "ppg": 125} {
		p.config.Kind, p.config.Rate = kind, rate
		s, err := sim.New(p.config)
		h.must(err)
		sources[kind] = s
	}
	began := time.Now().Add(-p.headStart)
	return h.background(func(ctx context.Context) {
		for i := 0; ctx.Err() == nil; i++ {
			at := began.Add(time.Duration(i) * frameTime)
			time.Sleep(time.Until(at))
			for kind, s := range sources {
				rate := s.Info().Channels[0].Rate
				f := ward.Frame{Run: "r", Rate: rate, Time: at.Add(-time.Hour)}
				f.Samples, _ = s.Next(int(rate * frameTime.Seconds()))
				f.Index = int64(i * len(f.Samples))
				now := time.Now()
				seq, err := h.log.Append(ctx, "in."+p.bed+"."+kind, f.Append(nil), ward.Guard{})
				for ; err != nil && ctx.Err() == nil; seq, err = h.log.Append(ctx, "in."+p.bed+"."+kind, f.Append(nil), ward.Guard{}) {
					time.Sleep(50 * time.Millisecond)
				}
				if p.sent != nil {
					p.sent(seq, now)
				}
			}
		}
	})
}

// message has the fields of all that the server sends.
type message struct {
	Type, Bed, Name, Error string
	Stored, Lag            float64
	Index                  int64
	Samples                []byte
	Alarms                 []alarm
	Series                 []struct {
		Output, Field string
		Points        [][3]float64
	}
}

type alarm struct {
	ID, Name              string
	Cleared, Acknowledged float64
}

// client speaks the page's protocol.
type client struct {
	*harness
	conn    *websocket.Conn
	batches chan []byte // what is read in the background; nil when nothing is
	pending [][]byte
	seen    []message
}

// dial returns a client that reads all the time, as a browser does. The server drops one that leaves
// its pings unanswered while the test waits for something else.
func (h *harness) dial(address string, views map[string]string) *client {
	h.Helper()
	c := h.dialIdle(address, views)
	c.batches = make(chan []byte, 1<<12)
	h.background(func(ctx context.Context) {
		defer close(c.batches)
		for {
			_, batch, err := c.conn.Read(ctx)
			if err != nil {
				return
			}
			select {
			case c.batches <- batch:
			case <-ctx.Done():
			}
		}
	})
	return c
}

// dialIdle returns a client that reads only when it is asked for a message.
func (h *harness) dialIdle(address string, views map[string]string) *client {
	h.Helper()
	conn, _, err := websocket.Dial(h.Context(), "ws://"+address+"/live", nil)
	h.must(err)
	h.Cleanup(func() { _ = conn.CloseNow() })
	conn.SetReadLimit(-1)
	c := &client{harness: h, conn: conn}
	if problem := c.ask(map[string]any{"type": "watch", "views": views}); problem != "" {
		h.Fatal(problem)
	}
	return c
}

func (c *client) read(ctx context.Context) ([]byte, error) {
	if c.batches == nil {
		_, batch, err := c.conn.Read(ctx)
		return batch, err
	}
	select {
	case batch, open := <-c.batches:
		if !open {
			return nil, net.ErrClosed
		}
		return batch, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (c *client) next(ctx context.Context) (m message, err error) {
	if len(c.pending) == 0 {
		data, err := c.read(ctx)
		if err != nil {
			return m, err
		}
		c.pending = bytes.Split(bytes.TrimSpace(data), []byte("\n"))
	}
	err = json.Unmarshal(c.pending[0], &m)
	c.pending = c.pending[1:]
	return m, err
}

// expect returns the first message that matches and has not been returned before.
func (c *client) expect(what string, matches func(message) bool) message {
	c.Helper()
	ctx, cancel := context.WithTimeout(c.Context(), patience)
	defer cancel()
	for i := 0; ; i++ {
		if i == len(c.seen) {
			m, err := c.next(ctx)
			if err != nil {
				c.Fatalf("waited in vain for %s: %v", what, err)
			}
			c.seen = append(c.seen, m)
		}
		if m := c.seen[i]; matches(m) {
			c.seen = append(c.seen[:i], c.seen[i+1:]...)
			return m
		}
	}
}

// ask returns the reply's error.
func (c *client) ask(request any) string {
	c.Helper()
	data, err := json.Marshal(request)
	c.must(err)
	c.must(c.conn.Write(c.Context(), websocket.MessageText, data))
	return c.expect("a reply", func(m message) bool { return m.Type == "reply" }).Error
}

// alarms waits for a history of n alarms.
func (c *client) alarms(n int) []alarm {
	c.Helper()
	return c.expect("alarms", func(m message) bool { return m.Type == "alarms" && len(m.Alarms) == n }).Alarms
}
