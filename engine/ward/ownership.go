package ward

import (
	"context"
	"errors"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/pulsegraph/pulsegraph/engine/ward/subject"
)

// A checkpoint is due after a time or a count of entries, which bounds a replay when they come fast.
const (
	checkpointEvery = 10 * time.Second
	checkpointAfter = 250
)

var errLost = errors.New("another worker has taken the bed over")

// claim takes the bed by compare-and-set, unless a living worker has it.
func (k *keeper) claim(ctx context.Context) (bool, error) {
	stored, err := k.worker.Log.Last(ctx, subject.Record(k.id))
	if err != nil {
		return false, err
	}
	r, err := k.claimable(ctx, stored)
	if r == nil {
		return false, err
	}
	r.owner = k.worker.Name
	data, err := r.encode(nil)
	if err != nil {
		return false, err
	}
	k.revision = stored.Seq
	err = k.store(ctx, data)
	if errors.Is(err, ErrConflict) {
		return false, nil
	}
	if err == nil {
		err = k.takeOver(ctx, r, stored.Seq == 0)
	}
	return err == nil, err
}

// claimable returns the record that the bed would go on from, or nil while it is another's.
func (k *keeper) claimable(ctx context.Context, stored Entry) (*record, error) {
	w := k.worker
	if stored.Seq == 0 {
		return &record{deployment: w.target()}, nil
	}
	r, unreadable := decodeRecord(stored.Data)
	if r.owner != "" && r.owner != w.Name && w.peers.mayLive(r.owner) {
		return nil, nil
	}
	if unreadable != nil {
		k.report(Faults, "the bed's record cannot be read; it is rebuilt from the log, and the graph is warmed up", unreadable)
		return w.rebuild(ctx, k.id, r)
	}
	betweenStreams := r.owner == "" && r.intake.anchor.IsZero()
	if betweenStreams && r.deployment != w.target() { // it has nothing to hand over to the new graph
		r.deployment = w.target()
		r.checkpoint = nil
	}
	return r, nil
}

// takeOver sets up a bed that has just been claimed.
func (k *keeper) takeOver(ctx context.Context, r *record, isNew bool) error {
	if err := k.restore(ctx, r); err != nil {
		return err
	}
	k.tails = map[string]*tail{}
	if isNew { // its subjects are empty, or else the guard will say so
		for _, o := range k.outlets {
			k.tails[subject.Output(k.id, o.name)] = new(tail)
		}
	}
	if err := k.publish(ctx); err != nil {
		return err
	}
	k.active = time.Now()
	k.saveAt = k.active.Add(rand.N(checkpointEvery)) // so that beds do not all save at once
	k.silentAt = map[string]time.Time{}
	k.watchSilence(nil)
	return nil
}

// store replaces the bed's record, if that is still the revision that the keeper knows.
func (k *keeper) store(ctx context.Context, data []byte) error {
	name := subject.Record(k.id)
	seq, err := k.worker.Log.Append(ctx, name, data, Guard{name, k.revision})
	if err == nil {
		k.revision = seq
	}
	return err
}

// confirm reads the bed's record, and returns errLost unless this worker still owns it.
func (k *keeper) confirm(ctx context.Context) error {
	e, err := k.worker.Log.Last(ctx, subject.Record(k.id))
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

// checkpointSpace is what a checkpoint is built in.
type checkpointSpace struct{ graph, record []byte }

// checkpointSpaces lends them, so that no bed keeps its own.
var checkpointSpaces = sync.Pool{New: func() any { return new(checkpointSpace) }}

// checkpoint saves the bed, whose outputs are all stored. If that fails the bed goes on, since the
// last checkpoint and the log still say everything.
func (k *keeper) checkpoint(ctx context.Context, owner string) (err error) {
	k.saveAt = time.Now().Add(checkpointEvery)
	k.unsaved = 0
	for i, s := range k.graph.Steps() {
		k.worker.Meter.Spent(s.Spec.Name, k.run.Spent(i))
	}
	space := checkpointSpaces.Get().(*checkpointSpace)
	defer checkpointSpaces.Put(space)
	space.graph, err = k.run.Save(space.graph[:0])
	if err != nil {
		k.report(Faults, "the graph's state could not be saved; after a crash it would be warmed up instead", err)
	}
	r := k.record(owner)
	r.checkpoint = space.graph
	err = k.save(ctx, r, space)
	if errors.Is(err, ErrTooLarge) && r.checkpoint != nil {
		k.report(Faults, "the graph's state is too large to store; after a crash it would be warmed up instead; raise the server's max_payload", err)
		r.checkpoint = nil
		err = k.save(ctx, r, space)
	}
	if err != nil && !errors.Is(err, errLost) {
		k.worker.report(StoreErrors, "", "a checkpoint cannot be stored", err)
		return nil
	}
	return err
}

// save stores a record. A conflict may be with this keeper's own write, whose answer was lost.
func (k *keeper) save(ctx context.Context, r *record, space *checkpointSpace) (err error) {
	space.record, err = r.encode(space.record[:0])
	if err != nil {
		return err
	}
	for {
		tried := k.revision
		err := k.store(ctx, space.record)
		if !errors.Is(err, ErrConflict) {
			return err
		}
		if err := k.confirm(ctx); err != nil {
			return err
		}
		if k.revision == tried {
			return ErrConflict
		}
	}
}
