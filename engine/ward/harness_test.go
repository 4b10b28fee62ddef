package ward_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"github.com/pulsegraph/pulsegraph/drivers/nats"
	"github.com/pulsegraph/pulsegraph/engine/script"
	"github.com/pulsegraph/pulsegraph/engine/ward"
	"github.com/pulsegraph/pulsegraph/graphs"
	"github.com/pulsegraph/pulsegraph/nodes"
	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var (
	registry = nodes.Registry()
	quiet    = slog.New(slog.DiscardHandler)
	nan      = math.NaN()
)

// harness is a ward on a real embedded server. It is its workers' meter.
type harness struct {
	*testing.T
	log ward.Log

	mutex  sync.Mutex
	counts map[ward.Counter]float64
}

func (h *harness) Count(c ward.Counter, n float64) {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	h.counts[c] += n
}

func (*harness) Lag(time.Duration)           {}
func (*harness) Spent(string, time.Duration) {}

func (h *harness) count(c ward.Counter) float64 {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	return h.counts[c]
}

func newHarness(t *testing.T) *harness {
	t.Parallel()
	h := &harness{T: t, counts: map[ward.Counter]float64{}}
	server, err := nats.Embedded{Dir: t.TempDir(), Listen: "none", Logger: quiet}.Start()
	h.must(err)
	t.Cleanup(server.Close)
	conn, err := server.Connect("main")
	h.must(err)
	t.Cleanup(conn.Close)
	_, err = conn.Prepare(t.Context(), nats.Storage{Retention: time.Hour, Bytes: 1 << 28})
	h.must(err)
	h.log = conn
	return h
}

func (h *harness) must(err error) {
	h.Helper()
	if err != nil {
		h.Fatal(err)
	}
}

func (h *harness) equal(got, want any) {
	h.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateNaNs(), cmpopts.EquateEmpty()); diff != "" {
		h.Fatalf("%.2000s", diff)
	}
}

func (h *harness) deployment(source string) *ward.Deployment {
	h.Helper()
	p, err := script.Load("test.lua", source, script.Options{Registry: registry, Library: graphs.Library()})
	h.must(err)
	d, err := ward.NewDeployment(p, nil)
	h.must(err)
	return d
}

// serve runs a worker until the returned function is called, or the test ends.
func (h *harness) serve(w *ward.Worker, source string) (stop func()) {
	h.Helper()
	if w.Log == nil {
		w.Log = h.log
	}
	if w.Library == nil {
		w.Library = graphs.Library()
	}
	w.Registry, w.Logger, w.Meter = registry, quiet, h
	ctx, cancel := context.WithCancel(context.Background())
	d, done := h.deployment(source), make(chan error)
	go func() { done <- w.Run(ctx, d) }()
	stop = sync.OnceFunc(func() { cancel(); h.must(<-done) })
	h.Cleanup(stop)
	h.await("the worker to start", w.Healthy)
	return stop
}

func (h *harness) await(what string, holds func() bool) {
	h.Helper()
	for began := time.Now(); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Since(began) > time.Minute {
			h.Fatalf("waited in vain for %s", what)
		}
	}
}

func (h *harness) send(subject string, messages ...string) {
	h.Helper()
	for _, m := range messages {
		_, err := h.log.Append(h.Context(), "in."+subject, []byte(m), ward.Guard{})
		h.must(err)
	}
}

// stream sends x[from:to] at 100 Hz in frames of a second, and ends the stream with the last.
func (h *harness) stream(subject string, x []float64, from, to int) {
	h.Helper()
	for i := from; i < to; i += 100 {
		f := ward.Frame{Run: "r", Rate: 100, Index: int64(i), Samples: x[i : i+100], End: i+100 == len(x)}
		h.send(subject, string(f.Append(nil)))
	}
}

var errEnough = errors.New("enough")

// frames reads an output from its start until enough is satisfied.
func (h *harness) frames(subject string, enough func(all []ward.Frame) bool) (all []ward.Frame) {
	h.Helper()
	ctx, cancel := context.WithTimeout(h.Context(), time.Minute)
	defer cancel()
	err := h.log.Follow(ctx, "out."+subject, ward.From{Seq: 1}, func(e ward.Entry) error {
		var f ward.Frame
		if err := f.Decode(e.Data); err != nil {
			return err
		}
		if all = append(all, f); enough(all) {
			return errEnough
		}
		return nil
	})
	if !errors.Is(err, errEnough) {
		h.Fatalf("%s: %v after %d frames", subject, err, len(all))
	}
	return all
}

func ended(all []ward.Frame) bool { return all[len(all)-1].End }

// runs reads a signal to its end, and returns the samples of each run. A repeat fails the test.
func (h *harness) runs(subject string) (runs [][]float64) {
	h.Helper()
	var last ward.Frame
	for _, f := range h.frames(subject, ended) {
		if f.Rate == 0 {
			continue
		}
		if f.Run != last.Run {
			runs, last = append(runs, nil), ward.Frame{Index: f.Index}
		}
		next := last.Index + int64(len(last.Samples))
		if f.Index < next {
			h.Fatalf("%s: index %d comes after %d", subject, f.Index, next)
		}
		for ; next < f.Index; next++ {
			runs[len(runs)-1] = append(runs[len(runs)-1], nan)
		}
		runs[len(runs)-1], last = append(runs[len(runs)-1], f.Samples...), f
	}
	return runs
}

// alarms lists the changes on an alarm output.
func alarms(frames []ward.Frame) (changes []string) {
	for _, f := range frames {
		for _, e := range f.Events {
			changes = append(changes, fmt.Sprint(e.Text("name"), " ", e.Flag("active")))
		}
	}
	return changes
}

func wave(n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = math.Sin(float64(i)/7) + 0.2*math.Sin(float64(i*i))
	}
	return x
}
