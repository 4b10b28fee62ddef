package ward

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/pulsegraph/pulsegraph/engine"
)

const (
	checkpointEvery = 10 * time.Second
	checkpointAfter = 250             // entries, which bounds a replay when they come fast
	silentAfter     = 2 * time.Second // or twice the length of the input's frames
	batchEntries    = 8               // that are taken before their outputs are stored
	batchBytes      = 16 << 10
	idleAfter       = time.Minute
	retryAfter      = 250 * time.Millisecond
)

var errLost = errors.New("another worker has taken the bed over")

// keeper is a bed's owner: the goroutine that feeds it, publishes for it and checkpoints it.
type keeper struct {
	bed
	slot *slot

	revision uint64 // of the bed's record
	unsaved  int    // entries taken since the latest checkpoint
	tails    map[string]*tail
	round    []Append

	active   time.Time            // when the last entry was taken
	silentAt map[string]time.Time // when each live input will count as silent
	saveAt   time.Time
	declined string // a deployment that is on its way into the log, or does not fit this bed
}

// keep claims the bed and runs it until it is idle, belongs elsewhere, or stop ends. It reports
// whether the bed was idle. ctx outlasts stop by long enough to hand the bed over in good order.
func (k *keeper) keep(ctx, stop context.Context) (idle bool, err error) {
	defer func() {
		if r := recover(); r != nil {
			err = fmt.Errorf("internal fault: %v", r)
		}
		k.close()
	}()
	if claimed, err := k.claim(ctx); !claimed {
		return false, err
	}
	k.worker.owned.Add(1)
	defer k.worker.owned.Add(-1)
	// The keeper waits on one channel, since a select for each frame is a measurable cost.
	timer, choresAt := time.AfterFunc(time.Second, k.slot.inbox.poke), time.Time{}
	defer timer.Stop()
	defer context.AfterFunc(stop, k.slot.inbox.poke)()
	var entries []Entry
	for {
		var missed uint64
		entries, missed = k.slot.inbox.take(entries[:0])
		if err := k.work(ctx, stop, entries, missed); err != nil {
			return false, err
		}
		clear(entries)
		now := time.Now()
		idle = len(k.silentAt) == 0 && now.Sub(k.active) > k.worker.idleAfter
		if idle || stop.Err() != nil {
			return idle, k.checkpoint(ctx, "")
		}
		if !now.Before(choresAt) || k.worker.target() != cmp.Or(k.declined, k.deployment) {
			if choresAt, err = k.chores(ctx, now); err != nil {
				return false, err
			}
			timer.Reset(choresAt.Sub(now))
		}
		<-k.slot.inbox.wake
	}
}

// claim takes the bed by compare-and-set, unless a living worker has it.
func (k *keeper) claim(ctx context.Context) (bool, error) {
	w, subject := k.worker, "state.bed."+k.id
	e, err := w.Log.Last(ctx, subject)
	r := &record{deployment: w.target()}
	if err == nil && e.Seq != 0 {
		r, err = decodeRecord(e.Data)
	}
	if err != nil || r.owner != "" && r.owner != w.Name && w.peers.mayLive(r.owner) {
		return false, err
	}
	if r.owner == "" && r.intake.anchor.IsZero() && r.deployment != w.target() {
		r.deployment, r.run = w.target(), nil // it was put away between streams, so it has nothing to hand over
	}
	r.owner = w.Name
	data, err := r.encode(nil)
	if err == nil {
		k.revision, err = w.Log.Append(ctx, subject, data, Guard{subject, e.Seq})
	}
	if errors.Is(err, ErrConflict) {
		return false, nil
	}
	if err == nil {
		err = k.restore(ctx, r)
	}
	if err == nil {
		k.tails = map[string]*tail{}
		if e.Seq == 0 { // a new bed's subjects are empty, or else the guard will say so
			for _, o := range k.outlets {
				k.tails[k.outSubject(o.name)] = new(tail)
			}
		}
		err = k.publish(ctx)
	}
	k.active, k.silentAt = time.Now(), map[string]time.Time{}
	k.saveAt = k.active.Add(rand.N(checkpointEvery)) // so that beds do not all save at once
	k.watchSilence(nil)
	return err == nil, err
}

// watchSilence times every live input, starting afresh for those that have just been heard.
func (k *keeper) watchSilence(heard []string) {
	for i := range k.intake.tracks {
		t := &k.intake.tracks[i]
		if _, timed := k.silentAt[t.input]; t.status != engine.Live {
			delete(k.silentAt, t.input)
		} else if !timed || slices.Contains(heard, t.input) {
			k.silentAt[t.input] = k.active.Add(t.quiet())
		}
	}
}

// work takes first the entries that the inbox missed, and then those it held.
func (k *keeper) work(ctx, stop context.Context, entries []Entry, missed uint64) error {
	for k.intake.position < missed && stop.Err() == nil {
		e, err := k.worker.Log.Next(ctx, "in."+k.id+".>", k.intake.position)
		switch {
		case err != nil:
			err = k.stumble(ctx, "the log cannot be read", err)
		case e.Seq == 0 || e.Seq > missed:
			k.intake.position = missed
		default:
			err = k.handle(ctx, e)
		}
		if err != nil {
			return err
		}
	}
	for len(entries) > 0 && stop.Err() == nil {
		n, bytes := 1, len(entries[0].Data)
		for ; n < min(len(entries), batchEntries) && bytes < batchBytes; n++ {
			bytes += len(entries[n].Data)
		}
		if err := k.handle(ctx, entries[:n]...); err != nil {
			return err
		}
		entries = entries[n:]
	}
	return nil
}

