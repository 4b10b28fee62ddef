package ward

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pulsegraph/pulsegraph/engine"
)

// DefaultMaxBeds is the limit on a ward's beds when Worker.MaxBeds is 0.
const DefaultMaxBeds = 2500

const (
	handOverTime = 5 * time.Second      // for beds to be saved and released at a stop
	gatherTime   = 3 * time.Millisecond // for which entries gather before their beds are woken
	reportEvery  = 10 * time.Second     // one message of a kind, for each bed
)

// Counter names something that a worker counts.
type Counter string

// The counters.
const (
	Frames         Counter = "frames"          // taken from sensors
	Repeats        Counter = "repeats"         // frames dropped because they came before
	Refused        Counter = "refused"         // entries that were malformed, too large or for no input
	TurnedAway     Counter = "turned_away"     // entries for beds past the limit
	Gaps           Counter = "gaps"            // jumps in an index
	MissingSamples Counter = "missing_samples" // in those jumps
	Restarts       Counter = "restarts"        // new runs on an input that had one
	Silences       Counter = "silences"        // inputs marked as silent
	Faults         Counter = "faults"          // errors from nodes, scripts and plugins
	StoreErrors    Counter = "store_errors"    // reads and writes of the log that failed
)

// Meter receives a worker's measurements, from many goroutines.
type Meter interface {
	Count(c Counter, n float64)
	Lag(d time.Duration)                // from an entry being stored to its outputs being stored
	Spent(node string, d time.Duration) // in all nodes of that name
}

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
	idleAfter time.Duration
	keepers   sync.WaitGroup

	mutex    sync.Mutex
	slots    map[string]*slot
	due      []*slot // with entries that their keepers have not been told of
	reported map[string]time.Time
}

// slot is an active bed, whoever owns it.
type slot struct {
	inbox   inbox
	latest  uint64 // no entry of the bed is later
	heard   time.Time
	retryAt time.Time
	release context.CancelFunc // nil while it has no keeper here
}

// Beds returns how many beds the worker has.
func (w *Worker) Beds() int { return int(w.owned.Load()) }

// Healthy reports whether the worker is taking frames and can write to the log.
func (w *Worker) Healthy() bool {
	return time.Since(time.Unix(0, w.lastBeat.Load())) < 2*leaseBeats*heartbeatEvery
}

func (w *Worker) target() string { return w.current.Load().(string) }

// Run serves beds until ctx ends, and then saves and releases them. d becomes the ward's graph,
// unless the last worker to start was given the same one and another has been deployed since.
func (w *Worker) Run(ctx context.Context, d *Deployment) error {
	w.Name, w.MaxBeds = cmp.Or(w.Name, strings.ToLower(rand.Text()[:10])), cmp.Or(w.MaxBeds, DefaultMaxBeds)
	w.idleAfter = cmp.Or(w.idleAfter, idleAfter)
	w.compiler.log, w.compiler.registry, w.compiler.library = w.Log, w.Registry, w.Library
	w.peers.self, w.peers.heard = w.Name, map[string]int{}
	w.slots, w.reported = map[string]*slot{}, map[string]time.Time{}
	w.current.Store(d.ID())

	last, err := w.prepare(ctx, d)
	for tries := 1; err != nil; tries++ { // a cluster may be between leaders
		if tries == 10 || pause(ctx, retryAfter) != nil {
			return err
		}
		last, err = w.prepare(ctx, d)
	}
	lasting, abandon := context.WithCancel(context.WithoutCancel(ctx))
	defer abandon()
	caller := ctx
	ctx, fail := context.WithCancelCause(caller)
	defer fail(nil)
	var tasks sync.WaitGroup
	for _, task := range []func() error{
		func() error { return w.peers.follow(ctx, w.Log) },
		func() error { return w.beat(ctx) },
		func() error { return w.supervise(lasting, ctx) },
		func() error {
			return w.Log.Follow(ctx, "graph.current", From{Seq: 1}, func(e Entry) error { return w.adopt(ctx, e) })
		},
		func() error {
			return w.Log.Follow(ctx, "in.>", From{Seq: last + 1}, func(e Entry) error { w.dispatch(lasting, ctx, e); return nil })
		},
	} {
		tasks.Go(func() { fail(task()) })
	}
	tasks.Wait()
	defer time.AfterFunc(handOverTime, abandon).Stop()
	w.keepers.Wait()
	_ = put(lasting, w.Log, "state.worker."+w.Name, heartbeat{Leaving: true}, Guard{}) // else the others notice a little later
	if caller.Err() != nil {
		return nil
	}
	return context.Cause(ctx)
}

