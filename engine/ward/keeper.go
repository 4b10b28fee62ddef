package ward

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/pulsegraph/pulsegraph/engine/ward/subject"
)

const (
	// A batch of entries is taken while the bed is in the cache, and then its outputs are stored. The
	// limits keep the first entry's outputs from waiting more than a few milliseconds.
	batchEntries = 8
	batchBytes   = 16 << 10

	idleAfter  = time.Minute            // with no live input, after which a bed is put away
	retryAfter = 250 * time.Millisecond // when the log is out of reach
)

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
	proposed string // a deployment that is on its way into the log, or does not fit this bed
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
	timer := time.AfterFunc(choresEvery, k.slot.inbox.poke)
	defer timer.Stop()
	defer context.AfterFunc(stop, k.slot.inbox.poke)()
	var choresAt time.Time
	var entries []Entry
	for {
		var missed uint64
		entries, missed = k.slot.inbox.take(entries[:0])
		if err := k.catchUp(ctx, stop, missed); err != nil {
			return false, err
		}
		if err := k.work(ctx, stop, entries); err != nil {
			return false, err
		}
		clear(entries)
		now := time.Now()
		idle = len(k.silentAt) == 0 && now.Sub(k.active) > time.Duration(k.worker.idleAfter.Load())
		if idle || stop.Err() != nil {
			return idle, k.checkpoint(ctx, "")
		}
		if !now.Before(choresAt) || k.worker.target() != cmp.Or(k.proposed, k.deployment) {
			if err := k.chores(ctx, now); err != nil {
				return false, err
			}
			choresAt = k.nextChores(now)
			timer.Reset(choresAt.Sub(now))
		}
		<-k.slot.inbox.wake
	}
}

// catchUp reads from the log the entries up to missed, which the inbox did not hold.
func (k *keeper) catchUp(ctx, stop context.Context, missed uint64) error {
	for k.intake.position < missed && stop.Err() == nil {
		e, err := k.worker.Log.Next(ctx, subject.Input(k.id, subject.Rest), k.intake.position)
		switch {
		case err != nil:
			err = k.awaitLog(ctx, "the log cannot be read", err)
		case e.Seq == 0 || e.Seq > missed:
			k.intake.position = missed
		default:
			err = k.handle(ctx, e)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// work takes the entries that the inbox held, in batches.
func (k *keeper) work(ctx, stop context.Context, entries []Entry) error {
	for len(entries) > 0 && stop.Err() == nil {
		n, bytes := 0, 0
		for n < min(len(entries), batchEntries) && bytes < batchBytes {
			bytes += len(entries[n].Data)
			n++
		}
		if err := k.handle(ctx, entries[:n]...); err != nil {
			return err
		}
		entries = entries[n:]
	}
	return nil
}

// handle takes one batch, and stores its outputs.
func (k *keeper) handle(ctx context.Context, entries ...Entry) error {
	for len(entries) > 0 && entries[0].Seq <= k.intake.position {
		entries = entries[1:]
	}
	if len(entries) == 0 {
		return nil
	}
	heard := make([]string, 0, batchEntries)
	for _, e := range entries {
		t, err := k.apply(ctx, e)
		if err != nil {
			return err
		}
		if t != nil {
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
	k.unsaved += len(entries)
	if k.unsaved >= checkpointAfter || k.active.After(k.saveAt) {
		return k.checkpoint(ctx, k.worker.Name)
	}
	return nil
}

// awaitLog reports that the log is out of reach, and waits before the next try.
func (k *keeper) awaitLog(ctx context.Context, what string, err error) error {
	if ctx.Err() == nil {
		k.worker.report(StoreErrors, "", what, err)
	}
	return pause(ctx, retryAfter)
}
