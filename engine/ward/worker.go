package ward

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"io/fs"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/ward/subject"
)

// DefaultMaxBeds is the limit on a ward's beds when Worker.MaxBeds is 0.
const DefaultMaxBeds = 2500

const (
	handOverTime = 5 * time.Second // for beds to be saved and released at a stop
	startTries   = 10              // since a cluster may be between leaders
)

// Worker runs its share of a ward's beds. Set the exported fields, then call Run once.
type Worker struct {
	Log      Log
	Registry *engine.Registry
	Library  fs.FS // the built-in graphs, for require
	Logger   *slog.Logger
	Meter    Meter

	// Name must differ from that of every other living worker; empty draws one. A worker that comes
	// back under its old name has its beds again at once.
	Name    string
	MaxBeds int // that are active in the ward at one time

	compiler  compiler
	peers     peers
	current   atomic.Value // the ID of the deployment that beds should run
	tried     atomic.Pointer[WorkerStatus]
	owned     atomic.Int64
	lastBeat  atomic.Int64 // Unix nanoseconds
	idleAfter atomic.Int64 // nanoseconds
	keepers   sync.WaitGroup

	mutex    sync.Mutex
	slots    map[string]*slot
	due      []*slot // with entries that their keepers have not been told of
	reported map[string]time.Time
}

// Beds returns how many beds the worker has.
func (w *Worker) Beds() int { return int(w.owned.Load()) }

// Healthy reports whether the worker is taking frames and can write to the log.
func (w *Worker) Healthy() bool {
	return time.Since(time.Unix(0, w.lastBeat.Load())) < heartbeatStale
}

func (w *Worker) target() string { return w.current.Load().(string) }

// Run serves beds until ctx ends, and then saves and releases them. d becomes the ward's graph,
// unless the last worker to start was given the same one and another has been deployed since.
func (w *Worker) Run(ctx context.Context, d *Deployment) error {
	w.setUp(d)
	last, err := w.prepare(ctx, d)
	for tries := 1; err != nil; tries++ {
		if tries == startTries || pause(ctx, retryAfter) != nil {
			return err
		}
		last, err = w.prepare(ctx, d)
	}
	lasting, abandon := context.WithCancel(context.WithoutCancel(ctx))
	defer abandon()
	err = w.serve(lasting, ctx, last)
	defer time.AfterFunc(handOverTime, abandon).Stop()
	w.keepers.Wait()
	_ = put(lasting, w.Log, subject.Worker(w.Name), heartbeat{Leaving: true}, Guard{}) // else the others notice a little later
	if ctx.Err() != nil {
		return nil
	}
	return err
}

func (w *Worker) setUp(d *Deployment) {
	w.Name = cmp.Or(w.Name, strings.ToLower(rand.Text()[:10]))
	w.MaxBeds = cmp.Or(w.MaxBeds, DefaultMaxBeds)
	w.idleAfter.Store(int64(idleAfter))
	w.compiler = compiler{log: w.Log, registry: w.Registry, library: w.Library}
	w.peers = peers{self: w.Name, heard: map[string]int{}}
	w.slots = map[string]*slot{}
	w.reported = map[string]time.Time{}
	w.current.Store(d.ID())
}

// serve takes the inputs after last until ctx ends or a task fails, and returns the cause. The
// keepers that it starts work under lasting.
func (w *Worker) serve(lasting, ctx context.Context, last uint64) error {
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	onGraph := func(e Entry) error { return w.retarget(ctx, e) }
	onInput := func(e Entry) error {
		w.dispatch(lasting, ctx, e)
		return nil
	}
	var tasks sync.WaitGroup
	tasks.Go(func() { fail(w.peers.follow(ctx, w.Log)) })
	tasks.Go(func() { fail(w.beat(ctx)) })
	tasks.Go(func() { fail(w.supervise(lasting, ctx)) })
	tasks.Go(func() { fail(w.Log.Follow(ctx, subject.CurrentGraph, From{Seq: 1}, onGraph)) })
	tasks.Go(func() { fail(w.Log.Follow(ctx, subject.All(subject.In), From{Seq: last + 1}, onInput)) })
	tasks.Wait()
	return context.Cause(ctx)
}

// prepare offers the graph and finds the beds that the log holds. It returns the log's end.
func (w *Worker) prepare(ctx context.Context, d *Deployment) (uint64, error) {
	if err := offer(ctx, w.Log, d, w.Library); err != nil {
		return 0, err
	}
	current, err := w.Log.Last(ctx, subject.CurrentGraph)
	if err != nil {
		return 0, err
	}
	if err := w.retarget(ctx, current); err != nil {
		return 0, err
	}
	last, err := w.Log.Last(ctx, subject.All(subject.In))
	if err != nil {
		return 0, err
	}
	if err := w.findBeds(ctx, last.Seq); err != nil {
		return 0, err
	}
	if w.target() != d.ID() {
		w.Logger.Info("the ward goes on with the graph that was deployed to it; use pulsegraph deploy to change that", "graph", w.target())
	}
	return last.Seq, nil
}

// retarget makes the deployment that an entry names the target, if it compiles here.
func (w *Worker) retarget(ctx context.Context, e Entry) error {
	var c choice
	refusal := json.Unmarshal(e.Data, &c)
	for refusal == nil && c.ID != w.target() {
		_, _, err := w.compiler.graph(ctx, c.ID, nil)
		switch {
		case err == nil:
			w.current.Store(c.ID)
			w.Logger.Info("a graph was deployed", "graph", c.ID)
			w.wakeAll()
		case isLasting(err):
			refusal = err
		default:
			w.report(StoreErrors, "", "the deployed graph cannot be read", err)
			if err := pause(ctx, retryAfter); err != nil {
				return err
			}
		}
	}
	status := &WorkerStatus{Name: w.Name, Graph: c.ID}
	if refusal != nil {
		status.Refusal = refusal.Error()
		w.report(Faults, "", "the deployed graph does not load here, so the old one goes on", refusal)
	}
	w.tried.Store(status)
	return nil
}

func (w *Worker) beat(ctx context.Context) error {
	for {
		status := *w.tried.Load()
		status.Beds = w.Beds()
		if err := put(ctx, w.Log, subject.Worker(w.Name), heartbeat{WorkerStatus: status}, Guard{}); err == nil {
			w.lastBeat.Store(time.Now().UnixNano())
		} else if ctx.Err() == nil {
			w.report(StoreErrors, "", "the worker's heartbeat cannot be stored", err)
		}
		if err := pause(ctx, heartbeatEvery); err != nil {
			return err
		}
	}
}