// handle takes entries one after another, while the bed is in the cache, and then stores their outputs.
func (k *keeper) handle(ctx context.Context, entries ...Entry) error {
	for len(entries) > 0 && entries[0].Seq <= k.intake.position {
		entries = entries[1:]
	}
	if len(entries) == 0 {
		return nil
	}
	heard := make([]string, 0, batchEntries)
	for _, e := range entries {
		if t, err := k.apply(ctx, e); err != nil {
			return err
		} else if t != nil {
			heard = append(heard, t.input)
		}
	}
	if err := k.publish(ctx); err != nil {
		return err
	}
	k.active = time.Now()
	k.watchSilence(heard)
	for _, e := range entries {
		k.worker.Meter.Lag(k.active.Sub(e.Time))
	}
	if k.unsaved += len(entries); k.unsaved >= checkpointAfter || k.active.After(k.saveAt) {
		return k.checkpoint(ctx, k.worker.Name)
	}
	return nil
}

// stumble reports that the log is out of reach, and waits before the next try.
func (k *keeper) stumble(ctx context.Context, what string, err error) error {
	if ctx.Err() == nil {
		k.worker.report(StoreErrors, "", what, err)
	}
	return pause(ctx, retryAfter)
}

// confirm reads the bed's record, and returns errLost unless this worker still owns it.
func (k *keeper) confirm(ctx context.Context) error {
	e, err := k.worker.Log.Last(ctx, "state.bed."+k.id)
	if err != nil {
		return err
	}
	if e.Seq != 0 && e.Seq != k.revision {
		if r, err := decodeRecord(e.Data); err != nil || r.owner != k.worker.Name {
			return errLost
		}
	}
	k.revision = e.Seq
	return nil
}

// checkpointSpace lends the buffers that a checkpoint is built in, so that no bed keeps its own.
var checkpointSpace = sync.Pool{New: func() any { return new([2][]byte) }}

// checkpoint saves the bed, whose outputs are all stored. If that fails the bed goes on, since the
// last checkpoint and the log still say everything.
func (k *keeper) checkpoint(ctx context.Context, owner string) error {
	k.saveAt, k.unsaved = time.Now().Add(checkpointEvery), 0
	for i, s := range k.graph.Steps() {
		k.worker.Meter.Spent(s.Spec.Name, k.run.Spent(i))
	}
	space := checkpointSpace.Get().(*[2][]byte)
	defer checkpointSpace.Put(space)
	subject, r := "state.bed."+k.id, k.record(owner, space[0][:0])
	for {
		data, err := r.encode(space[1][:0])
		if err != nil {
			return err
		}
		*space = [2][]byte{r.run, data}
		seq, err := k.worker.Log.Append(ctx, subject, data, Guard{subject, k.revision})
		switch {
		case err == nil:
			k.revision = seq
			return nil
		case errors.Is(err, ErrTooLarge) && r.run != nil:
			k.report(Faults, "the graph's state is too large to store; after a crash it would be warmed up instead; raise the server's max_payload", err)
			r.run = nil
			continue
		case errors.Is(err, ErrConflict):
			stale := k.revision
			if err = k.confirm(ctx); errors.Is(err, errLost) {
				return err
			} else if k.revision != stale {
				continue
			}
		}
		k.worker.report(StoreErrors, "", "a checkpoint cannot be stored", err)
		return nil
	}
}

// chores does what is due by the clock, and returns when more will be. What it decides goes into
// the bed's log, and takes effect only when it is read from there.
func (k *keeper) chores(ctx context.Context, now time.Time) (time.Time, error) {
	if now.After(k.saveAt) && k.unsaved > 0 {
		if err := k.checkpoint(ctx, k.worker.Name); err != nil {
			return now, err
		}
	}
	if id := k.worker.target(); id == k.deployment {
		k.declined = ""
	} else if id != k.declined {
		k.propose(ctx, id)
	}
	next := now.Add(time.Second)
	for input, at := range k.silentAt {
		if !at.After(now) {
			k.markSilent(ctx, input)
			at = now.Add(retryAfter)
			k.silentAt[input] = at
		}
		if at.Before(next) {
			next = at
		}
	}
	return next, nil
}

// propose logs a switch to another deployment, if that can run on this bed.
func (k *keeper) propose(ctx context.Context, id string) {
	g, _, err := k.worker.compiler.graph(ctx, id, k.settings)
	if err != nil {
		return // it compiled when it became the target, so the log is out of reach: try again
	}
	if err := k.fits(g); err != nil {
		k.report(Faults, "the new graph cannot run on this bed, which keeps the old one", err)
	} else if put(ctx, k.worker.Log, "in."+k.id+".control.graph", control{Graph: id}, Guard{}) != nil {
		return
	}
	k.declined = id
}

// markSilent logs that an input is silent, unless a frame has come that the bed has yet to take.
// Whatever goes wrong, the mark is tried again shortly.
func (k *keeper) markSilent(ctx context.Context, input string) {
	guard, subject := Guard{"in." + k.id + "." + input, k.intake.track(input).latest}, "in."+k.id+".control.silent"
	if errors.Is(put(ctx, k.worker.Log, subject, control{Input: input}, guard), ErrConflict) {
		if e, err := k.worker.Log.Last(ctx, guard.Subject); err == nil && e.Seq == 0 { // its frames have expired
			_ = put(ctx, k.worker.Log, subject, control{Input: input}, Guard{Subject: guard.Subject})
		}
	}
}