// prepare offers the graph and finds the beds that the log holds. It returns the log's end.
func (w *Worker) prepare(ctx context.Context, d *Deployment) (uint64, error) {
	if err := offer(ctx, w.Log, d); err != nil {
		return 0, err
	}
	current, err := w.Log.Last(ctx, "graph.current")
	if err == nil {
		err = w.adopt(ctx, current)
	}
	last, err1 := w.Log.Last(ctx, "in.>")
	known, err2 := w.Log.Subjects(ctx, "state.bed.*")
	logged, err3 := w.Log.Subjects(ctx, "in.>")
	if err := cmp.Or(err, err1, err2, err3); err != nil {
		return 0, err
	}
	if w.target() != d.ID() {
		w.Logger.Info("the ward goes on with the graph that was deployed to it; use pulsegraph deploy to change that", "graph", w.target())
	}
	hasRecord := map[string]bool{}
	for _, subject := range known {
		hasRecord[strings.TrimPrefix(subject, "state.bed.")] = true
	}
	for _, first := range []bool{true, false} { // so that a past flood of ids cannot crowd real beds out
		for _, subject := range logged {
			if id, err := bedOf(subject); err == nil && hasRecord[id] == first {
				w.slot(id, last.Seq)
			}
		}
	}
	return last.Seq, nil
}

// adopt makes a deployment the target, if it compiles here.
func (w *Worker) adopt(ctx context.Context, e Entry) error {
	var c choice
	err := json.Unmarshal(e.Data, &c)
	for err == nil && c.ID != w.target() {
		if _, _, err = w.compiler.graph(ctx, c.ID, nil); err == nil {
			w.current.Store(c.ID)
			w.Logger.Info("a graph was deployed", "graph", c.ID)
			w.mutex.Lock()
			for _, s := range w.slots {
				s.inbox.poke()
			}
			w.mutex.Unlock()
		} else if !errors.As(err, new(compileError)) && !errors.Is(err, errNoGraph) {
			w.report(StoreErrors, "", "the deployed graph cannot be read", err)
			if err = pause(ctx, retryAfter); err != nil {
				return err
			}
		}
	}
	status := &WorkerStatus{Name: w.Name, Graph: c.ID}
	if err != nil {
		status.Refusal = err.Error()
		w.report(Faults, "", "the deployed graph does not load here, so the old one goes on", err)
	}
	w.tried.Store(status)
	return nil
}

func bedOf(subject string) (string, error) {
	id, _, whole := strings.Cut(strings.TrimPrefix(subject, "in."), ".")
	if !whole {
		return "", fmt.Errorf("the subject %.80q names no input; publish to in.BED.INPUT", subject)
	}
	return id, CheckID("a bed", id)
}

// slot returns a bed's slot, or nil when the ward is full.
func (w *Worker) slot(id string, latest uint64) *slot {
	s := w.slots[id]
	if s == nil && len(w.slots) < w.MaxBeds {
		s = &slot{inbox: inbox{wake: make(chan struct{}, 1)}}
		w.slots[strings.Clone(id)] = s
	}
	if s != nil {
		s.latest, s.heard = latest, time.Now()
	}
	return s
}

func (w *Worker) dispatch(ctx, stop context.Context, e Entry) {
	id, err := bedOf(e.Subject)
	if err != nil {
		w.report(Refused, "", "a frame was refused", err)
		return
	}
	w.mutex.Lock()
	s := w.slot(id, e.Seq)
	if s != nil {
		if s.release == nil {
			w.tend(ctx, stop, id, s)
		}
		s.inbox.put(e)
		if w.due = append(w.due, s); len(w.due) == 1 {
			time.AfterFunc(gatherTime, w.wakeDue)
		}
	}
	w.mutex.Unlock()
	if s == nil {
		w.report(TurnedAway, "", "a new bed was turned away", fmt.Errorf("bed %s: the ward has its limit of %d active beds; raise --max-beds", id, w.MaxBeds))
	}
}

// wakeDue wakes the beds that have had entries in the last moment. Their outputs then pass through
// the log together, which takes far fewer switches and system calls than one by one.
func (w *Worker) wakeDue() {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	for _, s := range w.due {
		s.inbox.poke()
	}
	clear(w.due)
	w.due = w.due[:0]
}

// supervise moves beds as workers come and go.
func (w *Worker) supervise(ctx, stop context.Context) error {
	for {
		w.mutex.Lock()
		for id, s := range w.slots {
			if s.release == nil && time.Since(s.heard) > 2*w.idleAfter && !w.peers.prefers(id) {
				delete(w.slots, id)
			} else {
				w.tend(ctx, stop, id, s)
			}
		}
		w.mutex.Unlock()
		if err := pause(stop, retryAfter); err != nil {
			return err
		}
	}
}

// tend gives a bed a keeper if it should have one here, and releases it if not. w.mutex is held.
func (w *Worker) tend(ctx, stop context.Context, id string, s *slot) {
	preferred := w.peers.prefers(id)
	if s.release != nil && !preferred {
		s.release()
	}
	if s.release != nil || !preferred || time.Now().Before(s.retryAt) {
		return
	}
	stop, s.release = context.WithCancel(stop)
	s.inbox.setOpen(true, s.latest)
	w.keepers.Go(func() {
		k := &keeper{bed: bed{id: id, worker: w}, slot: s}
		idle, err := k.keep(ctx, stop)
		wait := retryAfter
		if errors.Is(err, errLost) {
			w.report("", id, "the bed has moved", err)
		} else if err != nil && ctx.Err() == nil {
			w.report(Faults, id, "the bed stopped, and will resume from its checkpoint", err)
			wait = time.Second
		}
		w.mutex.Lock()
		defer w.mutex.Unlock()
		s.release()
		s.release, s.retryAt = nil, time.Now().Add(wait)
		s.inbox.setOpen(false, s.latest)
		if idle && err == nil && s.latest <= k.intake.position {
			delete(w.slots, id)
		}
	})
}

func (w *Worker) beat(ctx context.Context) error {
	for {
		status := *w.tried.Load()
		status.Beds = w.Beds()
		if err := put(ctx, w.Log, "state.worker."+w.Name, heartbeat{WorkerStatus: status}, Guard{}); err == nil {
			w.lastBeat.Store(time.Now().UnixNano())
		} else if ctx.Err() == nil {
			w.report(StoreErrors, "", "the worker's heartbeat cannot be stored", err)
		}
		if err := pause(ctx, heartbeatEvery); err != nil {
			return err
		}
	}
}

// report counts a mishap, and logs it unless the same was logged a moment ago.
func (w *Worker) report(c Counter, bed, what string, err error) {
	if c != "" {
		w.Meter.Count(c, 1)
	}
	w.mutex.Lock()
	recent := time.Since(w.reported[bed+what]) < reportEvery
	if !recent {
		if len(w.reported) > 4*w.MaxBeds {
			clear(w.reported)
		}
		w.reported[bed+what] = time.Now()
	}
	w.mutex.Unlock()
	if !recent && bed != "" {
		w.Logger.Warn(what, "bed", bed, "cause", err)
	} else if !recent {
		w.Logger.Warn(what, "cause", err)
	}
}
